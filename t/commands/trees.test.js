// Build trees with a past: copied, damaged, built by other tools, or built elsewhere.
import assert from 'node:assert/strict';
import { cpSync, existsSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { distribution, filesBelow, makefilePL, moduleText, PURE, XS } from '../support/distributions.js';
import { succeed, writeFiles } from '../support/helpers.js';

const BY_MAKE = 'sub MY::postamble { "pure_all ::\\n\\t\\@true\\n" }';
const WITH_OLD = { ...PURE, 'lib/Foo/Old.pm': moduleText('Foo::Old') };
const modulesOf = (dist) => dist.installed().filter((path) => /\.(pm|so)$/.test(path));

const PASTS = {
  'the make back end': (dist) => {
    dist.write({ 'Makefile.PL': makefilePL('', BY_MAKE) });
    assert.match(dist.modmake(['build']).stderr, /by make/);
  },
  'the stock tools': (dist) => succeed(['sh', '-c', 'perl Makefile.PL && make'], { cwd: dist.source }),
  'a build whose records are damaged': (dist) => {
    dist.modmake(['build']);
    dist.write({ '.modmake/build.json': '\0\0\0' });
  },
};

for (const [past, build] of Object.entries(PASTS)) {
  test(`a module that has gone since ${past} is not installed`, (t) => {
    const dist = distribution(t, WITH_OLD);
    build(dist);
    rmSync(join(dist.source, 'lib/Foo/Old.pm'));
    dist.install();
    assert.deepEqual(modulesOf(dist), ['lib/perl5/Foo/Bar.pm']);
  });
}

test('a module that has turned from XS to Perl loses its library', (t) => {
  const dist = distribution(t, XS);
  dist.modmake(['build']);
  rmSync(join(dist.source, 'Bar.xs'));
  dist.install();
  assert.deepEqual(modulesOf(dist), ['lib/perl5/Foo/Bar.pm']);
  assert.ok(dist.has('Bar.c.old'));
});

test('MakeMaker can build a tree that modmake built, and modmake then names the INSTALL_BASE it drops', (t) => {
  const dist = distribution(t, PURE);
  dist.modmake(['build']);
  succeed(['sh', '-c', 'perl Makefile.PL "$0" && make install', `INSTALL_BASE=${dist.base}`], { cwd: dist.source });
  assert.deepEqual(modulesOf(dist), ['lib/perl5/Foo/Bar.pm']);
  assert.ok(dist.modmake(['build']).stderr.includes(`warning: the old Makefile had INSTALL_BASE=${dist.base};`));
});

test('a copy of a built tree never reaches back into the original', (t) => {
  const dist = distribution(t, PURE);
  dist.modmake(['build']);
  for (const name of ['copy', 'bare']) cpSync(dist.source, join(dist.top, name), { recursive: true });
  assert.match(dist.modmake(['build', '../copy', '--explain']).stderr, /Bar.pm: it was built in another folder/);
  rmSync(join(dist.top, 'bare/Makefile.PL'));
  assert.match(dist.attempt(['clean', '../bare']).stderr, /there is no Makefile.PL/);
  assert.ok(dist.has('blib/lib/Foo/Bar.pm'));
});

test('damaged build records, or other files in their place, are replaced', (t) => {
  const dist = distribution(t, { ...PURE, '.modmake': 'a file' });
  dist.modmake(['build']);
  rmSync(join(dist.source, '.modmake/build.json'));
  dist.write({ '.modmake/configuration.json': '{"format":1,"state":{}}', '.modmake/build.json/inner': '' });
  assert.match(dist.modmake(['build']).stderr, /Built/);
  assert.match(dist.modmake(['build']).stderr, /up to date/);
});

test('a new SOURCE_DATE_EPOCH reaches pages that were built already', (t) => {
  const dist = distribution(t, PURE);
  dist.modmake(['build']);
  dist.modmake(['build'], { SOURCE_DATE_EPOCH: '1000000000' });
  const [page] = filesBelow(join(dist.source, 'blib/man3')).filter((name) => name.startsWith('Foo'));
  assert.match(dist.read(`blib/man3/${page}`), /2001-09-09/);
});

test("the settings in an archive's own .modmake are ignored", (t) => {
  const dist = distribution(t, PURE);
  dist.modmake(['configure', 'NO_PACKLIST=1']);
  succeed(['tar', 'czf', 'packed.tar.gz', 'src'], { cwd: dist.top });
  dist.install(['../packed.tar.gz']);
  assert.ok(dist.installed().some((path) => path.endsWith('.packlist')));
});

test('an archive can be installed twice with the same --build-dir', (t) => {
  const dist = distribution(t, PURE);
  succeed(['tar', 'czf', 'packed.tar.gz', 'src'], { cwd: dist.top });
  for (const _ of [1, 2]) dist.install(['../packed.tar.gz', '--build-dir', '../out']);
});

test('--build-dir copies outside links and test data, but not other build folders', (t) => {
  const dist = distribution(t, { ...PURE, 't/data/blib/kept': 'data' });
  writeFiles(dist.top, { 'shared.h': 'shared' });
  symlinkSync('../shared.h', join(dist.source, 'shared.h'));
  for (const folder of ['out/a', 'out/b']) dist.modmake(['build', '--build-dir', folder]);
  assert.deepEqual([dist.read('out/b/shared.h'), dist.read('out/b/t/data/blib/kept')], ['shared', 'data']);
  assert.ok(!dist.has('out/b/out/a'));
});

test('a --build-dir can be used again after realclean', (t) => {
  const dist = distribution(t, PURE);
  dist.modmake(['build', '--build-dir', 'out/b']);
  dist.modmake(['realclean', '--build-dir', 'out/b']);
  assert.match(dist.modmake(['build', '--build-dir', 'out/b']).stderr, /Built/);
});

test('a build folder inside the source is not one of its subdirectories', (t) => {
  const dist = distribution(t, PURE);
  dist.modmake(['build', '--build-dir', 'out']);
  dist.modmake(['build']);
  assert.doesNotMatch(dist.read('Makefile'), /cd out /);
});

// Every pattern stays inside the scratch folder, should the guard ever fail.
function withFilesToClean(t, patterns, after = '') {
  const dist = distribution(t, { ...PURE, junk: '' }, { folderName: 'work/src' });
  writeFiles(dist.top, { 'work/other/precious': 'kept' });
  symlinkSync('../other', join(dist.source, 'link'));
  dist.write({ 'Makefile.PL': makefilePL(`clean => { FILES => '${patterns(dist.top)}' }`, after) });
  return { ...dist, precious: join(dist.top, 'work/other/precious') };
}

test('clean leaves what is outside the distribution, and the sources', (t) => {
  const dist = withFilesToClean(t, (top) => `$(UNSET)${top}/work/other/* .. ../other link/* $(UNSET)* . junk`);
  const { stderr } = dist.modmake(['clean']);
  assert.equal(stderr.match(/^warning: .* so it was skipped$/gm).length, 6);
  assert.equal(readFileSync(dist.precious, 'utf8'), 'kept');
  assert.deepEqual([dist.has('lib/Foo/Bar.pm'), dist.has('junk')], [true, false]);
});

test('clean does not hand make a pattern that leads outside the distribution', (t) => {
  const dist = withFilesToClean(t, () => '../other/*', 'sub MY::postamble { "clean ::\\n\\t\\@true\\n" }');
  const { status, stderr } = dist.attempt(['clean']);
  assert.equal(status, 1);
  assert.match(stderr, /is outside the distribution; nothing was removed/);
  assert.ok(existsSync(dist.precious));
});

test('clean refuses a pattern that leads outside the distribution when a POSTOP needs make', (t) => {
  const dist = withFilesToClean(t, () => "../other/*', POSTOP => 'true");
  assert.match(dist.attempt(['clean']).stderr, /is outside the distribution; nothing was removed/);
  assert.ok(existsSync(dist.precious));
});
