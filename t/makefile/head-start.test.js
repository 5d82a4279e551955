// Under make, modmake's own compiles run side by side, and an author's rules stay in their order.
import assert from 'node:assert/strict';
import { chmodSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { distribution, makefilePL, PURE } from '../support/distributions.js';

const SEVERAL_CORES = { skip: availableParallelism() < 2 && 'needs two cores' };

const postamble = (text) => `sub MY::postamble { <<'END' }\n${text}\nEND\n`;
const cFiles = (folder, ...names) => Object.fromEntries(names.map((name) => [`${folder}${name}.c`, `int ${name};\n`]));

function subdirectory(name, objects, rules) {
  const script = `WriteMakefile(NAME => 'Foo::${name}', OBJECT => '${objects}');\n${postamble(rules)}`;
  return { [`${name}/Makefile.PL`]: script };
}

function callsOf(t, rules, files = {}) {
  const script = makefilePL("OBJECT => 'a.o b.o c.o'", postamble(`all ::\n\ttrue\n${rules}`));
  const dist = distribution(t, { ...PURE, ...cFiles('', 'a', 'c'), 'Makefile.PL': script, ...files });
  dist.modmake(['configure']);
  const { headStart } = JSON.parse(dist.read('.modmake/configuration.json')).state.configuration;
  return headStart.map(({ kind, goals }) =>
    `${kind} ${goals.filter((goal) => /^\w\.\w$/.test(goal)).join(' ')}`.trim(),
  );
}

test('a rule that only makes a source goes before the compiles; any other keeps its place', (t) => {
  assert.deepEqual(callsOf(t, 'b.c :\n\tperl gen.pl > $@'), ['generate b.c', 'compile a.o b.o c.o']);
  const inPlace = ['own', 'compile a.o', 'other b.c', 'compile b.o c.o'];
  assert.deepEqual(callsOf(t, 'b.c :\n\tnm a.o > $@'), inPlace);
  assert.deepEqual(callsOf(t, 'b.c :\n\tperl gen.pl > $@', { 'gen.pl': 'use blib;' }), inPlace);
  assert.deepEqual(callsOf(t, 'b.o :\n\tcc -c other.c -o $@'), ['own', 'compile a.o', 'other b.o', 'compile c.o']);
});

test('a Makefile whose order is not plain gets a serial make', (t) => {
  for (const rules of ['.NOTPARALLEL :', 'ifdef X\nendif', 'dynamic : X = 1', '%.o : %.c\n\tcc -c $<']) {
    assert.deepEqual(callsOf(t, rules, cFiles('', 'b')), [], rules);
  }
});

test('two compiles run at once, in a subdirectory, with the flags that are passed down', SEVERAL_CORES, (t) => {
  // Opening a named pipe waits for its other end, so neither compile can end before the other has begun.
  const compiler = `#!/bin/sh
    case "$*" in *" a.c"*) timeout 100 sh -c ': > ../pipe' || exit 9 ;; *" b.c"*) timeout 100 cat ../pipe || exit 9 ;; esac
    exec cc "$@"`;
  const dist = distribution(t, {
    ...PURE,
    'Makefile.PL': makefilePL(
      `DEFINE => '-DFROM_TOP=1', CC => '../cc'`,
      postamble('config ::\n\ttest -p pipe || mkfifo pipe'),
    ),
    ...subdirectory('One', 'a.o b.o', 'b.c :\n\techo "int b = FROM_TOP;" > $@\n\techo ran >> log'),
    ...cFiles('One/', 'a'),
    cc: compiler,
  });
  chmodSync(join(dist.source, 'cc'), 0o755);
  dist.modmake(['build']);
  assert.ok(dist.has('blib/arch/auto/Foo/One/One.so'));
  assert.equal(dist.read('One/log'), 'ran\n');
});

test('a generator that needs an earlier object without saying so still works', SEVERAL_CORES, (t) => {
  const dist = distribution(t, {
    ...PURE,
    ...cFiles('', 'a'),
    'Makefile.PL': makefilePL("OBJECT => 'a.o b.o'", postamble('b.c :\n\tperl gen.pl > $@')),
    'gen.pl': 'print "int b"; -e "a.o" or die "too early"; print ";\\n"',
  });
  assert.doesNotMatch(dist.modmake(['build']).output, /too early/);
  assert.equal(dist.read('b.c'), 'int b;\n');
});

test('a compile that fails is reported once', SEVERAL_CORES, (t) => {
  const script = makefilePL("OBJECT => 'a.o b.o'", postamble('all ::\n\ttrue'));
  const dist = distribution(t, { ...PURE, ...cFiles('', 'a'), 'b.c': '#error broken\n', 'Makefile.PL': script });
  const { status, output } = dist.attempt(['build']);
  assert.equal(status, 1);
  assert.equal(output.match(/error: #error broken/g).length, 1);
});
