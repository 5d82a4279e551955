import assert from 'node:assert/strict';
import { readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { findProgram } from '../../src/support/process.ts';
import { modmake, scratch } from '../support/helpers.js';

function doctor(args, options) {
  const { status, stdout } = modmake(['doctor', '--json', ...args], options);
  const { ok, checks } = JSON.parse(stdout);
  assert.equal(status, ok ? 0 : 1);
  const summary = checks.map((check) => `${check.name} ${check.status}`).join(', ');
  return { ok, summary, ...Object.fromEntries(checks.map((check) => [check.name, check])) };
}

test('on a sound machine every check passes, and nothing is left behind', (t) => {
  const folder = scratch(t);
  const env = { PERL_MM_OPT: `INSTALL_BASE=${folder}/base`, PERL5LIB: `${folder}/base/lib/perl5`, TMPDIR: folder };
  const { ok, summary, perl } = doctor([], { env, cwd: folder });
  assert.match(perl.detail, /, (no )?Module::Build/);
  assert.equal(summary, 'perl ok, compiler ok, headers ok, make ok, install ok, inc ok');
  assert.equal(ok, true);
  assert.deepEqual(
    readdirSync(folder).filter((name) => !name.startsWith('node-compile-cache')),
    [],
  );
});

test('with no compiler and no make, it says how to get each', (t) => {
  const folder = scratch(t);
  for (const name of ['perl', 'node']) symlinkSync(findProgram(name), join(folder, name));
  const { ok, summary, compiler, make, inc } = doctor([`INSTALL_BASE=${folder}`], { env: { PATH: folder } });
  assert.equal(summary, 'perl ok, compiler failed, headers warning, make warning, install ok, inc warning');
  assert.equal(ok, false);
  assert.match(compiler.advice, /install a C compiler/);
  assert.match(make.advice, /install make/);
  assert.ok(inc.advice.includes(`export PERL5LIB=${folder}/lib/perl5`));
});

test('missing headers and a target that cannot be written are told apart from the compiler', (t) => {
  const folder = scratch(t, { file: '' });
  const { summary, headers, install } = doctor([`PERL_ARCHLIB=${folder}`, `INSTALL_BASE=${folder}/file/base`]);
  assert.equal(summary, 'perl ok, compiler ok, headers failed, make ok, install failed, inc warning');
  assert.match(headers.advice, /install perl's C headers/);
  assert.equal(install.detail, `cannot write to ${folder}/file/base/lib/perl5: not a directory`);
  assert.match(install.advice, /INSTALL_BASE=/);
});

test('if perl does not work, nothing else is reported', () => {
  const { status, stdout } = modmake(['doctor', '--perl', 'false']);
  assert.equal(status, 1);
  assert.match(stdout, /^failed +perl +\S+ is not a working perl\n +hint: choose another perl with --perl PATH.*\n$/);
});

test('an argument that is not a setting is a usage error', () => {
  assert.equal(modmake(['doctor', 'INSTALL_BASE']).status, 2);
});
