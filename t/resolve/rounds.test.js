// The resolver and the order of work, on made-up releases with no processes.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { JobPool } from '../../src/build/pool.ts';
import { satisfies } from '../../src/perl/version.ts';
import { Bindings } from '../../src/resolve/bindings.ts';
import { Chooser } from '../../src/resolve/chooser.ts';
import { WorkQueue } from '../../src/resolve/queue.ts';
import { Round } from '../../src/resolve/round.ts';
import { ModmakeError } from '../../src/support/errors.ts';

/** `world` is `{ 'A-1': { provides, configure, build, runtime } }`. A release provides its own name by default. */
function releasesOf(world) {
  return Object.entries(world).map(([name, { provides, ...needs }]) => {
    const [distribution, version] = name.split('-');
    return {
      name,
      distribution,
      origin: { kind: 'mirror', pathname: name },
      holds: provides ?? { [distribution]: version },
      needs,
    };
  });
}

async function resolve(
  world,
  wanted,
  { core = {}, locked = [], keepGoing = true, failing, pause = async () => {} } = {},
) {
  const releases = releasesOf(world);
  const source = {
    async find(module, range) {
      await pause();
      const found = releases.findLast(({ holds }) => module in holds && satisfies(holds[module], range));
      if (!found) throw new ModmakeError('no-such-version', `no ${module} ${range}`);
      return { ...found, provides: { [module]: found.holds[module] } };
    },
  };
  const goal = {
    releases: [],
    wants: Object.entries(wanted).map(([module, range]) => ({ module, range, wantedBy: 'cpanfile' })),
    locked: releases
      .filter(({ name }) => locked.includes(name))
      .map((release) => ({ ...release, provides: release.holds })),
    source,
    whenUnknown: 'find',
    through: 'build',
    keepGoing,
  };
  const installed = {
    find: async (module) => (module in core ? { isCore: true, version: async () => core[module] } : undefined),
  };
  const chooser = new Chooser(goal, installed);
  const bindings = new Bindings(goal, chooser);
  for (;;) {
    const done = [];
    const nothing = () => {};
    const worker = { lackedBy: () => ({}), adopt: nothing, hurry: nothing, stop: nothing, ended: nothing };
    worker.perform = async ({ release: { name, holds, needs } }, stage) => {
      await pause();
      if (name === failing) throw new ModmakeError('step-failed', name);
      done.push(`${stage} ${name}`);
      const { configure = {}, ...later } = needs;
      if (stage === 'open') return { next: 'configure', needs: { configure } };
      return stage === 'configure' ? { next: 'build', provides: holds, needs: later } : { next: 'done' };
    };
    const round = new Round(goal, worker, chooser, bindings);
    await round.run();
    const conflicts = await bindings.review(round.nodes, round.wantsOn);
    if (conflicts === 'again') continue;
    const errors = [...conflicts, ...round.unmet, ...round.nodes.map(({ ending }) => ending ?? {})].flatMap(
      ({ error }) => error ?? [],
    );
    return { chosen: round.nodes.map(({ release }) => release.name).sort(), errors, done, nodes: round.nodes };
  }
}

test('a queue releases those that wait, and finds a circle', () => {
  const queue = new WorkQueue();
  queue.enqueue('a');
  queue.enqueue('b', 'a');
  queue.enqueue('tail', 'x');
  queue.enqueue('x', 'y');
  queue.enqueue('y', 'x');
  assert.deepEqual([queue.dequeue(), queue.isIdle], [['a'], false]);
  queue.finish('a');
  assert.deepEqual([queue.release('a'), queue.isIdle, queue.findCircle()], [['b'], true, ['x', 'y']]);
});

test('a free slot goes to the most urgent job', async () => {
  const [pool, order] = [new JobPool(1), []];
  const urgent = pool.viewFor({ urgency: () => 10 });
  const job = (name) => async () => void order.push(name);
  await Promise.all([
    pool.run(job('first')),
    pool.run(job('light')),
    pool.run(job('heavy'), 5),
    urgent.run(job('urgent')),
  ]);
  assert.deepEqual(order, ['first', 'urgent', 'heavy', 'light']);
});

test('configuring waits for its needs and for all that they need to run', async () => {
  const { done } = await resolve(
    { 'A-1': { configure: { B: '0' } }, 'B-1': { runtime: { C: '0' } }, 'C-1': {} },
    { A: '0' },
  );
  assert.deepEqual(
    done.filter((step) => /^build|configure A/.test(step)),
    ['build C-1', 'build B-1', 'configure A-1', 'build A-1'],
  );
});

test("a circle is an error only if it is of configure or build needs that perl's core does not meet", async () => {
  const circle = (first, second) => ({ 'A-2': { [first]: { B: '1' } }, 'B-2': { [second]: { A: '1' } } });
  const errorsOf = async (...args) => (await resolve(...args)).errors.map(({ code }) => code);
  assert.deepEqual(await errorsOf(circle('runtime', 'runtime'), { A: '2' }), []);
  assert.deepEqual(await errorsOf(circle('configure', 'runtime'), { A: '2' }), []);
  assert.deepEqual(await errorsOf(circle('configure', 'build'), { A: '2' }), ['prerequisite-cycle']);
  assert.deepEqual(await errorsOf(circle('configure', 'build'), { A: '2' }, { core: { A: '1' } }), []);
});

test('a pin on one package binds its whole distribution', async () => {
  const world = {
    'T-2': { provides: { T: '2', Stash: '2' } },
    'T-3': { provides: { T: '3', Stash: '3' } },
    'U-1': { runtime: { T: '== 2' } },
  };
  assert.deepEqual((await resolve(world, { Stash: '0', T: '== 2' })).chosen, ['T-2']);
  assert.deepEqual((await resolve(world, { Stash: '0', U: '0' })).chosen, ['T-2', 'U-1']);
});

test("an index's stale row does not take a distribution back", async () => {
  const world = { 'T-1': { provides: { T: '1', Old: '1' } }, 'T-2': { provides: { T: '2' } } };
  const { chosen, errors } = await resolve(world, { Old: '0', T: '2' });
  assert.equal(chosen.length, 1);
  assert.match(errors[0].message, /no release of T meets every need/);
});

test('a locked release stays unless a range rules it out, and then only it moves', async () => {
  const world = { 'A-1': {}, 'A-2': {}, 'B-1': {}, 'B-2': {}, 'N-1': { runtime: { A: '2', B: '0' } } };
  const locked = ['A-1', 'B-1'];
  assert.deepEqual((await resolve(world, { A: '0', B: '0' }, { locked })).chosen, locked);
  assert.deepEqual((await resolve(world, { A: '0', B: '0', N: '0' }, { locked })).chosen, ['A-2', 'B-1', 'N-1']);
});

test('the failure of a release that a later want rules out does not end the run', async () => {
  const world = { 'A-1': {}, 'A-2': {}, 'B-1': { runtime: { C: '0' } }, 'C-1': { runtime: { A: '< 2' } } };
  const { chosen, errors } = await resolve(world, { A: '0', B: '0' }, { keepGoing: false, failing: 'A-2' });
  assert.deepEqual([chosen, errors], [['A-1', 'B-1', 'C-1'], []]);
});

test('a conflict shows who wants what', async () => {
  const world = { 'A-1': { runtime: { C: '< 2' } }, 'B-1': { runtime: { C: '2' } }, 'C-1': {}, 'C-2': {} };
  const { errors } = await resolve(world, { A: '0', B: '0' });
  assert.match(errors[0].message, /\n {2}A-1 wants C < 2\n {2}B-1 wants C 2\n/);
});

test("a release may not hide a copy in perl's core behind one that is too old for another", async () => {
  const world = { 'Old-1': { provides: { Old: '1', Shared: '1' } }, 'User-1': { runtime: { Shared: '2' } } };
  const { errors } = await resolve(world, { Old: '0', User: '0' }, { core: { Shared: '3' } });
  assert.match(errors[0].message, /User-1 wants Shared 2\n {2}Old-1 has Shared 1/);
});

test('an answer meets every range, and does not depend on the order in which jobs end', async () => {
  const names = ['A', 'B', 'C', 'D', 'E'];
  const range = fc.constantFrom('0', '0', '0', '1', '2', '< 3', '!= 3', '== 1', '<= 2');
  const needs = fc.dictionary(fc.constantFrom(...names), range, { maxKeys: 2, noNullPrototype: true });
  const world = fc.record(
    Object.fromEntries(
      names.flatMap((name) => [1, 2, 3].map((version) => [`${name}-${version}`, fc.record({ runtime: needs })])),
    ),
  );
  const pauses = fc.array(fc.nat(12), { minLength: 5, maxLength: 23 });
  const pauseBy = (turns) => {
    let asked = 0;
    return async () => {
      for (let turn = turns[asked++ % turns.length] * 4; turn > 0; turn--) await null;
    };
  };
  let answered = 0;
  const property = fc.asyncProperty(world, needs, pauses, pauses, async (releases, wanted, ...orders) => {
    const [one, other] = await Promise.all(orders.map((turns) => resolve(releases, wanted, { pause: pauseBy(turns) })));
    assert.equal(one.errors.length > 0, other.errors.length > 0);
    if (one.errors.length > 0) return;
    answered++;
    assert.deepEqual(one.chosen, other.chosen);
    const versions = Object.fromEntries(one.chosen.map((name) => name.split('-')));
    assert.equal(Object.keys(versions).length, one.chosen.length);
    // What a release asks of itself is no need.
    const needsOf = (name) => ({ ...releases[name].runtime, [name[0]]: '0' });
    for (const ranges of [wanted, ...one.chosen.map(needsOf)]) {
      for (const [module, needed] of Object.entries(ranges))
        assert.ok(module in versions && satisfies(versions[module], needed));
    }
  });
  await fc.assert(property, { seed: 14, numRuns: 400 });
  assert.ok(answered > 200, `${answered}`);
});
