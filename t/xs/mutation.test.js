import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { MemoryFileSystem } from '../../src/fs/memory-file-system.ts';
import { XsError } from '../../src/xs/diagnostics.ts';
import { translateXs } from '../../src/xs/translate.ts';
import { Typemaps } from '../../src/xs/typemaps.ts';
import { MODULE, target } from '../support/xs.js';

const SEED = Number(process.env.XS_SEED ?? 5036);

// Without its INCLUDE lines, so that no mutation runs a command.
const XS = readFileSync(join(import.meta.dirname, 'fixtures', 'Keywords.xs'), 'utf8').replace(/^INCLUDE.*\n/gm, '');
const TYPEMAP = readFileSync(join(target.config.privlibexp, 'ExtUtils', 'typemap'), 'utf8');

const FRAGMENTS = [
  ...'()[]{}"\'\\,;=+&*:#$@\0\t\ré',
  ...['\n', '\n\n', '\\\n', '...', '/*', '${', 'length(', 'array(', '::', 'OUTLIST ', 'NO_INIT', 'DO_ARRAY_ELEM'],
  ...['#if 1', '#endif', '=pod', 'CASE:', 'CODE:', 'OUTPUT:', 'INPUT', 'BOOT:', 'TYPEMAP: <<E'].map(
    (line) => `\n${line}\n`,
  ),
];

const edit = fc.record({
  at: fc.noBias(fc.nat(100_000)),
  remove: fc.constantFrom(0, 0, 1, 1, 5, 60),
  insert: fc.constantFrom('', ...FRAGMENTS),
});

function mutationsOf(text) {
  const apply = (current, { at, remove, insert }) => {
    const offset = at % current.length;
    return current.slice(0, offset) + insert + current.slice(offset + remove);
  };
  return fc.array(edit, { minLength: 1, maxLength: 8 }).map((edits) => edits.reduce(apply, text));
}

/** Answers every template with nothing, so that no mutation runs as Perl. */
const idlePerl = {
  async run(_args, { host }) {
    const templates = await host('templates', []);
    await host('expanded', [templates.map(() => ({ text: '' }))]);
    return { status: 0, stdout: Buffer.alloc(0), stderr: Buffer.alloc(0) };
  },
};

/** Says whether the input translated. The only failure allowed is a report that points at real lines. */
async function translates(xs, typemap) {
  const fs = new MemoryFileSystem();
  fs.writeFile('/Demo.xs', xs);
  fs.writeFile('/typemap', typemap);
  try {
    await translateXs({ filename: 'Demo.xs', cwd: '/', fs, perl: idlePerl, target });
    return true;
  } catch (error) {
    if (!(error instanceof XsError)) throw error;
    for (const { file, line, source } of error.diagnostics) {
      assert.equal((file === 'Demo.xs' ? xs : typemap).split(/\r\n?|\n/)[line - 1], source.split('\n')[0]);
    }
    return false;
  }
}

async function checkMutations(text, run) {
  const outcomes = new Set();
  const property = fc.asyncProperty(mutationsOf(text), async (mutated) => void outcomes.add(await run(mutated)));
  await fc.assert(property, { seed: SEED, numRuns: 400 });
  assert.equal(outcomes.size, 2, 'some mutations should translate, and some not');
}

test('mutated XS translates or is reported', () => checkMutations(XS, (xs) => translates(xs, TYPEMAP)));

test('a mutated typemap translates or is reported, and survives being written', () =>
  checkMutations(TYPEMAP, (typemap) => {
    const read = Typemaps.fromString(typemap);
    assert.deepEqual(Typemaps.fromString(read.toString()).entries(), read.entries());
    return translates(XS, typemap);
  }));

// A parser that backtracks would take hours over these.
test('long runs of one thing do not hang the parser', { timeout: 120_000 }, async () => {
  const places = [
    (run) => `${MODULE}${run}x\nf()\n`,
    (run) => `${MODULE}void\nf(${run}x) y\n\nvoid\ng(a${run}x)\n`,
    (run) => `${MODULE}void\nf(a)\n  int${run}a ${run}!\n`,
    (run) => `${MODULE}void\nf()\n  CODE:\n#if 1\n ST${run}\n#endif\n  ALIAS: a${run}!\n`,
    (run) =>
      `${MODULE}TYPEMAP: <<E\nW${run}x T_W\nW T_W\nINPUT\nT_W\n x${run}x\nOUTPUT\nT_W\n x${run}x\nE\n\nW\nf(W w)\n`,
  ];
  let translated = 0;
  for (const piece of [' ', 'a', 'a ', '(', ':', '*', '/*', '//', '"', '\\\n', 'ST(', 'a::', '${', '#']) {
    for (const place of places) translated += await translates(place(piece.repeat(100_000)), TYPEMAP);
  }
  assert.ok(translated > 0);
});
