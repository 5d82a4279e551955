import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { filesBelow } from '../support/distributions.js';
import { modmakePath, scratch, succeed } from '../support/helpers.js';
import { makeMirror, modmakeAsync, serveMirror } from '../support/mirror.js';

const cache = (folder, ...words) => succeed([modmakePath, 'cache', ...words], { env: { MODMAKE_CACHE: folder } });

/** Leaves an index, archives, a build, a log and a perl's configuration. */
async function fill(t, folder) {
  const { url } = await serveMirror(t, makeMirror(t, [{ name: 'Plain' }, { name: 'Broken', before: 'die;' }]));
  const env = { MODMAKE_CACHE: folder, MODMAKE_MIRROR: url };
  for (const name of ['Plain', 'Broken']) await modmakeAsync(['install', name, '-l', scratch(t)], { env });
}

test('a cache gets a CACHEDIR.TAG, but is pruned completely even without one', async (t) => {
  const folder = scratch(t);
  await fill(t, folder);
  assert.match(readFileSync(join(folder, 'CACHEDIR.TAG'), 'utf8'), /^Signature: 8a477f597d28d172789f06886806bc55\n/);
  assert.deepEqual(readdirSync(join(folder, 'v1')).sort(), ['archives', 'builds', 'indexes', 'logs', 'perls']);
  rmSync(join(folder, 'CACHEDIR.TAG'));
  cache(folder, 'prune', '--days', '0');
  assert.deepEqual(readdirSync(folder), []);
});

test('a folder with other files is not tagged, and keeps them through prune and clean', async (t) => {
  const names = ['v0/logs/a.log', 'v1/archives/a.tar.gz', 'v1/builds/a/b.pack', 'v1/logs/app-requests.log', 'v2/git/a'];
  const folder = scratch(t, Object.fromEntries(names.map((name) => [name, 'mine'])));
  const elsewhere = scratch(t, { 'stdio.h': '' });
  symlinkSync(elsewhere, join(folder, 'v1/headers'));
  await fill(t, folder);
  assert.ok(!existsSync(join(folder, 'CACHEDIR.TAG')));
  cache(folder, 'prune', '--days', '0');
  cache(folder, 'clean');
  assert.deepEqual(
    filesBelow(folder).filter((name) => !name.startsWith('v1/headers')),
    names,
  );
  assert.deepEqual(readdirSync(join(folder, 'v1/headers')), ['stdio.h']);
});
