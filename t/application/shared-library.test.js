import assert from 'node:assert/strict';
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { sync } from '../../src/index.ts';
import { application } from '../support/application.js';
import { cleanEnv, writeFiles } from '../support/helpers.js';

const RELEASES = [{ name: 'Mine' }, { name: 'Theirs' }, { name: 'Both' }, { name: 'Fan', requires: { Mine: '0' } }];

function withLibrary(t, cpanfile) {
  const app = application(t, cpanfile, RELEASES);
  const lib = join(app.top, 'perl5');
  return { app, lib, has: (module) => existsSync(join(lib, 'lib/perl5', `${module}.pm`)) };
}

test('in a library other than local/, a sync lists what others installed, and only --exact removes it', async (t) => {
  const { app, lib, has } = withLibrary(t, "requires 'Mine';\n");
  app.modmake(['install', 'Theirs', '--lib', lib]);
  for (const args of [['--lib', lib], [`INSTALL_BASE=${lib}`]]) {
    assert.match(app.modmake(['sync', ...args]).stderr, /does not need: Theirs-1\.00\n.*--exact/);
  }
  const env = { ...cleanEnv, ...app.options().env, PERL_CARTON_PATH: lib };
  assert.deepEqual((await sync(app.root, { env })).extraneous, ['Theirs-1.00']);
  const planned = await sync(app.root, { env, exact: true, dryRun: true });
  assert.deepEqual([planned.changes, has('Theirs')], [[{ action: 'remove', release: 'Theirs-1.00' }], true]);
  assert.deepEqual(app.changes(['remove', 'Mine', '-L', lib]), ['remove Mine-1.00']);
  assert.deepEqual([app.changes(['sync', '--exact', '-L', lib]), has('Theirs')], [['remove Theirs-1.00'], false]);
});

test('a distribution that a sync only upgraded, or that another one requires, is not removed', (t) => {
  const { app, lib, has } = withLibrary(t, "requires 'Mine';\nrequires 'Theirs', '2';\n");
  app.modmake(['install', 'Theirs', '--lib', lib]);
  app.mirror.add({ name: 'Theirs', version: '2.00' });
  assert.deepEqual(app.changes(['sync', '--lib', lib]), ['add Mine-1.00', 'upgrade Theirs-2.00']);
  app.modmake(['install', 'Fan', '--lib', lib]);
  assert.deepEqual(app.changes(['remove', 'Mine', 'Theirs', '--lib', lib]), []);
  assert.deepEqual([has('Mine'), has('Theirs')], [true, true]);
});

test('of two applications with equal cpanfiles, one does not remove what the other needs', (t) => {
  const { app, lib, has } = withLibrary(t, "requires 'Both';\n");
  app.modmake(['sync', '--lib', lib]);
  const files = ['cpanfile', 'cpanfile.snapshot', 'cpanfile.sums'].map((name) => [name, app.read(name)]);
  const cwd = writeFiles(join(app.top, 'other'), Object.fromEntries(files));
  app.modmake(['sync', '--lib', lib], { cwd });
  assert.deepEqual([app.changes(['remove', 'Both', '--lib', lib]), has('Both')], [[], true]);
  assert.deepEqual(app.changes(['remove', 'Both', '--lib', lib], { cwd }), []);
  assert.deepEqual(app.changes(['sync', '--lib', lib]), ['remove Both-1.00']);
});

test("a file that no packlist owns is overwritten only in the application's local/, by any path", (t) => {
  const tool = { name: 'Tool', attributes: "EXE_FILES => ['tool']", files: { tool: 'theirs\n' } };
  const app = application(t, "requires 'Tool';\n", [tool]);
  app.write({ 'bin/tool': 'mine\n', 'local/bin/tool': 'stray\n' });
  const before = app.contents();
  const { status, stderr } = app.attempt(['sync', '--lib', '.']);
  assert.match(stderr, /Tool would overwrite .*bin\/tool, which no packlist owns; nothing was changed/);
  assert.deepEqual([status, app.contents(), app.has('lib')], [1, before, false]);
  symlinkSync(app.root, join(app.top, 'alias'));
  app.modmake(['sync', '--lib', '../alias/local/']);
  assert.equal(app.read('local/bin/tool'), 'theirs\n');
});

for (const linked of ['', '/lib']) {
  test(`local${linked} as a link to another library loses only what this application installed`, (t) => {
    const { app, lib, has } = withLibrary(t, "requires 'Mine';\n");
    app.modmake(['install', 'Theirs', '--lib', lib]);
    if (linked) mkdirSync(app.path('local'));
    symlinkSync(lib + linked, app.path(`local${linked}`));
    assert.deepEqual(app.changes(['sync']), ['add Mine-1.00']);
    assert.deepEqual(app.changes(['remove', 'Mine']), ['remove Mine-1.00']);
    assert.deepEqual([has('Mine'), has('Theirs')], [false, true]);
  });
}

test('remove works in a linked local/ that an earlier modmake synced', (t) => {
  const { app, lib, has } = withLibrary(t, "requires 'Mine';\n");
  app.modmake(['sync']);
  rmSync(app.path('local/lib/perl5/.modmake/applications.json'));
  renameSync(app.path('local'), lib);
  symlinkSync(lib, app.path('local'));
  assert.deepEqual([app.changes(['remove', 'Mine']), has('Mine')], [['remove Mine-1.00'], false]);
});

test('remove works in a --lib that an earlier modmake synced', (t) => {
  const { app, lib, has } = withLibrary(t, "requires 'Mine';\n");
  app.modmake(['sync', '--lib', lib]);
  rmSync(join(lib, 'lib/perl5/.modmake/applications.json'));
  assert.deepEqual([app.changes(['remove', 'Mine', '--lib', lib]), has('Mine')], [['remove Mine-1.00'], false]);
});

test('an edit in what someone else installed stays, with a warning, until --exact', (t) => {
  const { app, lib } = withLibrary(t, "requires 'Both';\n");
  app.modmake(['install', 'Both', '--lib', lib]);
  const file = join(lib, 'lib/perl5/Both.pm');
  rmSync(file);
  writeFiles(lib, { 'lib/perl5/Both.pm': 'edited' });
  for (const _ of [1, 2]) assert.match(app.modmake(['sync', '--lib', lib]).stderr, /did not repair \S+Both\.pm/);
  assert.equal(readFileSync(file, 'utf8'), 'edited');
  assert.deepEqual(app.changes(['sync', '--lib', lib, '--exact']), ['repair Both-1.00']);
});

test('an install hook that changes a file which no packlist owns gives a warning', (t) => {
  const before = 'sub MY::postamble { "install ::\\n\\techo more >>\'\\$(INSTALLSITELIB)/list.ini\'\\n" }';
  const app = application(t, "requires 'Rule';\n", [{ name: 'Rule', before }]);
  const lib = writeFiles(join(app.top, 'perl5'), { 'lib/perl5/list.ini': 'mine\n' });
  assert.match(app.modmake(['sync', '--lib', lib]).stderr, /install hook of Rule-1\.00 changed \S+list\.ini/);
});
