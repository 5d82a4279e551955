import assert from 'node:assert/strict';
import { test } from 'node:test';
import { parseDepfile } from '../../src/build/depfile.ts';
import { JobPool } from '../../src/build/pool.ts';
import { runSteps } from '../../src/build/runner.ts';
import { dependenciesOf } from '../../src/build/step-graph.ts';
import { MemoryFileSystem } from '../../src/fs/memory-file-system.ts';

const step = (output, inputs, action = 'join') => ({
  id: output,
  description: output,
  action,
  inputs,
  outputs: [output],
  after: [],
});

function workshop(files) {
  const fs = new MemoryFileSystem();
  fs.makeDirectory('/w');
  for (const [name, text] of Object.entries(files)) fs.writeFile(`/w/${name}`, text);
  async function run(steps, { setting = '', during = () => ({}) } = {}) {
    const reasons = {};
    const perform = async ({ id, inputs, action }, reason) => {
      reasons[id] = reason;
      if (action === 'fail') throw new Error(`${id} failed`);
      fs.writeFile(`/w/${id}`, inputs.map((path) => String(fs.readFile(`/w/${path}`)).trim()).join('+'));
      return during();
    };
    await runSteps(steps, { fs, folder: '/w', globalKey: setting, perform, mayRemove: (path) => path !== 'kept' });
    return reasons;
  }
  return { fs, run };
}

const chain = [step('c', ['b']), step('b', ['a'])];

test('steps run after those that make their inputs, and only once', async () => {
  const { fs, run } = workshop({ a: 'A' });
  assert.deepEqual(Object.keys(await run(chain)), ['b', 'c']);
  assert.equal(String(fs.readFile('/w/c')), 'A');
  assert.deepEqual(await run(chain), {});
});

test('content decides where dates disagree, even within one clock tick', async (t) => {
  t.mock.timers.enable({ apis: ['Date'], now: 2e12 });
  const { fs, run } = workshop({ a: 'A' });
  await run(chain);
  fs.setModifiedTime('/w/a', 5e12);
  assert.deepEqual(await run(chain), {});
  fs.writeFile('/w/a', 'B');
  fs.setModifiedTime('/w/a', 1000);
  assert.deepEqual(await run(chain), { b: 'a changed', c: 'b changed' });
});

test('an output that comes out the same stops the rebuilding there', async () => {
  const { fs, run } = workshop({ a: 'A' });
  await run(chain);
  fs.writeFile('/w/a', 'A\n');
  assert.deepEqual(await run(chain), { b: 'a changed' });
});

test('each step can say why it runs', async () => {
  const { fs, run } = workshop({ a: 'A', x: 'X' });
  assert.deepEqual(await run([step('b', ['a'])]), { b: 'it has not been built yet' });
  assert.deepEqual(await run([step('b', ['a'], 'other')]), { b: 'its command changed' });
  assert.deepEqual(await run([step('b', ['a', 'x'], 'other')]), { b: 'x is a new input' });
  fs.removeFile('/w/b');
  assert.deepEqual(await run([step('b', ['a', 'x'], 'other')]), { b: 'b is missing' });
});

test('a failure stops what depends on it, and what succeeded is remembered', async () => {
  const { run } = workshop({ a: 'A' });
  await assert.rejects(run([step('b', ['a']), step('c', ['b'], 'fail'), step('d', ['c'])]), /c failed/);
  assert.deepEqual(Object.keys(await run([step('b', ['a']), step('c', ['b']), step('d', ['c'])])), ['c', 'd']);
});

test('outputs of steps that have left the plan are removed, where that is allowed', async () => {
  const { fs, run } = workshop({ a: 'A' });
  await run([step('gone', ['a']), step('kept', ['a'])]);
  await run([]);
  assert.deepEqual([Boolean(fs.stat('/w/gone')), Boolean(fs.stat('/w/kept'))], [false, true]);
});

test('a damaged history counts as none', async () => {
  const { fs, run } = workshop({ a: 'A' });
  await run(chain);
  for (const text of ['{"format":1,"sta', '', 'null', '{"format":1,"state":5}', '{"format":1,"state":{"steps":{}}}']) {
    fs.writeFile('/w/.modmake/build.json', text);
    assert.deepEqual(Object.keys(await run(chain)), ['b', 'c'], text);
  }
});

test('every step runs again in another setting, and one that failed says so', async () => {
  const { fs, run } = workshop({ a: 'A' });
  await run(chain);
  assert.deepEqual(Object.keys(await run(chain, { setting: 'other' })), ['b', 'c']);
  assert.deepEqual(await run(chain, { setting: 'other' }), {});
  fs.writeFile('/w/a', 'longer');
  await assert.rejects(run(chain, { setting: 'other', during: () => assert.fail() }));
  assert.equal((await run(chain, { setting: 'other' })).b, 'it did not finish last time');
});

test('a header that is saved while its step runs counts as changed', async (t) => {
  t.mock.timers.enable({ apis: ['Date'], now: 1e12 });
  const { fs, run } = workshop({ a: 'A', header: 'old' });
  const steps = [step('b', ['a'])];
  const saveHeader = () => {
    t.mock.timers.tick(10);
    fs.writeFile('/w/header', 'new');
    return { inputs: ['header'] };
  };
  await run(steps, { during: saveHeader });
  assert.deepEqual(await run(steps, { during: () => ({ inputs: ['header'] }) }), { b: 'header changed' });
  assert.deepEqual(await run(steps), {});
});

test('a plan refuses two makers of one file, and a cycle', () => {
  assert.throws(() => dependenciesOf([step('a', []), { ...step('a', []), id: 'again' }]), /both .* make a/);
  assert.throws(() => dependenciesOf([step('a', ['b']), step('b', ['a'])]), /a needs b needs a/);
});

test('the pool runs as many jobs at once as it has places', async () => {
  const pool = new JobPool(3);
  let [running, most] = [0, 0];
  const job = async () => {
    most = Math.max(most, ++running);
    await new Promise(setImmediate);
    running--;
  };
  await Promise.all(Array.from({ length: 10 }, () => pool.run(job)));
  assert.equal(most, 3);
});

test('depfiles are read as compilers write them', () => {
  const text = 'a\\ b.o: a\\ b.c \\\n  inc/x\\#1.h cost$$x.h \\\r\n c:d.h\ninc/x.h:\n';
  assert.deepEqual(parseDepfile(text), ['a b.c', 'inc/x#1.h', 'cost$x.h', 'c:d.h']);
});
