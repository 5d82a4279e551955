// A `url` in authors/id/ has the same path in the lockfile as the mirror's release, but may be a patched copy.
import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { application } from '../support/application.js';
import { scratch, writeFiles } from '../support/helpers.js';
import { makeMirror, makeRelease, modmakeAsync, serveMirror } from '../support/mirror.js';

const PATH = 'authors/id/A/AU/AUTHOR/Foo-1.00.tar.gz';
const foo = (mark) => ({ name: 'Foo', files: { 'lib/Foo.pm': `package Foo; our $VERSION = '1.00'; 1; # ${mark}\n` } });
const markIn = (app) => /# (\w+)/.exec(app.read('local/lib/perl5/Foo.pm'))[1];

function withPatchedCopy(t, cpanfile, path = PATH) {
  const folder = scratch(t);
  const patch = (mark) => writeFiles(folder, { [path]: makeRelease(foo(mark)).bytes });
  patch('patched');
  return { app: application(t, cpanfile, [foo('public')]), folder, patch, url: pathToFileURL(join(folder, path)).href };
}

test('`add --url` replaces the locked, installed and vendored release of the same path', (t) => {
  const { app, url } = withPatchedCopy(t, "requires 'Foo';\n");
  for (const command of ['sync', 'vendor']) app.modmake([command]);
  assert.deepEqual([app.changes(['add', 'Foo', '--url', url]), markIn(app)], [['replace Foo-1.00'], 'patched']);
  assert.deepEqual(app.changes(['sync', '--dry-run']), []);
});

test('vendor warns when it replaces the vendored archive of a `url`', (t) => {
  const { app, url } = withPatchedCopy(t, '');
  app.modmake(['add', 'Foo', '--url', url]);
  assert.doesNotMatch(app.modmake(['vendor']).stderr, /replaced/);
  app.write({ [`vendor/cache/${PATH}`]: makeRelease(foo('edited')).bytes });
  assert.match(
    app.modmake(['vendor']).stderr,
    /warning: replaced .+Foo-1\.00\.tar\.gz, because it did not have the hash/,
  );
});

test('a `url` that is written by hand over a locked release stops the sync, until `update`', (t) => {
  const { app, url } = withPatchedCopy(t, "requires 'Foo';\n");
  app.modmake(['sync']);
  app.write({ cpanfile: `requires 'Foo', url => '${url}';\n` });
  const { status, stderr } = app.attempt(['sync']);
  assert.match(stderr, /cpanfile\.sums: .* is not the locked release Foo-1\.00.*\n.*`modmake update Foo`/);
  assert.deepEqual([status, markIn(app)], [1, 'public']);
  assert.deepEqual([app.changes(['update', 'Foo']), markIn(app)], [['replace Foo-1.00'], 'patched']);
});

test('with no lockfile, what another installer took from the mirror does not stand in for a `url`', (t) => {
  const { app, url } = withPatchedCopy(t, '');
  app.modmake(['install', 'Foo', '-l', 'local']);
  app.write({ cpanfile: `requires 'Foo', url => '${url}';\n` });
  app.modmake(['sync']);
  assert.equal(markIn(app), 'patched');
});

for (const path of [PATH, 'Foo-1.00.tar.gz']) {
  test(`\`update\` and then \`vendor\` take what a server now has at ${path}`, async (t) => {
    const { app, folder, patch } = withPatchedCopy(t, '', path);
    const server = await serveMirror(t, { folder });
    const run = async (...args) => assert.equal((await modmakeAsync(args, app.options())).status, 0, args.join(' '));
    app.write({ cpanfile: `requires 'Foo', url => '${server.url.replace(/\/$/, '')}/${path}';\n` });
    for (const command of ['sync', 'vendor']) await run(command);
    patch('second');
    await run('update');
    assert.equal(markIn(app), 'second');
    await run('vendor');
    for (const name of ['local', '../cache']) rmSync(app.path(name), { recursive: true });
    patch('third');
    await run('sync');
    assert.equal(markIn(app), 'second');
  });
}

test("the mirror's copy stands in for a missing `url` only if it has the locked hash", (t) => {
  const app = application(t, "requires 'Foo';\n", [foo('public')]);
  const options = [
    `url => 'file:///nonexistent/${PATH}'`,
    "dist => 'AUTHOR/Foo-1.00.tar.gz', mirror => 'file:///nonexistent'",
  ];
  for (const option of options) {
    app.write({ cpanfile: `requires 'Foo', ${option};\n` });
    for (const args of [['sync'], ['install', '--deps-only', '-l', 'local']]) {
      const { status, stderr } = app.attempt(args);
      assert.match(stderr, /\/nonexistent\/authors\/id\/\S+ was not found/);
      assert.deepEqual([status, app.modules()], [1, []]);
    }
  }
  app.write({ cpanfile: "requires 'Foo';\n" });
  app.modmake(['lock']);
  app.write({ cpanfile: `requires 'Foo', ${options[0]};\n` });
  assert.deepEqual(app.changes(['sync']), ['add Foo-1.00']);
});

test('an archive that one mirror lists and the next supplies gives a warning', (t) => {
  const app = application(t, "requires 'Foo';\n", [foo('public')]);
  const first = makeMirror(t, [foo('patched')]).folder;
  rmSync(join(first, PATH));
  const { stderr } = app.modmake(['sync', '--mirror', first, '--mirror', app.mirror.folder]);
  assert.match(stderr, /warning: \S+ lists A\/AU\/AUTHOR\/Foo-1\.00\.tar\.gz, but does not have it/);
});

test("`install --deps` takes a distribution's pins from its cpanfile", (t) => {
  const { app, url } = withPatchedCopy(t, '');
  app.write({
    ...makeRelease({ name: 'Top', requires: { Foo: 0 } }).files,
    cpanfile: `requires 'Foo', url => '${url}';`,
  });
  app.modmake(['install', '--deps', '-l', 'local']);
  assert.equal(markIn(app), 'patched');
});

test('a `mirror` option without `dist` gives a warning', (t) => {
  const app = application(t, "requires 'Foo', mirror => 'file:///private';\n", [foo('public')]);
  for (const args of [['lock'], ['install', '--deps-only', '-l', 'local']])
    assert.match(app.modmake(args).stderr, /`mirror` for Foo has no effect without `dist` \(line 1/);
});

test("`install --deps-only` asks the cpanfile's mirror if no other is named", (t) => {
  const mirror = makeMirror(t, [foo('private')]);
  const app = application(t, `mirror '${pathToFileURL(mirror.folder)}';\nrequires 'Foo';\n`, [foo('public')]);
  app.modmake(['install', '--deps-only', '-l', 'local', '--offline'], { env: { MODMAKE_MIRROR: '' } });
  assert.equal(markIn(app), 'private');
});
