import assert from 'node:assert/strict';
import { chmodSync, readFileSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import {
  distribution,
  LOADS_XS,
  makefilePL,
  moduleText,
  onBothBackEnds,
  XS,
  XS_HEAD,
  xsText,
} from '../support/distributions.js';
import { needs, succeed } from '../support/helpers.js';

const quickly = (attributes) => makefilePL(`OPTIMIZE => '-O0', ${attributes}`);
const LIBRARY = 'blib/arch/auto/Foo/Bar/Bar.so';

onBothBackEnds(
  test,
  'C in a subfolder, with INC, DEFINE, LIBS and macros in values',
  {
    ...XS,
    'Makefile.PL': quickly(
      `OBJECT => '$(BASEEXT)$(OBJ_EXT) src/a.o', INC => '-Iinc', DEFINE => q{-DWORD='"$(BASEEXT) x"'}, LIBS => ['-lnosuch', '-lm']`,
    ),
    'Bar.xs': xsText('Foo::Bar', 'root() + sizeof WORD', '#include "a.h"'),
    'inc/a.h': 'int root(void);',
    'src/a.c': '#include <math.h>\nvolatile double n = 81; int root(void) { return sqrt(n); }',
  },
  (dist) => {
    dist.build();
    assert.equal(dist.answer(), '15');
  },
);

onBothBackEnds(
  test,
  'a changed header in a subfolder, or a changed INCLUDE file, rebuilds',
  {
    ...XS,
    'Bar.xs': `${xsText('Foo::Bar', 'VALUE', '#include "deep/value.h"')}\nINCLUDE: more.xsh\n`,
    'deep/value.h': '#define VALUE 1\n',
    'more.xsh': '\n',
  },
  (dist) => {
    dist.build();
    dist.write({ 'deep/value.h': '#define VALUE 2\n' });
    dist.build();
    assert.equal(dist.answer(), '2');
    dist.write({ 'more.xsh': 'int\nabs(int n)\n' });
    dist.build();
    assert.equal(dist.fromBlib('use Foo::Bar; print Foo::Bar::abs(-3)'), '3');
  },
);

onBothBackEnds(
  test,
  'XSMULTI with XSBUILD, and no C or objects installed after configuring again',
  {
    'Makefile.PL': quickly(`XSMULTI => 1, XSBUILD => {xs => {'lib/Foo/Baz' => {DEFINE => '-DOWN=9'}}}`),
    'lib/Foo/Bar.pm': moduleText('Foo::Bar', '1.00', LOADS_XS),
    'lib/Foo/Bar.xs': xsText('Foo::Bar'),
    'lib/Foo/Baz.pm': moduleText('Foo::Baz', '2.50', LOADS_XS),
    'lib/Foo/Baz.xs': xsText('Foo::Baz', 'OWN'),
  },
  (dist) => {
    dist.build();
    dist.configure();
    dist.install();
    assert.equal(dist.perl('use Foo::Bar; use Foo::Baz; print Foo::Bar::answer() + Foo::Baz::answer()'), '51');
    assert.deepEqual(
      dist.installed().filter((path) => /\.(c|o|xs|bs)$/.test(path)),
      [],
    );
  },
);

onBothBackEnds(
  test,
  'LINKTYPE=static makes an archive',
  { ...XS, 'Makefile.PL': quickly("LINKTYPE => 'static', LIBS => '-lm'") },
  (dist) => {
    dist.build();
    assert.match(succeed(['nm', 'blib/arch/auto/Foo/Bar/Bar.a'], { cwd: dist.source }).stdout, /T boot_Foo__Bar/);
    assert.deepEqual([dist.has(LIBRARY), dist.has('blib/arch/auto/Foo/Bar/extralibs.ld')], [false, true]);
  },
);

onBothBackEnds(
  test,
  'a bootstrap file is installed when it has content',
  { ...XS, Bar_BS: '$bscode = "# custom\\n";' },
  (dist) => {
    dist.build();
    assert.match(dist.read('blib/arch/auto/Foo/Bar/Bar.bs'), /# custom/);
  },
);

test('C++ sources, a generated source and TYPEMAPS', needs('g++', ['g++', '--version']), (t) => {
  const dist = distribution(t, {
    ...XS,
    'Makefile.PL': quickly(
      `OBJECT => '$(O_FILES) made.o', TYPEMAPS => ['maps/own'], LIBS => '-lstdc++', PL_FILES => {'made.PL' => 'made.c'}`,
    ),
    'Bar.xs': `${XS_HEAD}typedef int count; count answer(void);\nMODULE = Foo::Bar PACKAGE = Foo::Bar\n\ncount\nanswer()\n`,
    'maps/own': 'count T_IV\n',
    'word.cpp':
      '#include <string>\nextern "C" int made(void); extern "C" int answer() { return std::string(made(), 120).size(); }',
    'made.PL': 'open my $c, ">", shift; print $c "int made(void) { return 30; }"',
  });
  dist.modmake(['build']);
  assert.deepEqual([dist.answer(), dist.plan().backend], ['30', 'direct']);
});

test('a library that only the linker can find is linked, with CFLAGS, CPPFLAGS and LDFLAGS applied', (t) => {
  const dist = distribution(t, {
    ...XS,
    'Makefile.PL': quickly("LIBS => '-lhidden'"),
    'Bar.xs': xsText('Foo::Bar', 'hidden() + FROM_C + FROM_CPP', 'int hidden(void);'),
    'vendor/hidden.c': 'int hidden(void) { return 100; }',
  });
  succeed(['sh', '-c', 'gcc -fPIC -c hidden.c && ar cr libhidden.a hidden.o'], { cwd: join(dist.source, 'vendor') });
  dist.modmake(['build'], { LDFLAGS: `-L${dist.source}/vendor`, CFLAGS: '-DFROM_C=20', CPPFLAGS: '-DFROM_CPP=3' });
  assert.equal(dist.answer(), '123');
});

test('a step runs again exactly when its command or an input has changed', (t) => {
  const dist = distribution(t, XS);
  const explained = (...args) => dist.modmake(['build', '--explain', ...args]).stderr;
  dist.modmake(['build']);
  utimesSync(join(dist.source, 'Bar.xs'), 4e9, 4e9);
  assert.match(explained(), /^Found Foo::Bar 1.00 up to date/);
  const afterFlag = explained('DEFINE=-DX');
  assert.match(afterFlag, /compile Bar.c: its command changed/);
  assert.doesNotMatch(afterFlag, /translate|copy/);
  dist.write({ 'lib/Foo/Bar.pm': moduleText('Foo::Bar', '1.01', LOADS_XS) });
  assert.match(explained(), /configure with Makefile.PL: lib\/Foo\/Bar.pm changed/);
  assert.equal(dist.answer(), '42');
});

test('--compile-commands writes a command that works', (t) => {
  const dist = distribution(t, XS);
  dist.modmake(['build', '--compile-commands']);
  const [entry] = JSON.parse(dist.read('compile_commands.json'));
  assert.equal(entry.file, join(dist.source, 'Bar.c'));
  succeed(entry.arguments, { cwd: entry.directory });
});

test("--xsubpp system translates XS again, with perl's own xsubpp", (t) => {
  const dist = distribution(t, XS);
  dist.modmake(['build']);
  assert.doesNotMatch(dist.read('Bar.c'), /ExtUtils::ParseXS/);
  dist.modmake(['build', '--xsubpp', 'system']);
  assert.match(dist.read('Bar.c'), /ExtUtils::ParseXS/);
});

test('--hide-symbols exports only the boot function, under make too', (t) => {
  const dist = distribution(t, { ...XS, 'Bar.xs': xsText('Foo::Bar', 'helper()', 'int helper(void) { return 4; }') });
  const exported = () => succeed(['nm', '-D', '--defined-only', LIBRARY], { cwd: dist.source }).stdout;
  dist.modmake(['build']);
  assert.match(exported(), /helper/);
  dist.modmake(['build', '--xsubpp', 'system', '--hide-symbols']);
  assert.match(exported(), /^\S+ T boot_Foo__Bar\n$/);
  dist.make(['-B', '-o', 'Makefile']);
  assert.match(exported(), /^\S+ T boot_Foo__Bar\n$/);
});

test('compilers run through a launcher only when one is named', (t) => {
  const dist = distribution(t, { ...XS, 'tools/ccache': '#!/bin/sh\necho "$0" >> "$LOG"\nexec "$@"\n' });
  chmodSync(join(dist.source, 'tools/ccache'), 0o755);
  dist.write({ log: '' });
  const env = { PATH: `${dist.source}/tools:${process.env.PATH}`, LOG: join(dist.source, 'log') };
  dist.modmake(['build'], env);
  assert.equal(dist.read('log'), '');
  dist.modmake(['build', 'DEFINE=-DY'], { ...env, MODMAKE_LAUNCHER: 'ccache' });
  dist.modmake(['build', 'DEFINE=-DX', '--launcher', 'none'], { ...env, MODMAKE_LAUNCHER: 'ccache' });
  assert.equal(dist.read('log'), `${dist.source}/tools/ccache\n`);
  assert.match(dist.attempt(['build', '--launcher', 'nosuch'], env).stderr, /cannot find the launcher nosuch/);
});

test('with SOURCE_DATE_EPOCH, builds in two folders give the same bytes', (t) => {
  const files = {
    ...XS,
    'Makefile.PL': makefilePL("OPTIMIZE => '-g'"),
    MANIFEST: 'Bar.xs\nMANIFEST\nMakefile.PL\nlib/Foo/Bar.pm\n',
  };
  const products = [distribution(t, files), distribution(t, files, { folderName: 'somewhere/else' })].map(
    (dist, index) => {
      utimesSync(join(dist.source, 'lib/Foo/Bar.pm'), 1e9 + index * 1e6, 1e9 + index * 1e6);
      for (const command of ['build', 'dist']) dist.modmake([command], { SOURCE_DATE_EPOCH: '1700000000' });
      const page = dist.plan().steps.find(({ action }) => action.kind === 'render').id;
      return [LIBRARY, page, 'Foo-Bar-1.00.tar.gz'].map((path) => readFileSync(join(dist.source, path)));
    },
  );
  assert.deepEqual(products[0], products[1]);
});

test('a C file that make could not name is built directly', (t) => {
  const dist = distribution(t, {
    ...XS,
    'Makefile.PL': quickly('MAGICXS => 1, dynamic_lib => {OTHERLDFLAGS => 0}'),
    'Bar.xs': xsText('Foo::Bar', 'odd()', 'int odd(void);'),
    "it's $1 #2.c": 'int odd(void) { return 3; }',
  });
  dist.modmake(['build']);
  assert.equal(dist.answer(), '3');
});
