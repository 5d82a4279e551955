import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import {
  appendFileSync,
  chmodSync,
  cpSync,
  existsSync,
  readFileSync,
  renameSync,
  statSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { filesBelow, LOADS_XS, moduleText, xsText } from '../support/distributions.js';
import { modmake, projectRoot, scratch, succeed, writeFiles } from '../support/helpers.js';
import { makeMirror, modmakeAsync } from '../support/mirror.js';

function cached(t, specs) {
  const [mirror, top] = [makeMirror(t, specs), scratch(t)];
  const env = { MODMAKE_MIRROR: mirror.folder, MODMAKE_CACHE: join(top, 'cache') };
  let count = 0;
  /** Each call installs into a new folder, unless it names one. `verdict` is what --explain says of the first name. */
  function install(words, more = {}, base = join(top, `inst${++count}`)) {
    const { status, stderr } = modmake(['install', ...words, '-l', base, '--explain'], { env: { ...env, ...more } });
    assert.equal(status, 0, stderr);
    const verdict = new RegExp(`^${words[0]}-[\\d.]+: cache (hit|miss: .*)`, 'm').exec(stderr)?.[1];
    return { base, verdict, stderr, perl: (code) => succeed(['perl', `-I${base}/lib/perl5`, '-e', code]).stdout };
  }
  const packs = () =>
    filesBelow(env.MODMAKE_CACHE)
      .filter((path) => path.endsWith('.pack'))
      .map((path) => join(env.MODMAKE_CACHE, path));
  return { mirror, top, env, install, packs };
}

function describeTree(base) {
  return filesBelow(base).map((path) => {
    const text = readFileSync(join(base, path), 'latin1')
      .replaceAll(base, 'BASE')
      .replace(/^=head2 .*?: C/m, '');
    return [path, statSync(join(base, path)).mode, text];
  });
}

const PLAIN = { name: 'Plain', attributes: "EXE_FILES => ['tool']", files: { tool: '#!perl\n1;\n' } };

test('a cached build serves another target, even after the cache has moved and the first target was edited', (t) => {
  const { install, env, top } = cached(t, [PLAIN]);
  const first = install(['Plain']);
  const wanted = describeTree(first.base);
  chmodSync(join(first.base, 'lib/perl5/Plain.pm'), 0o644);
  appendFileSync(join(first.base, 'lib/perl5/Plain.pm'), 'edited');
  renameSync(env.MODMAKE_CACHE, join(top, 'restored'));
  const second = install(['Plain'], { MODMAKE_CACHE: join(top, 'restored') });
  assert.deepEqual([first.verdict, second.verdict], ['miss: this release has not been built before', 'hit']);
  assert.deepEqual(describeTree(second.base), wanted);
});

function withConfigureDependency(t) {
  const user = {
    name: 'User',
    configureRequires: { Tool: '0' },
    before: 'use Tool; my $flavour = $ENV{FLAVOUR};',
    requires: { Runtime: '0' },
  };
  return cached(t, [user, { name: 'Tool', requires: { Below: '0' } }, { name: 'Below' }, { name: 'Runtime' }]);
}

test('a changed setting, or a variable that the build depends on, makes it stale', (t) => {
  const { install } = withConfigureDependency(t);
  const afresh = (words, env) => {
    const own = { MODMAKE_CACHE: scratch(t) };
    install(['User'], own);
    return install(['User', ...words], { ...own, ...env }).verdict;
  };
  assert.equal(afresh(['DEFINE=-DX']), 'miss: the settings changed');
  assert.equal(afresh([], { FLAVOUR: 'sour' }), 'miss: variable FLAVOUR changed');
  install(['User'], { CFLAGS: '-DA' });
  assert.equal(install(['User'], { CFLAGS: '-DB' }).verdict, 'miss: variable CFLAGS changed');
});

test('a new configure dependency makes a build stale, but a new runtime dependency does not', (t) => {
  const { install, mirror } = withConfigureDependency(t);
  install(['User'], { CFLAGS: '-DB' });
  mirror.add({ name: 'Runtime', version: '2.00' });
  assert.equal(install(['User'], { CFLAGS: '-DB', UNRELATED: '1' }).verdict, 'hit');
  mirror.add({ name: 'Below', version: '2.00' });
  assert.equal(install(['User'], { CFLAGS: '-DB' }).verdict, 'miss: module Below changed');
});

for (const [backEnd, before] of Object.entries({ direct: '', make: 'sub MY::postamble { "all ::\\n\\ttrue\\n" }' })) {
  test(`a system header or library that changes makes XS stale (${backEnd})`, (t) => {
    const system = scratch(t, { 'outside.h': '#define BASE 40\nint extra(void);\n' });
    const makeLibrary = (value) => {
      writeFiles(system, { 'extra.c': `int extra(void) { return ${value}; }\n` });
      succeed(['sh', '-c', 'cc -fPIC -c extra.c && ar rcs libextra.a extra.o'], { cwd: system });
    };
    const files = {
      'lib/Fast.pm': moduleText('Fast', '1.00', LOADS_XS),
      'Fast.xs': xsText('Fast', 'BASE + extra()', '#include <outside.h>'),
    };
    const attributes = `OPTIMIZE => '-O0', INC => '-isystem ${system}', LIBS => '-L${system} -lextra'`;
    const { install } = cached(t, [{ name: 'Fast', before, attributes, files }]);
    const outcome = () => {
      const { verdict, perl } = install(['Fast']);
      return [verdict.replace(/ \/.* /, ' '), perl('use Fast; print Fast::answer()')];
    };
    makeLibrary(2);
    install(['Fast']);
    assert.deepEqual(outcome(), ['hit', '42']);
    writeFiles(system, { 'outside.h': '#define BASE 50\nint extra(void);\n' });
    assert.deepEqual(outcome(), ['miss: file changed', '52']);
    makeLibrary(3);
    assert.deepEqual(outcome(), ['miss: file changed', '53']);
  });
}

test('a build that records its target serves only that target', (t) => {
  const before =
    'my ($base) = map /^INSTALL_BASE=(.*)/, @ARGV; open my $out, ">", "lib/prefix.txt"; print $out $base; close $out;';
  const { install } = cached(t, [{ name: 'Rooted', before }]);
  const [first, second] = [install(['Rooted']), install(['Rooted'])];
  assert.equal(second.verdict, 'miss: the target folder changed');
  assert.equal(readFileSync(join(second.base, 'lib/perl5/prefix.txt'), 'utf8'), second.base);
  assert.equal(install(['Rooted', '--reinstall'], {}, first.base).verdict, 'hit');
});

test('--test runs the tests until they have passed for that build', (t) => {
  const { install, env, top } = cached(t, [
    { name: 'Tried', files: { 't/a.t': 'print "1..1\\n", $ENV{FAIL} ? "not ok\\n" : "ok\\n"' } },
  ]);
  install(['Tried']);
  assert.equal(
    modmake(['install', 'Tried', '--test', '-l', join(top, 'never')], { env: { ...env, FAIL: '1' } }).status,
    1,
  );
  assert.equal(install(['Tried', '--test']).verdict, 'miss: its tests have not passed yet');
  assert.equal(install(['Tried', '--test'], { FAIL: '1' }).verdict, 'hit');
});

test('a release of very many files, which two threads write, comes out whole', (t) => {
  const numbers = Array.from({ length: 1100 }, (_, number) => number);
  const files = Object.fromEntries(
    numbers.map((number) => [`lib/Big/part${number % 7}/${number}.txt`, 'x'.repeat(number)]),
  );
  const { install } = cached(t, [{ name: 'Big', files }]);
  const { base } = install(['Big']);
  const installed = Object.keys(files).map((name) => join(base, name.replace('lib', 'lib/perl5')));
  assert.deepEqual(
    installed.map((path) => readFileSync(path, 'utf8')),
    Object.values(files),
  );
  assert.deepEqual(
    new Set(installed.map((path) => `${statSync(path).mode.toString(8)} ${statSync(path).mtimeMs}`)),
    new Set([`100444 ${1e12}`]),
  );
});

test('a damaged entry is built again', (t) => {
  const { install, packs } = cached(t, [PLAIN]);
  const wanted = describeTree(install(['Plain']).base);
  const flipByte = (path) => writeFileSync(path, readFileSync(path).fill('X', 50, 51));
  for (const damage of [flipByte, (path) => truncateSync(path, 300), (path) => truncateSync(path, 0)]) {
    damage(packs()[0]);
    const { verdict, base } = install(['Plain']);
    assert.deepEqual([verdict, describeTree(base)], ['miss: its entry was damaged', wanted]);
  }
});

test('a large cache entry, which a second thread hashes, is checked to its end', (t) => {
  const noise = createHash('shake256', { outputLength: 5 << 20 }).digest();
  const { install, packs } = cached(t, [{ name: 'Heavy', files: { 'lib/Heavy/noise.bin': noise } }]);
  install(['Heavy']);
  const { verdict, base } = install(['Heavy']);
  assert.deepEqual([verdict, noise.equals(readFileSync(join(base, 'lib/perl5/Heavy/noise.bin')))], ['hit', true]);
  const pack = readFileSync(packs()[0]);
  pack[noise.length] ^= 1;
  writeFileSync(packs()[0], pack);
  assert.equal(install(['Heavy']).verdict, 'miss: its entry was damaged');
});

test('a release whose compiled parts are all in INSTALL.SKIP goes to the same place with and without the cache', (t) => {
  const attributes = "PM => { 'lib/Split.pm' => '$(INST_LIB)/Split.pm', part => '$(INST_ARCHLIB)/part' }";
  const { install } = cached(t, [{ name: 'Split', attributes, files: { part: '', 'INSTALL.SKIP': 'part$\n' } }]);
  const [plain, ...others] = [['--no-cache'], [], []].map((flags) => filesBelow(install(['Split', ...flags]).base));
  assert.ok(!plain.includes('lib/perl5/Split.pm'));
  assert.deepEqual(others, [plain, plain]);
});

test('an install works with a cache that cannot be written', (t) => {
  const { install, top } = cached(t, [PLAIN]);
  writeFiles(top, { file: '' });
  assert.equal(install(['Plain'], { MODMAKE_CACHE: join(top, 'file/cache') }).perl('use Plain; print 1'), '1');
});

test('--no-cache creates no cache', (t) => {
  const { install, env } = cached(t, [PLAIN]);
  install(['Plain', '--no-cache']);
  assert.equal(existsSync(env.MODMAKE_CACHE), false);
});

test('several processes share one cache', async (t) => {
  const { install, env, top, packs } = cached(t, [PLAIN]);
  const runs = await Promise.all(
    [1, 2, 3].map((number) => modmakeAsync(['install', 'Plain', '-l', join(top, `at${number}`)], { env })),
  );
  assert.deepEqual(
    [runs.map(({ status }) => status), packs().length, install(['Plain']).verdict],
    [[0, 0, 0], 1, 'hit'],
  );
});

test("prune removes unused entries and clean removes all, but neither removes a user's own file", (t) => {
  const { install, env, packs } = cached(t, [PLAIN, { name: 'Old' }]);
  const cache = (...words) => modmake(['cache', ...words], { env });
  install(['Plain', 'Old']);
  writeFiles(env.MODMAKE_CACHE, { 'notes.txt': '', 'v1/mine/file': '' });
  for (const pack of packs()) utimesSync(pack, 1e9, 1e9);
  install(['Plain']);
  cache('prune');
  assert.deepEqual([packs().length, install(['Plain']).verdict], [1, 'hit']);
  cache('clean');
  assert.deepEqual(filesBelow(env.MODMAKE_CACHE), ['notes.txt', 'v1/mine/file']);
});

test('cache dir prints MODMAKE_CACHE, or else a folder in XDG_CACHE_HOME', (t) => {
  const { env } = cached(t, []);
  const cache = (...words) => modmake(['cache', ...words], { env });
  assert.equal(cache('dir').stdout, `${env.MODMAKE_CACHE}\n`);
  assert.equal(modmake(['cache', 'dir'], { env: { MODMAKE_CACHE: '', XDG_CACHE_HOME: '/x' } }).stdout, '/x/modmake\n');
});

test('a build is stale once a module, program, library or pkg-config file that it did not find appears', (t) => {
  const system = scratch(t, { 'bin/other': '' });
  const before = `sub can_use {} sub can_run {} can_use('Optional'); can_run('optional-tool'); 'pkg-config';`;
  const files = {
    'lib/Fast.pm': moduleText('Fast', '1.00', LOADS_XS),
    'Fast.xs': xsText('Fast', '1'),
  };
  const { install } = cached(t, [
    { name: 'Seeker', before },
    { name: 'Fast', attributes: `OPTIMIZE => '-O0', LIBS => '-L${system} -lextra'`, files },
  ]);
  const env = { PERL5LIB: system, PKG_CONFIG_PATH: system, PATH: `${process.env.PATH}:${system}/bin` };
  function verdictWith(name, file) {
    const own = { ...env, MODMAKE_CACHE: scratch(t) };
    install([name], own);
    chmodSync(join(writeFiles(system, { [file]: '!<arch>\n' }), file), 0o755);
    return install([name], own).verdict.replace(system, 'DIR');
  }
  assert.equal(verdictWith('Seeker', 'bin/optional-tool'), 'miss: program optional-tool changed');
  assert.equal(verdictWith('Seeker', 'extra.pc'), 'miss: what pkg-config knows from DIR changed');
  assert.equal(verdictWith('Seeker', 'Optional.pm'), 'miss: module Optional changed');
  assert.equal(verdictWith('Fast', 'libextra.a'), 'miss: file DIR/libextra.a changed');
});

test('a variable that a helper script mentions makes a build stale when it is set', (t) => {
  const { install } = cached(t, [{ name: 'Seeker', files: { 'helper.pl': '$ENV{FLAVOUR}' } }]);
  install(['Seeker']);
  assert.equal(install(['Seeker'], { FLAVOUR: 'sour' }).verdict, 'miss: variable FLAVOUR changed');
});

test('a Build.PL release goes where PERL_MB_OPT says, though PERL_MM_OPT names another place', (t) => {
  const files = {
    'Makefile.PL': null,
    'Build.PL':
      "use Module::Build; Module::Build->new(module_name => 'Mb', dist_abstract => 'x')->create_build_script;",
  };
  const { top, env } = cached(t, [{ name: 'Mb', files }]);
  for (const place of ['one', 'two']) {
    const places = { PERL_MM_OPT: `INSTALL_BASE=${top}/other`, PERL_MB_OPT: `--install_base ${top}/${place}` };
    modmake(['install', 'Mb'], { env: { ...env, ...places } });
    assert.ok(existsSync(join(top, place, 'lib/perl5/Mb.pm')), place);
  }
});

test('a cached install hook still runs when modmake is inside the target, or has moved', (t) => {
  const before = 'sub MY::postamble { "install ::\\n\\ttouch \\$(INSTALL_BASE)/ran\\n" }';
  const { install, top, env } = cached(t, [{ name: 'Hooked', before }]);
  const home = join(top, 'home');
  for (const part of ['bin', 'dist', 'perl', 'package.json'])
    cpSync(join(projectRoot, part), join(home, 'tool', part), { recursive: true });
  for (const base of [home, join(top, 'other')]) {
    succeed([join(home, 'tool/bin/modmake'), 'install', 'Hooked', '-l', base], { env });
    assert.ok(existsSync(join(base, 'ran')), base);
  }
  renameSync(home, join(top, 'moved'));
  assert.ok(existsSync(join(install(['Hooked']).base, 'ran')));
});
