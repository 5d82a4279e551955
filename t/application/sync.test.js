import assert from 'node:assert/strict';
import { appendFileSync, chmodSync, cpSync, readdirSync, readFileSync, rmSync, statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { sync } from '../../src/index.ts';
import { application, contentsBelow } from '../support/application.js';
import { cleanEnv, modmakePath, run, scratch, succeed, writeFiles } from '../support/helpers.js';
import { makeRelease } from '../support/mirror.js';
import { ISOLATED, needsIsolation } from '../support/trees.js';

const ARCH = `local/lib/perl5/${succeed(['perl', '-MConfig', '-e', 'print $Config{archname}']).stdout}`;
const LEAF = { name: 'Leaf', provides: { Leaf: '1.00', 'Leaf::Vein': null } };
const WEB = { name: 'Web', requires: { Leaf: '0.5', Carp: '0' }, testRequires: { Tester: '0' } };

function synced(t) {
  const app = application(t, "requires 'Web';\n", [LEAF, WEB]);
  app.modmake(['sync']);
  return app;
}

test('a first sync writes the lockfile and installs into local/, whatever PERL_MM_OPT says', (t) => {
  const app = application(t, "requires 'Web';\n", [LEAF, WEB]);
  const elsewhere = scratch(t);
  const env = { PERL_MM_OPT: `PREFIX=${elsewhere} INSTALLSITELIB=${elsewhere}`, PERL_MB_OPT: `--destdir ${elsewhere}` };
  assert.deepEqual(app.changes(['sync'], { env }), ['add Leaf-1.00', 'add Web-1.00']);
  assert.deepEqual(readdirSync(elsewhere), []);
  assert.equal(
    app.read('cpanfile.snapshot'),
    `# carton snapshot format: version 1.0
DISTRIBUTIONS
  Leaf-1.00
    pathname: A/AU/AUTHOR/Leaf-1.00.tar.gz
    provides:
      Leaf 1.00
      Leaf::Vein undef
    requirements:
  Web-1.00
    pathname: A/AU/AUTHOR/Web-1.00.tar.gz
    provides:
      Web 1.00
    requirements:
      Carp 0
      Leaf 0.5
`,
  );
  succeed(['sha256sum', '--check', app.path('cpanfile.sums')], { cwd: join(app.mirror.folder, 'authors/id') });
  assert.equal(JSON.parse(app.read(`${ARCH}/.meta/Web-1.00/install.json`)).pathname, 'A/AU/AUTHOR/Web-1.00.tar.gz');
  assert.equal(app.has('local/man'), false);
});

test('a sync with nothing to do starts no perl and asks no mirror', (t) => {
  const app = synced(t);
  const lockedAt = statSync(app.path('cpanfile.snapshot')).mtimeMs;
  const elsewhere = scratch(t);
  const idle = { env: { PERL5OPT: '-MNo::Such::Module', MODMAKE_MIRROR: elsewhere, MODMAKE_CACHE: elsewhere } };
  assert.match(app.modmake(['sync', '--frozen'], idle).stderr, /^local is up to date: checked 2 distributions/);
  assert.equal(statSync(app.path('cpanfile.snapshot')).mtimeMs, lockedAt);
});

test('a sync repairs an edited file, even if its size and time are the same', (t) => {
  const app = synced(t);
  const first = app.contents();
  const leaf = app.path('local/lib/perl5/Leaf.pm');
  const { mtime } = statSync(leaf);
  chmodSync(leaf, 0o644);
  app.write({ 'local/lib/perl5/Leaf.pm': readFileSync(leaf, 'utf8').replace('1.00', '6.66') });
  utimesSync(leaf, mtime, mtime);
  assert.match(app.modmake(['sync']).stderr, /! Leaf-1\.00 \(lib\/perl5\/Leaf\.pm was changed\)/);
  assert.deepEqual(app.contents(), first);
});

test('a sync restores missing files without rewriting the lockfile', (t) => {
  const app = synced(t);
  const first = app.contents();
  const lockedAt = statSync(app.path('cpanfile.snapshot')).mtimeMs;
  rmSync(app.path('local/lib/perl5/Leaf/Vein.pm'));
  rmSync(app.path(`${ARCH}/auto/Web/.packlist`));
  assert.deepEqual(app.changes(['sync']), ['repair Leaf-1.00', 'repair Web-1.00']);
  assert.deepEqual(app.contents(), first);
  assert.equal(statSync(app.path('cpanfile.snapshot')).mtimeMs, lockedAt);
});

test('a sync upgrades only what the cpanfile needs newer, and not under --frozen or --dry-run', (t) => {
  const app = synced(t);
  const first = app.contents();
  app.mirror.add({ name: 'Leaf', version: '2.00' }, { ...WEB, version: '2.00' });
  app.write({ cpanfile: "requires 'Web';\nrequires 'Leaf', '2';\n" });
  const frozen = app.attempt(['sync', '--frozen']);
  assert.match(frozen.stderr, /does not satisfy the cpanfile:\n {2}Leaf 2 is required, and the lockfile has 1\.00/);
  assert.equal(app.modmake(['sync', '--dry-run']).stdout, '  ~ Leaf-2.00 (upgrade from Leaf-1.00)\n');
  assert.deepEqual([frozen.status, app.contents()], [1, { ...first, cpanfile: app.read('cpanfile') }]);
  assert.deepEqual(app.changes(['sync']), ['upgrade Leaf-2.00']);
  assert.deepEqual(app.modules(), ['Leaf 2.00', 'Web 1.00']);
});

test('going back to an earlier lockfile downgrades local/ to what it was', (t) => {
  const app = synced(t);
  const first = app.contents();
  app.mirror.add({ name: 'Leaf', version: '2.00' });
  app.modmake(['add', 'Leaf~2']);
  app.write(Object.fromEntries(Object.entries(first).filter(([name]) => name.startsWith('cpanfile'))));
  assert.deepEqual(app.changes(['sync', '--frozen']), ['downgrade Leaf-1.00']);
  assert.deepEqual(app.contents(), first);
});

test('a sync removes unused distributions, whoever installed them, but no file outside a packlist', (t) => {
  const app = synced(t);
  app.modmake(['install', writeFiles(scratch(t), makeRelease({ name: 'Stray' }).files), '--lib', 'local']);
  app.write({ cpanfile: '', 'local/lib/perl5/Leaf/notes.txt': 'mine' });
  assert.deepEqual(app.changes(['sync']), ['remove Leaf-1.00', 'remove Stray-1.00', 'remove Web-1.00']);
  assert.deepEqual(contentsBelow(app.path('local')), { 'lib/perl5/Leaf/notes.txt': 'mine' });
  assert.deepEqual([app.locked(), app.read('cpanfile.sums')], [[], '']);
});

test('--without leaves phases and features out of local/, and test prerequisites are never locked', (t) => {
  const cpanfile =
    "requires 'Web';\nauthor_requires 'Tidy';\nfeature 'db' => sub { requires 'Driver' };\nrecommends 'Absent';\n";
  const tested = { ...WEB, files: { 't/a.t': 'use Tester; print "1..1\\nok 1\\n";' } };
  const app = application(t, cpanfile, [LEAF, tested, { name: 'Tidy' }, { name: 'Driver' }, { name: 'Tester' }]);
  app.modmake(['lock']);
  assert.deepEqual([app.locked(), app.has('local')], [['Driver-1.00', 'Leaf-1.00', 'Tidy-1.00', 'Web-1.00'], false]);
  const lock = app.read('cpanfile.snapshot');
  const changes = app.changes(['sync', '--frozen', '--test', '--without', 'develop', '--man-pages']);
  assert.deepEqual(changes, ['add Driver-1.00', 'add Leaf-1.00', 'add Web-1.00']);
  assert.equal(app.has('local/man/man3'), true);
  assert.deepEqual(app.changes(['sync', '--without', 'db,test']), ['remove Driver-1.00', 'add Tidy-1.00']);
  assert.equal(app.read('cpanfile.snapshot'), lock);
});

const entry = (module, requirements = '') => `  ${module}-1.00
    pathname: A/AU/AUTHOR/${module}-1.00.tar.gz
    provides:
      ${module} 1.00
    requirements:
${requirements}`;

test('a lockfile from another perl keeps the entries that are required, gains missing ones and drops the rest', (t) => {
  const web = { name: 'Web', dynamicRequires: { Leaf: '0' }, requires: { Carp: '0' } };
  const app = application(t, "requires 'Web';\n", [LEAF, web]);
  const entries = [entry('Carp'), entry('Mac'), entry('Unused'), entry('Web', '      Carp 0\n      Mac 0\n')];
  const theirs = `# carton snapshot format: version 1.0\nDISTRIBUTIONS\n${entries.join('')}`;
  app.write({ 'cpanfile.snapshot': theirs });
  const { status, stderr } = app.attempt(['sync', '--frozen']);
  assert.match(
    stderr,
    /Leaf is neither in the lockfile nor in this perl's core\n {2}cpanfile requires Web\n {4}Web-1\.00 requires Leaf\n/,
  );
  assert.deepEqual([status, readdirSync(app.root)], [1, ['cpanfile', 'cpanfile.snapshot']]);

  assert.deepEqual(app.changes(['sync']), ['add Leaf-1.00', 'add Web-1.00']);
  assert.deepEqual(app.locked(), ['Carp-1.00', 'Leaf-1.00', 'Mac-1.00', 'Web-1.00']);
  assert.match(app.read('cpanfile.snapshot'), /Carp 0\n {6}Leaf 0\n {6}Mac 0\n$/);
  app.modmake(['lock', '--check']);
});

test('an unused lockfile entry fails lock --check, and only a sync without --frozen drops it', (t) => {
  const app = synced(t);
  const untidy = app.read('cpanfile.snapshot') + entry('Zed');
  app.write({ 'cpanfile.snapshot': untidy });
  assert.match(app.attempt(['lock', '--check']).stderr, /out of date:\n {2}Zed-1\.00 is no longer needed/);
  app.modmake(['sync', '--frozen']);
  assert.equal(app.read('cpanfile.snapshot'), untidy);
  assert.match(app.modmake(['sync']).stderr, /- Zed-1\.00, in the lockfile only/);
});

test('a copied application syncs its own local/, and leaves the original alone', (t) => {
  const placed = {
    name: 'Placed',
    before: 'open F, ">lib/Placed/Home.pm"; print F "# @ARGV\\n"; close F;',
    files: { 'lib/Placed/Home.pm': '' },
  };
  const app = application(t, "requires 'Web';\nrequires 'Placed';\n", [LEAF, WEB, placed]);
  app.modmake(['sync']);
  const original = app.contents();
  const cwd = join(app.top, 'copy');
  cpSync(app.root, cwd, { recursive: true });
  writeFiles(cwd, { cpanfile: "requires 'Leaf';\nrequires 'Placed';\n" });
  assert.deepEqual(app.changes(['sync'], { cwd }), ['replace Placed-1.00', 'remove Web-1.00']);
  assert.deepEqual(app.contents(), original);
  const copy = contentsBelow(cwd);
  assert.equal(copy['local/lib/perl5/Web.pm'], undefined);
  assert.doesNotMatch(Object.values(copy).join(), /my app/);
});

test('a read-only local/ with changed file times is up to date, until a file is missing', needsIsolation(), (t) => {
  const app = application(t, "requires 'Leaf';\n", [LEAF]);
  app.modmake(['sync']);
  utimesSync(app.path(`${ARCH}/auto/Leaf/.packlist`), 1, 1);
  const readOnly = 'mount --bind -o ro local local && exec "$0" sync';
  const syncReadOnly = () => run([...ISOLATED, 'sh', '-c', readOnly, modmakePath], app.options());
  assert.match(syncReadOnly().stderr, /^local is up to date/);
  rmSync(app.path('local/lib/perl5/Leaf.pm'));
  assert.match(syncReadOnly().stderr, /local: cannot write here \(EROFS\)/);
});

test('what another perl installed is built again or removed', (t) => {
  const app = application(t, "requires 'Leaf';\n", [LEAF]);
  app.modmake(['sync']);
  const whole = app.contents();
  const record = `local/lib/perl5/.modmake/records/${ARCH.split('/').at(-1)}@Leaf.json`;
  app.write({
    [record]: app.read(record).replace(/"version": "5\.[\d.]+"/, '"version": "5.8.9"'),
    'local/lib/perl5/Gone.pm': '',
    'local/lib/perl5/sparc-sunos/auto/Gone/.packlist': `${app.path('local/lib/perl5/Gone.pm')}\n`,
  });
  assert.match(app.modmake(['sync']).stderr, /- Gone\n {2}! Leaf-1\.00 \(it was built for another perl\)/);
  assert.deepEqual(app.contents(), whole);
});

test('a file that two releases share comes back when one of them goes', (t) => {
  const over = { name: 'Over', requires: { Leaf: '0' }, files: { 'lib/Leaf/Vein.pm': '# theirs' } };
  const app = application(t, "requires 'Over';\n", [LEAF, over]);
  app.modmake(['sync']);
  assert.equal(app.read('local/lib/perl5/Leaf/Vein.pm'), '# theirs');
  app.write({ cpanfile: "requires 'Leaf';\n" });
  app.modmake(['sync']);
  assert.match(app.read('local/lib/perl5/Leaf/Vein.pm'), /package Leaf::Vein/);
});

test('an archive that differs from its locked checksum is refused', (t) => {
  const app = application(t, "requires 'Leaf';\n", [LEAF]);
  app.modmake(['lock', '--no-cache']);
  appendFileSync(app.mirror.archive('Leaf-1.00'), '\0');
  const { status, stderr } = app.attempt(['sync']);
  assert.match(stderr, /SHA-256/);
  assert.deepEqual([status, app.has('local')], [1, false]);
});

test('a locked archive that vendor/cache and the mirror both lack is named', (t) => {
  const app = application(t, "requires 'Leaf';\n", [LEAF]);
  app.modmake(['lock', '--no-cache']);
  rmSync(app.mirror.archive('Leaf-1.00'));
  app.write({ 'vendor/cache/README': '' });
  assert.match(app.attempt(['sync']).stderr, /vendor\/cache is missing 1 of the locked archives.*: Leaf-1\.00/);
});

test("a sync from the cpanfile's own mirror reports a release that the cpanfile conflicts with", (t) => {
  const app = application(t, '', [LEAF]);
  const env = { MODMAKE_MIRROR: '', PERL_CARTON_PATH: 'deps' };
  app.write({ cpanfile: `mirror '${app.mirror.url}';\nrequires 'Leaf';\nconflicts 'Leaf', '< 2';\n` });
  assert.match(
    app.modmake(['sync', '--offline'], { env }).stderr,
    /line 3 of the cpanfile has `conflicts 'Leaf'`, but the lockfile has Leaf-1\.00/,
  );
});

test('a new configure requirement in the cpanfile is installed, but not under --frozen', (t) => {
  const app = application(t, "requires 'Leaf';\n", [LEAF, { name: 'Prober' }]);
  app.modmake(['sync'], { env: { PERL_CARTON_PATH: 'deps' } });
  app.write({ cpanfile: "requires 'Leaf';\nconfigure_requires 'Prober';\n" });
  assert.deepEqual(app.changes(['sync', '--frozen', '-L', 'deps']), []);
  assert.deepEqual(app.changes(['sync', 'INSTALL_BASE=deps']), ['add Prober-1.00']);
});

test('the exported sync() returns what it changed', async (t) => {
  const app = application(t, "requires 'Leaf';\n", [LEAF]);
  const options = { env: { ...cleanEnv, ...app.options().env }, lib: 'deps' };
  const change = { action: 'add', release: 'Leaf-1.00' };
  assert.deepEqual(await sync(app.root, options), {
    releases: ['Leaf-1.00'],
    changes: [change],
    lockChanges: [change],
    written: [app.path('cpanfile.snapshot'), app.path('cpanfile.sums')],
  });
  assert.equal(app.has('deps/lib/perl5/Leaf.pm'), true);
  assert.deepEqual((await sync(app.root, options)).changes, []);
});

test('the exported sync() rejects with a code and a hint', async (t) => {
  const app = application(t, '', [LEAF]);
  const options = { env: { ...cleanEnv, ...app.options().env }, lib: 'deps' };
  app.write({ cpanfile: "requires 'Laef';\n" });
  await assert.rejects(sync(app.root, options), { code: 'unknown-module', hint: /did you mean Leaf\?/ });
});

test('releases with install hooks get install metadata, and later syncs do not build them again', (t) => {
  const overriding = (name, edit) => ({
    name,
    before: `sub MY::install { package MY; my $text = shift->SUPER::install(@_); ${edit}; $text }`,
  });
  const app = application(t, "requires 'Adds';\nrequires 'Alters';\n", [
    overriding('Adds', '$text =~ s/^(install ::.*)/$1 register/m; $text .= "register :\\n\\ttrue\\n"'),
    overriding('Alters', '$text =~ s/\\$\\(MOD_INSTALL\\)/true; $&/g'),
  ]);
  app.modmake(['sync']);
  const notes = Object.keys(app.contents()).flatMap((path) => /([^/]+)\/install\.json$/.exec(path)?.[1] ?? []);
  assert.deepEqual(notes, ['Adds-1.00', 'Alters-1.00']);
  rmSync(app.path('local/.modmake'), { recursive: true });
  assert.deepEqual(app.changes(['sync']), []);
  rmSync(app.path('local'), { recursive: true });
  assert.match(app.modmake(['sync', '--explain']).stderr, /Adds-1\.00: cache hit/);
});

test("a release whose NAME is another release's module does not replace that release", (t) => {
  const app = application(t, "requires 'One';\n", [{ name: 'One' }, { name: 'Copy', attributes: "NAME => 'One'" }]);
  app.modmake(['sync']);
  app.modmake(['add', 'Copy']);
  assert.deepEqual(app.modules(), ['Copy 1.00', 'One 1.00']);
  assert.deepEqual([app.changes(['remove', 'Copy']), app.modules()], [['remove Copy-1.00'], ['One 1.00']]);
});

test("a release that requires whichever MakeMaker is running is met by perl's own", (t) => {
  const attributes = "BUILD_REQUIRES => { 'ExtUtils::MakeMaker' => $ExtUtils::MakeMaker::VERSION }";
  const app = application(t, "requires 'Echo';\n", [{ name: 'Echo', attributes }]);
  assert.deepEqual(app.changes(['sync']), ['add Echo-1.00']);
  const core = succeed([
    'perl',
    '-MModule::CoreList',
    '-e',
    'print $Module::CoreList::version{0 + $]}{"ExtUtils::MakeMaker"}',
  ]);
  assert.match(app.read('cpanfile.snapshot'), new RegExp(`ExtUtils::MakeMaker ${core.stdout}\n`));
});
