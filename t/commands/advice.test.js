// What a newcomer is told, on either back end.
import assert from 'node:assert/strict';
import { existsSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { nearestName } from '../../src/support/suggest.ts';
import { distribution, makefilePL, PURE, XS, xsText } from '../support/distributions.js';
import { scratch } from '../support/helpers.js';

const BY_MAKE = 'sub MY::postamble { "pure_all ::\\n\\t\\@true\\n" }';

test('an error under make is shown once, with the same advice as in a direct build', (t) => {
  const files = { ...XS, 'Makefile.PL': makefilePL('', BY_MAKE) };
  const dist = distribution(t, { ...files, 'Bar.xs': `#include <nosuch.h>\n${xsText('Foo::Bar')}` });
  for (const flags of [[], ['--quiet']]) {
    const { status, stderr } = dist.attempt(['build', ...flags]);
    assert.equal(status, 1);
    assert.equal(stderr.match(/fatal error/g).length, 1);
    assert.match(stderr, /hint: the header nosuch.h is missing/);
  }
  assert.match(dist.attempt(['build', 'CC=nosuch-cc']).stderr, /hint: install a C compiler/);
});

for (const [backEnd, after] of Object.entries({ direct: '', make: BY_MAKE })) {
  test(`an install says where it went, and gives the PERL5LIB line until that is set (${backEnd})`, (t) => {
    const dist = distribution(t, { ...PURE, 'Makefile.PL': makefilePL('', after) });
    const library = join(dist.base, 'lib/perl5');
    const { stderr } = dist.install();
    assert.ok(stderr.includes(`) into ${library} in `), stderr);
    assert.ok(stderr.includes(`\nexport PERL5LIB=${library}"`), stderr);
    assert.doesNotMatch(dist.install([], { PERL5LIB: library }).stderr, /export PERL5LIB/);
  });
}

test("an install names the folder that got the modules, where that is the architecture's own", (t) => {
  const dist = distribution(t, XS);
  const { stderr } = dist.modmake(['install', `PREFIX=${dist.base}`]);
  assert.ok(existsSync(join(/ into (\S+) in /.exec(stderr)[1], 'Foo/Bar.pm')), stderr);
});

test('a dry run lists the paths below DESTDIR', (t) => {
  const dist = distribution(t, PURE);
  const { stdout } = dist.install(['--dry-run', `DESTDIR=${dist.top}/stage`]);
  assert.ok(stdout.includes(`install ${dist.top}/stage${dist.base}/lib/perl5/Foo/Bar.pm\n`), stdout);
});

test('with no perl and no place named, an install is refused, and doctor says so', (t) => {
  const dist = distribution(t, PURE);
  const PATH = scratch(t);
  symlinkSync(process.execPath, join(PATH, 'node'));
  const { status, stderr } = dist.attempt(['install', '--dry-run'], { PATH });
  assert.equal(status, 1);
  assert.match(stderr, /which no perl searches\n {2}hint: .*INSTALL_BASE/);
  assert.match(dist.attempt(['doctor'], { PATH }).stdout, /^failed +install .*which no perl searches/m);
});

test('an argument that is not a distribution gets an explanation', (t) => {
  const dist = distribution(t, { ...PURE, 'Foo.tar.gz': '' });
  for (const [words, status, message] of [
    [['install', 'Foo::Bar'], 1, /there is no module Foo::Bar/],
    [['install', 'Makefile.PL'], 1, /hint: give its folder/],
    [['build', 'Foo.tar.gz'], 1, /only `modmake install` accepts an archive/],
    [['install', '.', 'INSTALL_BASE', dist.base, '--dry-run'], 2, /write INSTALL_BASE=VALUE/],
    [['test', 'Foo.tar.gz'], 1, /Foo.tar.gz: this is an archive.*\n.*modmake install Foo.tar.gz --test/],
    [['install', 'Foo-Bar'], 1, /if you mean a module, write Foo::Bar/],
    [['test', 'lib'], 1, /lib: no tests/],
    [['ls'], 2, /did you mean `modmake list`/],
  ]) {
    const result = dist.attempt(words);
    assert.equal(result.status, status, words.join(' '));
    assert.match(result.stderr, message);
  }
});

test('a short name gets a suggestion only if it is very close to a known one', () => {
  const names = ['xs', 'new', 'env', 'test', 'dist', 'install'];
  const nearest = (words) => words.map((word) => nearestName(word, names));
  assert.deepEqual(nearest(['x', 'go', 'run', 'diff']), [undefined, undefined, undefined, undefined]);
  assert.deepEqual(nearest(['XS', 'nwe', 'tset', 'isntal']), ['xs', 'new', 'test', 'install']);
});
