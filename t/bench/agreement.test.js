import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertAgreement, treeResult } from '../../bench/results.js';
import { needsGroff } from '../support/groff.js';
import { scratch } from '../support/helpers.js';

test('the benchmarks accept only trees that differ in nothing but typography', needsGroff, (t) => {
  const stock = { 'lib/A.pm': '1;\n', 'man/man3/A.3': '.TH A 3\n.SH NAME\nsome words\n' };
  const compareWith = (changes) => () =>
    assertAgreement(treeResult(scratch(t, stock)), treeResult(scratch(t, { ...stock, ...changes })));
  assert.doesNotThrow(compareWith({ 'man/man3/A.3': '.TH A 3\n.SH NAME\n.B some\nwords\n', '.modmake/state': '' }));
  assert.throws(compareWith({ 'man/man3/A.3': '.TH A 3\n.SH NAME\nother words\n' }), /A\.3/);
  assert.throws(compareWith({ 'lib/A.pm': '2;\n' }), /A\.pm/);
  assert.throws(compareWith({ 'lib/B.pm': '' }), /B\.pm: stock has nothing/);
  assert.throws(() => assertAgreement(new Map(), new Map()), /no result/);
});
