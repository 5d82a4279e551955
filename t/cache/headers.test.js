import assert from 'node:assert/strict';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { headerRecipe } from '../../src/builders/precompiled/recipe.ts';
import { StoredHeader } from '../../src/builders/precompiled/store.ts';
import { LOADS_XS, moduleText, xsText } from '../support/distributions.js';
import { modmake, run, scratch, succeed, writeFiles } from '../support/helpers.js';

const PERLS = '#include "EXTERN.h"\n#include "perl.h"\n';
const withGcc = { skip: /clang/i.test(succeed(['cc', '--version']).stdout) && 'only GCC gets a precompiled header' };

test('a recipe has the flags and macros that bear on perl.h', () => {
  const words = '-c -I. -D_GNU_SOURCE -O2 -g -DVERSION="1" -fPIC -I/core -MD -MF a.dep -o a.o'.split(' ');
  const cxx = '#ifdef __cplusplus\nextern "C" {\n#endif\n';
  const start = `/* a\n b */\n#line 1 "a.xs"\n${cxx}#define PERL_NO_GET_CONTEXT // quicker\n#define OWN 1\n${PERLS}`;
  assert.deepEqual(headerRecipe(words, start.replaceAll('\n', '\r\n')), {
    flags: ['-O2', '-g', '-fPIC', '-D_GNU_SOURCE', '-DPERL_NO_GET_CONTEXT='],
    includeFolders: ['.', '/core'],
  });
});

test('there is no recipe for a source that does anything before perl.h, nor for a flag that is not known', () => {
  const starts = ['#include <stdio.h>\n', '#pragma pack(1)\n', '#if 0\n', '#undef linux\n', 'int early;\n'];
  const sources = [
    ...starts.map((start) => start + PERLS),
    PERLS.replace('\n', '\n#define PERL_CORE\n'),
    `/*\n${PERLS}*/`,
  ];
  for (const source of sources) assert.equal(headerRecipe(['-c'], source), undefined, source);
  for (const flag of ['-include', '-isystem', '-Wp,-DX', '-UX', '-g3', '-flto', '-fshort-enums', '-I-', '@more']) {
    assert.equal(headerRecipe(['-c', flag], PERLS), undefined, flag);
  }
});

test('a header is precompiled on its third use, and again after it or a source has changed', withGcc, async (t) => {
  const core = scratch(t, { 'EXTERN.h': '', 'perl.h': '#include "config.h"\n', 'config.h': 'int one;\n' });
  const folder = join(scratch(t), 'header');
  const compile = async (words) => run(['cc', `-I${core}`, ...words]).status === 0;
  const isUsed = async () =>
    (await new StoredHeader(folder).sources(compile))?.includes(join(core, 'config.h')) ?? false;
  const nextUses = async () => [await isUsed(), await isUsed(), await isUsed(), await isUsed()];
  const header = join(folder, 'EXTERN.h.gch');
  const changes = [
    () => {},
    () => writeFiles(core, { 'config.h': 'int two;\n' }),
    () => writeFileSync(header, readFileSync(header).fill('X', 5000, 5010)),
    () => writeFiles(folder, { 'note.json': '{' }),
    () => rmSync(header),
  ];
  for (const change of changes) {
    change();
    assert.deepEqual(await nextUses(), [false, false, true, true], String(change));
  }
  assert.deepEqual(readdirSync(folder).sort(), ['EXTERN.h.gch', 'note.json']);
});

test('a build with a precompiled perl.h gives the same objects, and the same errors', withGcc, (t) => {
  const part = (name) => `${PERLS}IV ${name}(pTHX_ SV *value) { return SvIV(value); }\n`;
  const top = scratch(t, {
    'Makefile.PL': `use ExtUtils::MakeMaker; WriteMakefile(NAME => 'Fast', VERSION => 1, OBJECT => '$(O_FILES)', INC => '-I.');`,
    'lib/Fast.pm': moduleText('Fast', '1', LOADS_XS),
    'Fast.xs': xsText('Fast', '42'),
    ...Object.fromEntries(['a', 'b', 'c'].map((name) => [`${name}.c`, part(name)])),
  });
  const cache = scratch(t);
  const build = (env = { MODMAKE_CACHE: cache }) => modmake(['build', '-v', '-j', '1'], { cwd: top, env });
  const usesHeader = (said) => new RegExp(`-I${cache}/v1/headers/.* a\\.c `).test(said.stderr);
  function rebuilt(env) {
    rmSync(join(top, 'a.o'));
    return [usesHeader(build(env)), readFileSync(join(top, 'a.o'))];
  }
  assert.equal(build().status, 0);
  const [, plain] = rebuilt({ MODMAKE_CACHE: '/dev/null/cache' });
  assert.deepEqual(rebuilt(), [true, plain]);
  const listing = readFileSync(join(top, '.modmake/a.o.dep'), 'utf8');
  assert.deepEqual([listing.includes('/stdio.h'), listing.includes(cache)], [true, false]);

  writeFiles(top, { 'a.c': `${PERLS}int broken = ;\n` });
  assert.match(build().stderr, new RegExp(`failed to compile a\\.c \\(status 1\\)\\n\\$ (?!.*${cache}).*\\n.*a\\.c:3`));

  writeFiles(top, { 'a.c': part('a'), 'sys/types.h': '#error "the distribution\'s own"\n' });
  assert.match(build().stderr, /sys\/types\.h.*the distribution's own/);
});
