import assert from 'node:assert/strict';
import { test } from 'node:test';
import { createContext } from '../../src/builders/context.ts';
import { fingerprintOf, MachineInputs, whyStale } from '../../src/cache/fingerprint.ts';
import { cleanEnv } from '../support/helpers.js';

test('an input that cannot be read never matches in a later run', () => {
  const newRun = () => new MachineInputs(createContext({ env: cleanEnv }), { destdir: '' }, 'a perl').observe;
  const reasonFor = (name) => whyStale(fingerprintOf([name], newRun()), newRun());
  assert.deepEqual(['the perl', 'the umask'].map(reasonFor), [undefined, 'the umask changed']);
});
