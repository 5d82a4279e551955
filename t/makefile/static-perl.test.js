import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { distribution, LOADS_XS, makefilePL, moduleText, PURE, XS, xsText } from '../support/distributions.js';
import { needs, run, succeed } from '../support/helpers.js';

const NOTHING_LOADED = 'print "1..1\\n", (grep /Foo/, @DynaLoader::dl_modules) ? "not ok" : "ok", "\\n"';
const TESTED = { ...XS, 't/a.t': `use Foo::Bar; Foo::Bar::answer() == 42 or die; ${NOTHING_LOADED}` };

test('a static perl has this extension and those that are installed, and can be installed itself', (t) => {
  const first = distribution(t, TESTED);
  assert.match(first.modmake(['test', 'LINKTYPE=static']).stdout, /Result: PASS/);
  first.install();

  const second = distribution(t, {
    'Makefile.PL': "use ExtUtils::MakeMaker; WriteMakefile(NAME => 'Foo::Two', VERSION => '1.00', OPTIMIZE => '-O0')",
    'Two.pm': moduleText('Foo::Two', '1.00', LOADS_XS),
    'Two.xs': xsText('Foo::Two', '2'),
  });
  second.configure([`INSTALL_BASE=${first.base}`, 'MAP_TARGET=both']);
  second.make(['both']);
  second.make(['-f', 'Makefile.aperl', 'inst_perl']);
  const code = 'use Foo::Bar; use Foo::Two; print Foo::Bar::answer() + Foo::Two::answer()';
  const argv = [join(first.base, 'bin/both'), `-I${first.base}/lib/perl5`, `-I${second.source}/blib/lib`, '-e', code];
  assert.equal(succeed(argv).stdout, '44');

  first.modmake(['clean']);
  second.make(['clean']);
  assert.deepEqual(
    [first.has('perl'), ...['both', 'perlmain.c', 'Makefile.aperl'].map(second.has)],
    Array(4).fill(false),
  );
});

test('test_static works in a dynamic build, under BSD make too', needs('bmake', ['bmake', '-V', 'MAKE']), (t) => {
  const dist = distribution(t, TESTED);
  dist.configure();
  assert.match(dist.make(['test_static'], 'bmake').stdout, /Result: PASS/);
});

test("cleaning leaves a user's own file named perl", (t) => {
  const dist = distribution(t, { ...PURE, perl: '' });
  dist.modmake(['build']);
  dist.modmake(['clean']);
  dist.configure();
  dist.make(['clean']);
  assert.ok(dist.has('perl'));
});

test('make warns of an undefined symbol, and goes on', (t) => {
  const dist = distribution(t, {
    ...XS,
    'Makefile.PL': makefilePL("OPTIMIZE => '-O0'"),
    'Bar.xs': xsText('Foo::Bar', 'nowhere()', 'int nowhere(void);'),
  });
  dist.configure();
  const { status, stderr } = run(['make'], { cwd: dist.source });
  assert.equal(status, 0);
  assert.match(stderr, /warning: Bar.so would fail in perl: undefined symbol nowhere/);
});
