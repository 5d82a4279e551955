import assert from 'node:assert/strict';
import { test } from 'node:test';
import {
  adviceForCompilerOutput,
  adviceForLibraryOutsideInc,
  adviceForMissingProgram,
} from '../../src/support/advice.ts';
import { run, scratch, succeed } from '../support/helpers.js';

for (const [title, source, flags, expected] of [
  ['no perl headers', '#include "EXTERN.h"', [], /install perl's C headers/],
  ['no ppport.h', '#include "ppport.h"', [], /Devel::PPPort/],
  ['a missing header', '#include <absent/thing.h>', [], /header absent\/thing\.h is missing.*INC=-I/],
  ['a missing library', '', ['-labsent'], /libabsent is missing.*LIBS='-L\/FOLDER -labsent'/],
  ['a symbol in two files', 'int twice = 1;', ['probe.c'], /^twice is defined in two files/],
  ['no interpreter', 'void *f(void) { return my_perl; }', [], /dTHX/],
]) {
  test(`the compiler's message for ${title} gets advice`, (t) => {
    const cwd = scratch(t, { 'probe.c': `${source}\n` });
    assert.match(adviceForCompilerOutput(run(['cc', '-shared', 'probe.c', ...flags], { cwd }).output), expected);
  });
}

test("Clang's messages get the same advice", () => {
  assert.match(adviceForCompilerOutput("A.xs:2:10: fatal error: 'zlib.h' file not found"), /header zlib\.h/);
  assert.match(adviceForCompilerOutput("ld: library 'z' not found"), /libz is missing/);
});

test('a syntax error gets no advice', () => {
  assert.equal(adviceForCompilerOutput("A.xs:9:1: error: expected ';' before '}' token"), undefined);
});

test('a program that make cannot find gets advice', (t) => {
  const cwd = scratch(t, { Makefile: 'all:\n\tabsent-gcc -c a.c\n' });
  assert.match(adviceForCompilerOutput(run(['make'], { cwd }).output), /install a C compiler/);
  assert.match(adviceForMissingProgram('/usr/bin/g++'), /install a C\+\+ compiler/);
  assert.match(adviceForMissingProgram('gmake'), /^install make/);
});

test('the PERL5LIB line works in a shell, whatever the folder is called', () => {
  const line = /export .*/.exec(adviceForLibraryOutsideInc("/it's $HOME/lib"))[0];
  const { stdout } = succeed(['sh', '-c', `${line}; printenv PERL5LIB`], { env: { PERL5LIB: '/old' } });
  assert.equal(stdout, "/it's $HOME/lib:/old\n");
});
