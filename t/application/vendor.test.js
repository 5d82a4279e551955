import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { gunzipSync, gzipSync } from 'node:zlib';
import { formatIndex } from '../../src/cpan/index/write-index.ts';
import { NodeFileSystem } from '../../src/fs/node-file-system.ts';
import { application, contentsBelow } from '../support/application.js';
import { cleanEnv, modmakePath, scratch, succeed, writeFiles } from '../support/helpers.js';
import { INDEX, makeRelease, tarball } from '../support/mirror.js';

const [LEAF, OTHER] = [makeRelease({ name: 'Leaf' }), makeRelease({ name: 'Other' })];

function locked(t) {
  const app = application(t, "requires 'Leaf';\n", [LEAF]);
  const entry = `  ${LEAF.name}\n    pathname: ${LEAF.pathname}\n    provides:\n      Leaf 1.00\n    requirements:\n`;
  app.write({ 'cpanfile.snapshot': `# carton snapshot format: version 1.0\nDISTRIBUTIONS\n${entry}` });
  return app;
}

/** A mirror with one release that the application does not need. */
function writeMirror(folder, writer) {
  const index = formatIndex([{ ...OTHER, origin: { kind: 'mirror', pathname: OTHER.pathname } }]);
  const text = `${gunzipSync(index)}`.replace(/(?<=Written-By: +)\S.*/, writer);
  return writeFiles(folder, { [INDEX]: gzipSync(text), [`authors/id/${OTHER.pathname}`]: OTHER.bytes });
}

for (const linked of ['vendor', 'vendor/cache', 'vendor/cache/authors', 'vendor/cache/modules']) {
  test(`vendor --prune changes no existing file behind a linked ${linked}`, (t) => {
    const app = locked(t);
    const shared = scratch(t);
    writeMirror(join(shared, 'vendor/cache'), 'modmake 1');
    const before = contentsBelow(shared);
    mkdirSync(dirname(app.path(linked)), { recursive: true });
    symlinkSync(join(shared, linked), app.path(linked));
    assert.match(app.modmake(['vendor', '--prune']).stderr, /is a link/);
    const after = contentsBelow(shared);
    assert.deepEqual({ ...after, ...before }, after);
    assert.equal(app.has(`vendor/cache/authors/id/${LEAF.pathname}`), true);
  });
}

const hasOther = (app) => [
  app.has(`vendor/cache/authors/id/${OTHER.pathname}`),
  gunzipSync(readFileSync(app.path(`vendor/cache/${INDEX}`))).includes('Other'),
];

test('vendor --prune leaves a mirror that another tool indexed', (t) => {
  const app = locked(t);
  writeMirror(app.path('vendor/cache'), 'Some::Indexer 1');
  assert.match(app.modmake(['vendor', '--prune']).stderr, /may be a shared mirror/);
  assert.deepEqual(hasOther(app), [true, true]);
});

test("vendor --prune prunes Carton's bundle", (t) => {
  const app = locked(t);
  writeMirror(app.path('vendor/cache'), 'Carton v1.0.35');
  app.modmake(['vendor', '--prune']);
  assert.deepEqual(hasOther(app), [false, false]);
});

test('vendor waits for a sync', async (t) => {
  const app = locked(t);
  mkdirSync(app.path('local/.modmake'), { recursive: true });
  const release = await new NodeFileSystem().lock(app.path('local/.modmake'), () => {});
  const child = spawn(modmakePath, ['vendor'], { ...app.options(), env: { ...cleanEnv, ...app.options().env } });
  const closed = once(child, 'close');
  const [said] = await once(child.stderr, 'data');
  const wroteEarly = app.has('cpanfile.sums');
  release();
  assert.deepEqual([(await closed)[0], wroteEarly, app.has('cpanfile.sums')], [0, false, true]);
  assert.match(`${said}`, /waiting for another modmake/);
});

function vendoredFromGit(t) {
  const { files } = makeRelease({ name: 'Tracked' });
  const repository = writeFiles(scratch(t), files);
  for (const args of ['init', 'add .', '-c user.name=A -c user.email=a@b.invalid commit -m one'])
    succeed(['git', ...args.split(' ')], { cwd: repository });
  const app = application(t, `requires 'Tracked', git => '${repository}';\n`);
  for (const command of ['lock', 'vendor', 'update --no-sync']) app.modmake(command.split(' '));
  const [name] = readdirSync(app.path('vendor/cache/elsewhere'));
  const edited = Object.entries({ ...files, 'lib/Tracked.pm': `${files['lib/Tracked.pm']}# edited\n` }).map(
    ([path, text]) => [`top/${path}`, text],
  );
  const editArchive = () =>
    writeFileSync(app.path(`vendor/cache/elsewhere/${name}`), tarball(Object.fromEntries(edited)));
  return { app, files, editArchive };
}

test('vendor restores the lost checksum of a git dependency', (t) => {
  const { app } = vendoredFromGit(t);
  const sums = app.read('cpanfile.sums');
  rmSync(app.path('cpanfile.sums'));
  app.modmake(['vendor']);
  assert.equal(app.read('cpanfile.sums'), sums);
});

test('an edited archive of a git dependency is refused', (t) => {
  const { app, editArchive } = vendoredFromGit(t);
  editArchive();
  const { status, stderr } = app.attempt(['sync']);
  assert.match(stderr, /elsewhere.*SHA-256.*cpanfile\.sums/);
  assert.deepEqual([status, app.has('local')], [1, false]);
});

test('without a checksum, an edited git archive is used with a warning, but not vendored or cached', (t) => {
  const { app, files, editArchive } = vendoredFromGit(t);
  editArchive();
  rmSync(app.path('cpanfile.sums'));
  assert.match(app.modmake(['sync', '--frozen']).stderr, /elsewhere.* uses the archive without checking it/);
  assert.match(app.read('local/lib/perl5/Tracked.pm'), /edited/);
  assert.match(app.attempt(['vendor']).stderr, /elsewhere.*its files differ from those of commit/);
  assert.equal(app.has('cpanfile.sums'), false);
  for (const folder of ['vendor', 'local']) rmSync(app.path(folder), { recursive: true });
  app.modmake(['sync']);
  assert.equal(app.read('local/lib/perl5/Tracked.pm'), files['lib/Tracked.pm']);
});
