// The order of work, on made-up releases with no processes.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { JobPool } from '../../src/build/pool.ts';
import { Scheduler } from '../../src/jobs/scheduler.ts';

/** `tasksOf({ A: { configure: ['B'] } })`: each release's dependencies by phase. `B?` is one that is installed too. */
function bench({ failing } = {}) {
  const releases = new Map();
  const releaseOf = (name) => releases.get(name) ?? releases.set(name, { name }).get(name);
  const done = [];
  const worker = {
    async perform(node, stage) {
      await null;
      if (node.release.name === failing) throw new Error(failing);
      done.push(`${stage} ${node.release.name}`);
      node.isRead ||= stage === 'configure';
      return { open: 'configure', configure: 'build', build: 'done' }[stage];
    },
    prioritize() {},
    cancel() {},
    onEnded() {},
  };
  const scheduler = new Scheduler(worker, () => {});
  const tasksOf = (graph, more) =>
    Object.entries(graph).map(([name, phases]) => {
      const dependencies = Object.entries(phases).flatMap(([phase, names]) =>
        names.map((each) => ({
          phase,
          provider: releaseOf(each.replace('?', '')),
          alsoMetBy: each.endsWith('?') && 'installed',
        })),
      );
      return { release: releaseOf(name), dependencies, undecidedPhases: [], isToBeBuilt: true, ...more };
    });
  async function finish() {
    do while (scheduler.isBusy) await new Promise(setImmediate);
    while (scheduler.breakCycle());
    return scheduler.nodes.flatMap(({ release, failure }) =>
      failure ? `${release.name} ${failure.error?.code ?? failure.status}` : [],
    );
  }
  return { scheduler, tasksOf, finish, done, builds: () => done.filter((step) => step.startsWith('build')) };
}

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

test('configuring waits for its dependencies and for all that they need to run', async () => {
  const { scheduler, tasksOf, finish, done } = bench();
  scheduler.scheduleProvisional(tasksOf({ A: { configure: ['B'] }, B: { runtime: ['C'] }, C: {} }));
  await finish();
  assert.deepEqual(
    done.filter((step) => /^build|configure A/.test(step)),
    ['build C', 'build B', 'configure A', 'build A'],
  );
});

test('a release that is only to be read is built if another cannot be configured without it', async () => {
  const { scheduler, tasksOf, finish, builds } = bench();
  scheduler.scheduleProvisional(
    tasksOf({ A: { configure: ['B'], runtime: ['C'] }, B: {}, C: {} }, { isToBeBuilt: false }),
  );
  await finish();
  assert.deepEqual(builds(), ['build B']);
});

test('a stage waits while the solver has yet to choose one of its dependencies', async () => {
  const { scheduler, tasksOf, finish, done } = bench();
  scheduler.scheduleProvisional(tasksOf({ A: {} }, { undecidedPhases: ['build'] }));
  await finish();
  assert.deepEqual(done, ['open A', 'configure A']);
});

test('a cycle is an error only if it is of configure or build requirements that nothing installed meets', async () => {
  async function endings(graph) {
    const { scheduler, tasksOf, finish } = bench();
    scheduler.scheduleProvisional(tasksOf(graph));
    return finish();
  }
  assert.deepEqual(await endings({ A: { runtime: ['B'] }, B: { runtime: ['A'] } }), []);
  assert.deepEqual(await endings({ A: { configure: ['B'] }, B: { runtime: ['A'] } }), []);
  assert.deepEqual(await endings({ A: { configure: ['B'] }, B: { build: ['A'] } }), [
    'A prerequisite-cycle',
    'B skipped',
  ]);
  assert.deepEqual(await endings({ A: { configure: ['B'] }, B: { build: ['A?'] } }), []);
});

test('what was built with a release that is not chosen in the end is built again, and nothing else is', async () => {
  const { scheduler, tasksOf, finish, builds } = bench();
  const others = { Top: { build: ['A'] }, Apart: {} };
  scheduler.scheduleProvisional(tasksOf({ ...others, A: { build: ['B2'] }, B2: {} }));
  await finish();
  const before = builds().length;
  scheduler.scheduleFinal(tasksOf({ ...others, A: { build: ['B1'] }, B1: {} }), () => false);
  await finish();
  assert.deepEqual(builds().slice(before), ['build B1', 'build A', 'build Top']);
});

test('the failure of a release that is not chosen in the end does not count', async () => {
  const { scheduler, tasksOf, finish } = bench({ failing: 'B2' });
  scheduler.scheduleProvisional(tasksOf({ A: { configure: ['B2'] }, B2: {} }));
  assert.deepEqual(await finish(), ['A skipped', 'B2 failed']);
  scheduler.scheduleFinal(tasksOf({ A: { configure: ['B1'] }, B1: {} }), () => false);
  assert.deepEqual([await finish(), scheduler.nodes.map(({ next }) => next)], [[], ['done', 'done']]);
});
