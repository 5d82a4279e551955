// Modules move between distributions, and appear where they do not belong.
import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { test } from 'node:test';
import { application } from '../support/application.js';
import { moduleText } from '../support/distributions.js';

const BIG_1 = { name: 'Big', provides: { Big: '1.00', 'Big::Part': '1.00' } };
const SPLIT = [
  { name: 'Big', version: '2.00' },
  { name: 'Big::Part', version: '2.00' },
];

/** A second sync has nothing to do, and an empty local/ gets the same modules from the lockfile alone. */
function assertSettled(app) {
  const modules = app.modules();
  rmSync(app.path('local/.modmake/stamp.json'));
  assert.deepEqual(app.changes(['sync']), []);
  rmSync(app.path('local'), { recursive: true });
  app.modmake(['sync', '--frozen']);
  assert.deepEqual(app.modules(), modules);
}

test('when a distribution is split, update takes both parts', (t) => {
  const app = application(t, "requires 'Big';\nrequires 'Big::Part';\n", [BIG_1]);
  app.modmake(['sync']);
  app.mirror.add(...SPLIT);
  assert.deepEqual(app.changes(['update']), ['upgrade Big-2.00', 'add Big-Part-2.00']);
  assert.deepEqual(app.modules(), ['Big 2.00', 'Big::Part 2.00']);
  assertSettled(app);
});

test('a release that requires the part that was split off from it is no conflict', (t) => {
  const app = application(t, "requires 'Big';\n", [BIG_1]);
  app.modmake(['sync']);
  app.mirror.add({ ...SPLIT[0], requires: { 'Big::Part': '2' } }, SPLIT[1]);
  assert.deepEqual(app.changes(['update', 'Big']), ['upgrade Big-2.00', 'add Big-Part-2.00']);
});

test('install adds the part that an upgrade would take away from another of its releases', (t) => {
  const app = application(t, '', [BIG_1]);
  app.modmake(['install', 'Big', '-l', 'local']);
  app.mirror.add(...SPLIT, { name: 'User', requires: { Big: '2', 'Big::Part': '0' } });
  app.modmake(['install', 'User', '-l', 'local']);
  assert.deepEqual(app.modules(), ['Big 2.00', 'Big::Part 2.00', 'User 1.00']);
});

for (const name of ['Simple', 'Suite']) {
  test(`when one distribution absorbs another, \`update ${name}\` drops the absorbed one`, (t) => {
    const app = application(t, "requires 'Suite';\nrequires 'Simple';\n", [
      { name: 'Simple' },
      { name: 'Suite', requires: { Simple: '0' } },
    ]);
    app.modmake(['sync']);
    app.mirror.add({ name: 'Simple', version: '2.00', provides: { Simple: '2.00', Suite: '2.00' } });
    assert.deepEqual(app.changes(['update', name]), ['upgrade Simple-2.00', 'remove Suite-1.00']);
    assert.deepEqual([app.locked(), app.modules()], [['Simple-2.00'], ['Simple 2.00', 'Suite 2.00']]);
    assertSettled(app);
  });
}

test('if the absorbed distribution is still needed, the newer of the two files is installed, and stays', (t) => {
  const suite = { name: 'Suite', requires: { Simple: '0' }, provides: { Suite: '1.00', Extra: '1.00' } };
  const app = application(t, "requires 'Extra';\nrequires 'Simple';\n", [{ name: 'Simple' }, suite]);
  app.modmake(['sync']);
  app.mirror.add({ name: 'Simple', version: '2.00', provides: { Simple: '2.00', Suite: '2.00' } });
  app.modmake(['update', 'Simple']);
  assert.deepEqual(app.modules(), ['Extra 1.00', 'Simple 2.00', 'Suite 2.00']);
  assertSettled(app);
});

const HOST = { name: 'Host', files: { 'lib/Host.pm': moduleText('Host', '1.00', 'package Log::Adapter;') } };
const ADAPTER = { name: 'Log::Adapter', version: '0.50' };

for (const flags of [[], ['--no-sync']]) {
  test(`a stub in a locked release does not stand for the module of that name (add ${flags})`, (t) => {
    const app = application(t, "requires 'Host';\n", [HOST, ADAPTER]);
    app.modmake(['sync']);
    app.modmake(['add', 'Log::Adapter', ...flags]);
    assert.deepEqual(app.locked(), ['Host-1.00', 'Log-Adapter-0.50']);
    app.modmake(['lock', '--check']);
    app.modmake(['sync', '--frozen']);
    assert.equal(app.perl('require Log::Adapter; print $Log::Adapter::VERSION'), '0.50');
  });
}

test('a release that has a stub for a module that it requires gets that module', (t) => {
  const app = application(t, "requires 'Host';\n", [{ ...HOST, requires: { 'Log::Adapter': '0' } }, ADAPTER]);
  assert.deepEqual(app.changes(['sync']), ['add Host-1.00', 'add Log-Adapter-0.50']);
});

const OUTER = {
  name: 'Outer',
  provides: { Outer: '1.00', 'Outer::Inner': '1.00' },
  files: { 'lib/Outer/Inner.pm': null, 'lib/Outer.pm': moduleText('Outer', '1.00', 'package Outer::Inner;') },
};

test('adding an inner package of a locked release does not upgrade that release', (t) => {
  const app = application(t, "requires 'Outer';\n", [OUTER]);
  app.modmake(['sync']);
  app.mirror.add({ ...OUTER, version: '2.00' });
  assert.deepEqual([app.changes(['add', 'Outer::Inner']), app.locked()], [[], ['Outer-1.00']]);
});

test('an inner package that is installed is up to date', (t) => {
  const app = application(t, '', [OUTER]);
  app.modmake(['install', 'Outer::Inner', '-l', 'local']);
  assert.match(app.modmake(['install', 'Outer::Inner', '-l', 'local']).stderr, /Outer::Inner is up to date/);
});

const GENERATED = {
  name: 'Gen',
  version: '1.50',
  provides: { Gen: null },
  attributes: "PL_FILES => { 'Gen.pm.PL' => 'Gen.pm' }, PM => { 'Gen.pm' => '$(INST_LIB)/Gen.pm' }",
  files: {
    'lib/Gen.pm': null,
    'Gen.pm.PL':
      `open my $out, '>', shift; print $out <DATA>, 'our $', "VERSION = '1.50';\\n1;\\n";\n__DATA__\npackage Gen;\n`.replace(
        'VERSION',
        'VER" . "SION',
      ),
  },
};

for (const command of ['sync', 'lock']) {
  test(`${command} locks a generated module with the version that its build gives it`, (t) => {
    const app = application(t, "requires 'Gen', '1.2';\n", [GENERATED]);
    app.modmake([command]);
    assert.match(app.read('cpanfile.snapshot'), /^ {6}Gen 1\.50$/m);
    app.modmake(['sync', '--frozen']);
    assertSettled(app);
  });
}

test('a lock that has no version for a generated module is accepted', (t) => {
  const app = application(t, "requires 'Gen', '1.2';\n", [GENERATED]);
  app.modmake(['lock']);
  app.write({ 'cpanfile.snapshot': app.read('cpanfile.snapshot').replace('Gen 1.50', 'Gen undef') });
  assert.deepEqual(app.changes(['sync', '--frozen']), ['add Gen-1.50']);
  assertSettled(app);
});

const DROPPING = [
  { name: 'Tool', provides: { Tool: '1.00', 'Tool::Old': '1.00' } },
  { name: 'Tool', version: '2.00' },
];

test('a requirement on a dropped package holds its distribution back, and says so', (t) => {
  const app = application(t, "requires 'Tool';\nrequires 'User';\n", [
    ...DROPPING,
    { name: 'User', requires: { 'Tool::Old': '0' } },
  ]);
  const { stderr } = app.modmake(['sync']);
  assert.match(
    stderr,
    /note: Tool-2\.00 was not selected: User-1\.00 requires Tool::Old; Tool-2\.00 does not have Tool::Old\n/,
  );
  assert.deepEqual(app.locked(), ['Tool-1.00', 'User-1.00']);
});

test('a conflict over a dropped package names that package', (t) => {
  const app = application(t, "requires 'Tool', '2';\nrequires 'Tool::Old';\n", DROPPING);
  const { status, stderr } = app.attempt(['sync']);
  assert.match(
    stderr,
    /cpanfile requires Tool::Old\n.*Tool-2\.00 does not have Tool::Old\n.*hint: allow more versions of Tool in cpanfile/s,
  );
  assert.deepEqual([status, app.has('cpanfile.snapshot')], [1, false]);
});

test('a module that the index promises and the build does not install stops the sync', (t) => {
  const hollow = {
    name: 'Hollow',
    provides: { Hollow: '1.00', 'Hollow::Part': '1.00' },
    files: { 'lib/Hollow/Part.pm': null },
  };
  const app = application(t, "requires 'Hollow::Part';\n", [hollow]);
  const { status, stderr } = app.attempt(['sync']);
  assert.match(stderr, /cpanfile requires Hollow::Part, but Hollow-1\.00 does not install that module/);
  assert.deepEqual([status, app.modules(), app.has('cpanfile.snapshot')], [1, [], false]);
});

test('a file with a lower version than META states stops the sync', (t) => {
  const meta = { provides: { Vain: { file: 'lib/Vain.pm', version: '2.00' } } };
  const app = application(t, "requires 'Vain', '2';\n", [
    { name: 'Vain', version: '2.00', meta, files: { 'lib/Vain.pm': moduleText('Vain', '1.00') } },
  ]);
  assert.match(app.attempt(['sync']).stderr, /cpanfile requires Vain 2, but Vain\.pm in Vain-2\.00 has version 1\.00/);
  assert.deepEqual(app.modules(), []);
});
