// One lockfile serves several perls and platforms, and gives one tree however that was reached.
import assert from 'node:assert/strict';
import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { application } from '../support/application.js';
import { LOADS_XS, moduleText, xsText } from '../support/distributions.js';
import { scratch, writeFiles } from '../support/helpers.js';
import { makeRelease } from '../support/mirror.js';

function snapshotOf(...entries) {
  const blocks = entries.map(([name, requirements = '']) => {
    const [module, version] = name.split('-');
    return `  ${name}\n    pathname: A/AU/AUTHOR/${name}.tar.gz\n    provides:\n      ${module} ${version}\n    requirements:\n${requirements}`;
  });
  return `# carton snapshot format: version 1.0\nDISTRIBUTIONS\n${blocks.join('')}`;
}

const FAST = {
  name: 'Fast',
  configureRequires: { Base: '0' },
  before: 'use Base;',
  attributes: `OPTIMIZE => '-O0', DEFINE => '-DBASE=' . int $Base::VERSION`,
  files: { 'lib/Fast.pm': moduleText('Fast', '1.00', LOADS_XS), 'Fast.xs': xsText('Fast', 'BASE') },
};

test('a release is built again when one that it was built with is updated', (t) => {
  const app = application(t, "requires 'Fast';\nrequires 'Plain';\n", [
    { name: 'Base' },
    FAST,
    { name: 'Plain', requires: { Base: '0' } },
  ]);
  app.modmake(['sync']);
  app.mirror.add({ name: 'Base', version: '2.00' });
  assert.match(app.modmake(['update', 'Base', '--dry-run']).stdout, /! Fast-1\.00 \(it was built without Base-2\.00\)/);
  assert.deepEqual(app.changes(['update', 'Base']), ['upgrade Base-2.00', 'repair Fast-1.00']);
  assert.equal(app.perl('use Fast; print Fast::answer()'), '2');
  rmSync(app.path('local/.modmake'), { recursive: true });
  assert.deepEqual(app.changes(['sync']), []);
});

test('a release with no record of what it was built with is built again when a dependency is updated', (t) => {
  const user = { name: 'User', configureRequires: { Base: '0' } };
  const app = application(t, "requires 'User';\n", [{ name: 'Base' }, user]);
  app.modmake(['lock']);
  app.modmake(['install', 'User', '-L', 'local']);
  assert.deepEqual(app.changes(['sync']), []);
  app.mirror.add({ name: 'Base', version: '2.00' });
  assert.deepEqual(app.changes(['update', 'Base']), ['upgrade Base-2.00', 'repair User-1.00']);
});

test('--explain gives the reason for each part of the plan', (t) => {
  const names = ['Cached', 'Gone', 'Kept', 'New'];
  const app = application(
    t,
    "requires 'Cached';\n",
    names.map((name) => ({ name })),
  );
  app.modmake(['sync']);
  app.write({ cpanfile: "requires 'Gone';\nrequires 'Kept';\n" });
  app.modmake(['sync']);
  app.write({ cpanfile: "requires 'Cached';\nrequires 'Kept';\nrequires 'New';\n" });
  assert.deepEqual(app.modmake(['sync', '--dry-run', '--explain']).stderr.match(/^(keep|install|build|remove) .*/gm), [
    'keep Kept-1.00: it is installed and unchanged',
    'install Cached-1.00 from the cache: it is not installed',
    'build New-1.00: it is not installed',
    'remove Gone-1.00: nothing requires it',
  ]);
});

test('of two releases of one distribution in a lock, the last is installed, as by Carton', (t) => {
  const app = application(t, "requires 'Twin';\n", [{ name: 'Twin' }, { name: 'Twin', version: '2.00' }]);
  app.write({ 'cpanfile.snapshot': snapshotOf(['Twin-1.00'], ['Twin-2.00']) });
  assert.match(
    app.modmake(['sync', '--frozen']).stderr,
    /the lockfile has Twin-1\.00 and Twin-2\.00; only Twin-2\.00 is used/,
  );
  assert.deepEqual(app.modules(), ['Twin 2.00']);
  app.modmake(['sync']);
  assert.deepEqual(app.locked(), ['Twin-2.00']);
});

test('what the cpanfile requires only on another platform stays in the lock', (t) => {
  const cpanfile = "requires 'Web';\nrequires 'Mac' if $ENV{ON_MAC};\n# requires 'Gone';\n";
  const app = application(
    t,
    cpanfile.replace('# ', ''),
    ['Web', 'Leaf', 'Gone'].map((name) => ({ name })),
  );
  app.mirror.add({ name: 'Mac', requires: { Leaf: '0' } });
  app.modmake(['lock'], { env: { ON_MAC: '1' } });
  app.write({ cpanfile });
  assert.deepEqual(app.changes(['sync']), ['add Web-1.00']);
  assert.deepEqual(app.locked(), ['Leaf-1.00', 'Mac-1.00', 'Web-1.00']);
  app.modmake(['lock', '--check']);
});

test("outdated, update and tree agree that a release which this perl's core replaces is not in use", (t) => {
  const app = application(t, "requires 'Web';\n", [
    { name: 'Web', requires: { Carp: '0' } },
    { name: 'Carp' },
    { name: 'Carp', version: '9.00' },
  ]);
  app.write({ 'cpanfile.snapshot': snapshotOf(['Carp-1.00'], ['Web-1.00', '      Carp 0\n']) });
  assert.deepEqual(JSON.parse(app.modmake(['outdated', '--json']).stdout), []);
  assert.match(
    app.modmake(['update', 'Carp']).stderr,
    /note: Carp-1\.00 stays in the lockfile unchanged: it is not installed here/,
  );
  const { stdout, stderr } = app.modmake(['tree']);
  assert.equal(stdout, 'cpanfile\n└── Web-1.00 (Web)\n');
  assert.match(stderr, /not installed here: Carp-1\.00/);
});

test('lock --check names an unused entry, though no archive can be fetched', (t) => {
  const app = application(t, "requires 'Web';\n");
  app.write({ 'cpanfile.snapshot': snapshotOf(['Spare-1.00'], ['Web-1.00']) });
  const { status, stderr } = app.attempt(['lock', '--check', '--offline']);
  assert.match(stderr, /^error: the lockfile is out of date:\n {2}Spare-1\.00 is no longer needed\n/);
  assert.equal(status, 1);
});

test('update says that it has replaced the archive behind a url', (t) => {
  const folder = scratch(t, { 'Fetched-1.00.tar.gz': makeRelease({ name: 'Fetched' }).bytes });
  const app = application(t, `requires 'Fetched', url => '${pathToFileURL(join(folder, readdirSync(folder)[0]))}';\n`);
  app.modmake(['sync']);
  assert.deepEqual(app.changes(['update']), []);
  writeFiles(folder, {
    'Fetched-1.00.tar.gz': makeRelease({ name: 'Fetched', files: { 'lib/Fetched/New.pm': '1;' } }).bytes,
  });
  assert.deepEqual(app.changes(['update']), ['replace Fetched-1.00']);
});

for (const option of [
  "url => 'file:///no/such/Lost-1.00.tar.gz'",
  "git => '/no/such/lost.git'",
  "dist => 'AUTHOR/Lost-1.00.tar.gz'",
]) {
  test(`a failed fetch is the only error (${option.split(' ')[0]})`, (t) => {
    const { status, stderr } = application(t, `requires 'Lost::Module', ${option};\n`).attempt(['sync']);
    assert.deepEqual([status, stderr.match(/^error: /gm).length, /^Failed /.test(stderr)], [1, 1, true], stderr);
  });
}
