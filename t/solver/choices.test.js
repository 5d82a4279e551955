// What the solver prefers, and how it explains itself.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { explainDecimals } from '../../src/perl/version.ts';
import { explain, explanationLines } from '../../src/solver/explain.ts';
import { solve } from '../../src/solver/solve.ts';
import { universe } from '../support/universe.js';

/** The names of the releases, or the lines that explain the conflict. */
function answer(specs, required, options) {
  const { problem, provider } = universe(specs, options);
  const { releases, conflict } = solve(problem(required), provider);
  return conflict ? explanationLines(explain(conflict)) : releases.map(({ name }) => name).sort();
}

test('a range on one package binds its whole distribution', () => {
  const specs = {
    'T-2': { provides: { T: '2', Stash: '2' } },
    'T-3': { provides: { T: '3', Stash: '3' } },
    'U-1': { requires: { T: '== 2' } },
  };
  assert.deepEqual(answer(specs, { Stash: '0', T: '== 2' }), ['T-2']);
  assert.deepEqual(answer(specs, { Stash: '0', U: '0' }), ['T-2', 'U-1']);
});

test('the requirements of a release that is given up do not count', () => {
  const specs = {
    'Aa-1': { requires: { Bb: '2' } },
    'Aa-2': { requires: { Bb: '< 2' } },
    'Bb-1': {},
    'Bb-2': {},
    'Cc-1': { requires: { Aa: '< 2' } },
  };
  assert.deepEqual(answer(specs, { Aa: '0', Cc: '0' }), ['Aa-1', 'Bb-2', 'Cc-1']);
});

test("a release's upper bound holds its dependency back, rather than an older release being chosen", () => {
  const specs = {
    'Host-8': {},
    'Host-9': {},
    'Plugin-1': { requires: { Host: '0' } },
    'Plugin-2': { requires: { Host: '< 9' } },
  };
  assert.deepEqual(answer(specs, { Host: '0', Plugin: '0' }), ['Host-8', 'Plugin-2']);
});

test('a locked release stays unless a range rules it out, and then only it moves', () => {
  const specs = { 'A-1': {}, 'A-2': {}, 'B-1': {}, 'B-2': {}, 'N-1': { requires: { A: '2', B: '0' } } };
  const locked = ['A-1', 'B-1'];
  assert.deepEqual(answer(specs, { A: '0', B: '0' }, { locked }), locked);
  assert.deepEqual(answer(specs, { A: '0', B: '0', N: '0' }, { locked }), ['A-2', 'B-1', 'N-1']);
});

test('a conflict reads from the cpanfile down, with the releases that agree on one line', () => {
  const specs = {
    'A-1': { requires: { Mid: '0' } },
    'A-2': { requires: { Mid: '0' } },
    'Mid-1': { requires: { C: '< 2' } },
    'B-1': { requires: { C: '2' } },
    'C-1': {},
    'C-2': {},
    'Idle-1': {},
  };
  assert.deepEqual(answer(specs, { A: '0', B: '0', Idle: '0' }), [
    'cpanfile requires A',
    '  A-2 and A-1 require Mid',
    '    Mid-1 requires C < 2',
    'cpanfile requires B',
    '  B-1 requires C 2',
    'C-2 has C 2',
    'C-1 has C 1',
  ]);
});

test("a release may not hide a module of perl's core behind one that is too old for another", () => {
  const specs = { 'Old-1': { provides: { Old: '1', Shared: '1' } }, 'User-1': { requires: { Shared: '2' } } };
  assert.deepEqual(answer(specs, { Old: '0', User: '0' }, { installed: { Shared: '3' } }), [
    'cpanfile requires Old',
    'cpanfile requires User',
    '  User-1 requires Shared 2',
    'Old-1 has Shared 1',
  ]);
});

test('a version that only looks as if it were in the range is explained', () => {
  assert.match(explainDecimals('0.104', '>= 0.98'), /as decimal numbers, so 0\.104 is lower than 0\.98 \(0\.980\)$/);
  assert.match(explainDecimals('1.9', '< 1.10'), /1\.9 \(1\.90\) is higher than 1\.10$/);
  assert.equal(explainDecimals('2.004004', '>= 2.005'), undefined);
  assert.deepEqual(
    [explainDecimals('0.97', '0.98'), explainDecimals('0.99', '0.98'), explainDecimals(null, '1')],
    [undefined, undefined, undefined],
  );
});
