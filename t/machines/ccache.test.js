import assert from 'node:assert/strict';
import { chmodSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { needsModuleBuild } from '../support/build-pl.js';
import { modmake, needs, scratch, succeed, writeFiles } from '../support/helpers.js';
import { xsRelease } from '../support/machines.js';
import { makeMirror } from '../support/mirror.js';

const needsTools = {
  skip: needs('ccache', ['ccache', '-V']).skip || needs('clang', ['clang', '-v']).skip || needsModuleBuild.skip,
};
const MASQUERADE = { PATH: `/usr/lib/ccache:${process.env.PATH}` };

function machine(t, builder, spec = {}) {
  const top = scratch(t, { 'include/answer.h': '#define ANSWER 1\n' });
  const release = xsRelease('Fast', builder, { expression: 'ANSWER', include: '#include <answer.h>', ...spec });
  const own = { MODMAKE_MIRROR: makeMirror(t, [release]).folder, MODMAKE_CACHE: join(top, 'cache') };
  const shared = { ...own, CCACHE_DIR: join(top, 'ccache'), C_INCLUDE_PATH: join(top, 'include') };
  let count = 0;
  const attempt = (words, env) =>
    modmake(['install', 'Fast', '-l', join(top, `inst${++count}`), '--explain', ...words], {
      env: { ...shared, ...env },
    });
  return {
    top,
    attempt,
    install(words = [], env = {}) {
      const { status, stderr } = attempt(words, env);
      assert.equal(status, 0, stderr);
      const answer = succeed(['perl', `-I${top}/inst${count}/lib/perl5`, '-MFast', '-e', 'print Fast::answer()']);
      return `${/cache (hit|miss)/.exec(stderr)?.[1]} ${answer.stdout}`;
    },
    program(name, code) {
      chmodSync(join(writeFiles(top, { [name]: `#!/bin/sh\n${code}\n` }), name), 0o755);
      return join(top, name);
    },
    ccacheHits() {
      const counts = succeed(['ccache', '--print-stats'], { env: shared }).stdout.match(/(?<=_cache_hit\t)\d+/g);
      return counts.reduce((sum, hits) => sum + Number(hits), 0);
    },
  };
}

const ROWS = [
  ['direct', '--launcher ccache', ['--launcher', 'ccache'], {}],
  ['direct', 'CC="ccache clang"', ['CC=ccache clang'], {}],
  ['make', '/usr/lib/ccache on PATH', [], MASQUERADE],
  ['Module::Build', 'MODMAKE_LAUNCHER', [], { MODMAKE_LAUNCHER: 'ccache' }],
];

for (const [builder, way, words, env] of ROWS) {
  test(`with ${way}, ccache serves a build, and a changed header is still noticed (${builder})`, needsTools, (t) => {
    const { top, install, ccacheHits } = machine(t, builder);
    assert.equal(install(words, { ...env, MODMAKE_CACHE: join(top, 'other') }), 'miss 1');
    assert.equal(install(words, env), 'miss 1');
    assert.equal(ccacheHits(), 1);
    assert.equal(install(words, env), 'hit 1');
    writeFiles(top, { 'include/answer.h': '#define ANSWER 2\n' });
    assert.equal(install(words, env), 'miss 2');
  });
}

test('a ccache that a script hides does not break the build, nor hide its headers', needsTools, (t) => {
  const { top, install, program } = machine(t, 'Module::Build');
  const env = { CC: program('cc', 'exec ccache gcc "$@"') };
  assert.equal(install([], env), 'miss 1');
  writeFiles(top, { 'include/answer.h': '#define ANSWER 2\n' });
  assert.equal(install([], env), 'miss 2');
});

test('a build whose headers cannot be seen is not cached', needsTools, (t) => {
  const { top, install, program } = machine(t, 'Module::Build');
  assert.equal(install([], { CC: program('cc', 'unset SUNPRO_DEPENDENCIES; exec gcc "$@"') }), 'miss 1');
  assert.deepEqual(readdirSync(join(top, 'cache/v1/builds')), []);
});

test('a new compiler behind /usr/lib/ccache makes a build stale', needsTools, (t) => {
  const { top, install, program } = machine(t, 'direct');
  const compiler = program('bin/gcc', 'exec /usr/bin/gcc "$@"');
  const env = { PATH: `/usr/lib/ccache:${top}/bin:${process.env.PATH}` };
  install(['CC=gcc'], env);
  writeFiles(top, { 'bin/gcc': `${readFileSync(compiler)}# upgraded\n` });
  assert.equal(install(['CC=gcc'], env), 'miss 1');
});

for (const builder of ['direct', 'make', 'Module::Build']) {
  test(`a compiler that exits with 0 and writes nothing is reported as that (${builder})`, needsTools, (t) => {
    const { status, stderr } = machine(t, builder).attempt(['CC=true']);
    assert.equal(status, 1);
    assert.match(stderr, /exited with status 0, but did not write Fast\.o|exits with status 0 and writes nothing/);
  });
}

for (const builder of ['direct', 'Module::Build']) {
  test(`a linker that exits with 0 and writes nothing is reported as that (${builder})`, needsTools, (t) => {
    const { status, stderr } = machine(t, builder).attempt(['LD=true']);
    assert.equal(status, 1);
    assert.match(stderr, /the linker exited with status 0, but did not write/);
  });
}

test('ccache on PATH does not fail the build of a user with no home folder', needsTools, (t) => {
  const { install } = machine(t, 'Module::Build');
  const homeless = { HOME: '/dev/null/home', CCACHE_DIR: undefined, XDG_CACHE_HOME: undefined };
  assert.equal(install(['--no-cache'], { ...MASQUERADE, ...homeless }), 'undefined 1');
});
