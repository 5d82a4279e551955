import assert from 'node:assert/strict';
import { utimesSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { MODULE_BUILD, needsModuleBuild, TINY } from '../support/build-pl.js';
import { distribution, LOADS_XS, makefilePL, moduleText, PURE, xsText } from '../support/distributions.js';
import { run } from '../support/helpers.js';

function checkingManifest(files) {
  const all = {
    ...files,
    'MANIFEST.SKIP': '^blib/\n^_build\n^Build$\nMakefile$\npm_to_blib$\nMYMETA\\.\n^Bar/Bar\\.(c|o|bs)$\n',
    't/manifest.t': `use Test::More tests => 1; use ExtUtils::Manifest 'filecheck';
      is_deeply [ filecheck() ], []; exit 1 if $ENV{FAIL};`,
  };
  return { ...all, MANIFEST: ['MANIFEST', ...Object.keys(all), ''].join('\n') };
}

test("a test that compares MANIFEST with the disk passes, and the tree's state outlives it", (t) => {
  const dist = distribution(t, checkingManifest(PURE));
  assert.match(dist.modmake(['test', `INSTALL_BASE=${dist.base}`]).stdout, /Result: PASS/);
  assert.equal(dist.attempt(['test'], { FAIL: '1' }).status, 1);
  assert.ok(dist.has('.modmake/configuration.json') && !dist.has('blib/.modmake'));
  assert.match(dist.make(['test']).stdout, /Result: PASS/);
  assert.ok(dist.has('.modmake/configuration.json') && !dist.has('blib/.modmake'));

  assert.equal(run(['make', 'test'], { cwd: dist.source, env: { FAIL: '1' } }).status, 2);
  assert.doesNotMatch(dist.modmake(['build']).stderr, /configure/);
});

test("under make, a subdirectory's lists of headers are out of sight too, and count after tests have failed", (t) => {
  const files = {
    'Makefile.PL': makefilePL("NAME => 'Top', OPTIMIZE => '-O0'"),
    'lib/Foo/Bar.pm': moduleText('Foo::Bar', '1.00', LOADS_XS),
    'Bar/Makefile.PL': "use ExtUtils::MakeMaker; WriteMakefile(NAME => 'Foo::Bar', VERSION => '1.00');",
    'Bar/Bar.xs': xsText('Foo::Bar', 'ANSWER', '#include "deep/answer.h"\n'),
    'Bar/deep/answer.h': '#define ANSWER 1\n',
  };
  const dist = distribution(t, checkingManifest(files));
  dist.configure();
  assert.match(run(['make', 'test'], { cwd: dist.source, env: { FAIL: '1' } }).stdout, /All 1 subtests passed/);
  dist.write({ 'Bar/deep/answer.h': '#define ANSWER 2\n' });
  const soon = Date.now() / 1000 + 2;
  utimesSync(join(dist.source, 'Bar/deep/answer.h'), soon, soon);
  dist.make();
  assert.equal(dist.answer(), '2');
});

for (const [builder, files, options] of [
  ['Module::Build', MODULE_BUILD, needsModuleBuild],
  ['Module::Build::Tiny', TINY, {}],
]) {
  test(`a test that compares MANIFEST with the disk passes under ${builder}, after an install too`, options, (t) => {
    const dist = distribution(t, checkingManifest(files));
    dist.install();
    assert.match(dist.modmake(['test']).stdout, /Result: PASS/);
  });
}
