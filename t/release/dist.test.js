import assert from 'node:assert/strict';
import { chmodSync, existsSync, readdirSync, readFileSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { NodeFileSystem } from '../../src/fs/node-file-system.ts';
import { buildMeta } from '../../src/meta/meta.ts';
import { makeDistDirectory } from '../../src/release/dist-directory.ts';
import { packDistDirectory } from '../../src/release/tarball.ts';
import { scratch, succeed, writeFiles } from '../support/helpers.js';

const fs = new NodeFileSystem();
const name = 'Foo-1.0';
const meta = buildMeta({ DISTNAME: 'Foo', VERSION: '1.0' }, assert.fail);
const SOURCES = { MANIFEST: 'bin/run\nlib/Foo.pm\nMANIFEST', 'bin/run': 'run', 'lib/Foo.pm': '1;', notes: '' };

function release(folder, options) {
  makeDistDirectory({ fs, folder, name, meta });
  return packDistDirectory({ folder, name, env: {}, gzip: true, ...options });
}

test('the folder holds what MANIFEST lists and the META files, and nothing stale', (t) => {
  const folder = scratch(t, { ...SOURCES, 'Foo-1.0/stale': '' });
  const target = makeDistDirectory({ fs, folder, name, meta });
  assert.deepEqual(readdirSync(target).sort(), ['MANIFEST', 'META.json', 'META.yml', 'bin', 'lib']);
  assert.match(readFileSync(join(target, 'MANIFEST'), 'utf8'), /^MANIFEST\nMETA\.json .*\nMETA\.yml .*\n$/m);
  assert.equal(readFileSync(join(folder, 'MANIFEST'), 'utf8'), SOURCES.MANIFEST);

  makeDistDirectory({ fs, folder, name, meta: undefined });
  assert.deepEqual(readdirSync(target).sort(), ['MANIFEST', 'bin', 'lib']);
});

test('with SOURCE_DATE_EPOCH, dates, modes and the folder leave no mark on the tarball', async (t) => {
  const env = { SOURCE_DATE_EPOCH: '1000000000' };
  const [first, second] = [scratch(t, SOURCES), scratch(t, SOURCES)];
  chmodSync(join(first, 'bin/run'), 0o775);
  chmodSync(join(second, 'bin/run'), 0o700);
  chmodSync(join(second, 'lib/Foo.pm'), 0o400);
  utimesSync(join(second, 'lib/Foo.pm'), 5, 5);
  const tarball = await release(first, { env });
  assert.deepEqual(readFileSync(await release(second, { env })), readFileSync(tarball));

  const list = `printf "%o %d %d %s\n", $_->mode, $_->uid, $_->mtime, $_->full_path for Archive::Tar->new(shift)->get_files`;
  assert.equal(
    succeed(['perl', '-MArchive::Tar', '-e', list, tarball]).stdout.replaceAll(' 0 1000000000 ', ' '),
    `755 Foo-1.0/
755 Foo-1.0/bin/
755 Foo-1.0/bin/run
755 Foo-1.0/lib/
644 Foo-1.0/lib/Foo.pm
644 Foo-1.0/MANIFEST
644 Foo-1.0/META.json
644 Foo-1.0/META.yml
`,
  );
});

test('tar unpacks long and non-ASCII names from a plain archive', async (t) => {
  const names = [`${'d'.repeat(90)}/${'e'.repeat(90)}`, 'f'.repeat(200), 'ü ☺'];
  const files = Object.fromEntries(names.map((file) => [file, file]));
  const folder = scratch(t, { MANIFEST: names.map((file) => `'${file}'\n`).join(''), ...files });
  const archive = await release(folder, { gzip: false });
  assert.equal(archive, join(folder, 'Foo-1.0.tar'));
  const cwd = scratch(t);
  succeed(['tar', '-xf', archive], { cwd });
  for (const file of names) assert.equal(readFileSync(join(cwd, name, file), 'utf8'), file);
});

test('a missing file stops the packing, unless it has been put into the folder since', async (t) => {
  const folder = scratch(t, { MANIFEST: 'MANIFEST\nREADME\nMETA.json\n' });
  await assert.rejects(release(folder), { message: 'MANIFEST lists files that do not exist: README' });
  assert.equal(existsSync(join(folder, 'Foo-1.0.tar.gz')), false);
  writeFiles(folder, { 'Foo-1.0/README': '' });
  assert.ok(existsSync(await packDistDirectory({ folder, name, env: {}, gzip: true })));
});

test('a release name that would remove sources is refused', (t) => {
  const folder = scratch(t, SOURCES);
  for (const bad of ['', '.', '..', '.git', 'a/b', 'lib']) {
    assert.throws(() => makeDistDirectory({ fs, folder, name: bad, meta }), { code: 'bad-dist-name' });
  }
  assert.ok(existsSync(join(folder, 'lib/Foo.pm')));
});

test('a bad SOURCE_DATE_EPOCH is refused', async (t) => {
  const folder = scratch(t, SOURCES);
  await assert.rejects(release(folder, { env: { SOURCE_DATE_EPOCH: 'today' } }), { code: 'bad-source-date' });
});

test('a MANIFEST path that leaves the folder is refused', (t) => {
  const folder = scratch(t, SOURCES);
  writeFiles(folder, { MANIFEST: 'MANIFEST\n../other\n' });
  assert.throws(() => makeDistDirectory({ fs, folder, name, meta }), { code: 'bad-manifest', line: 2 });
});
