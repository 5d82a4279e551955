// MODMAKE_STRESS=1 sends 50 kills to a sync that changes 20 distributions, in place of 4 to one that changes 3.
import assert from 'node:assert/strict';
import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { isDeepStrictEqual } from 'node:util';
import { application, contentsBelow } from '../support/application.js';
import { projectRoot, succeed } from '../support/helpers.js';
import { modmakeAsync } from '../support/mirror.js';

const [KILLS, DISTRIBUTIONS] = process.env.MODMAKE_STRESS ? [50, 20] : [4, 3];
const BROKEN = { name: 'Broken', before: 'die "no libfrob here\\n";' };

function syncedWithOld(t) {
  const app = application(t, "requires 'Old';\n", [
    { name: 'Old' },
    { name: 'Good' },
    BROKEN,
    { name: 'Needy', requires: { Broken: '0' } },
  ]);
  app.modmake(['sync']);
  return app;
}

test('a failed build changes nothing', (t) => {
  const app = syncedWithOld(t);
  const before = app.contents();
  const { status, stderr } = app.attempt(['add', 'Good', 'Needy']);
  assert.match(
    stderr,
    /Failed Broken-1\.00\n.*no libfrob here.*required by: Needy-1\.00.*failed: nothing was changed\n$/s,
  );
  assert.deepEqual([status, app.contents()], [1, before]);
});

test('--keep-going installs the rest after a failed build, and leaves the lockfile alone', (t) => {
  const app = syncedWithOld(t);
  app.write({ cpanfile: "requires 'Good';\nrequires 'Needy';\n" });
  assert.equal(app.attempt(['sync', '--keep-going']).status, 1);
  assert.deepEqual([app.modules(), app.locked()], [['Good 1.00', 'Old 1.00'], ['Old-1.00']]);
});

test('an installed release is not reported as skipped when the upgrade of its configure dependency fails', (t) => {
  const app = application(t, "requires 'User';\n", [
    { name: 'Tool' },
    { name: 'User', configureRequires: { Tool: '0' } },
  ]);
  app.modmake(['sync']);
  app.mirror.add({ name: 'Tool', version: '2.00', before: 'die "no libfrob here\\n";' });
  app.write({ cpanfile: "requires 'User';\nrequires 'Tool', '2.00';\n" });
  const { status, stderr } = app.attempt(['sync', '--keep-going']);
  assert.match(stderr, /Failed Tool-2\.00/);
  assert.doesNotMatch(stderr, /skipped/i);
  assert.deepEqual([status, app.modules()], [1, ['Tool 1.00', 'User 1.00']]);
});

test('an install hook that fails is run again by the next sync', (t) => {
  const rule =
    'sub MY::postamble { "install ::\\n\\ttest -z \\"\\$\\$REFUSE\\"\\n\\ttouch \'\\$(INSTALL_BASE)/ran\'\\n" }';
  const app = application(t, "requires 'Hooked';\n", [{ name: 'Hooked', before: rule }]);
  const { status, stderr } = app.attempt(['sync'], { env: { REFUSE: '1' } });
  assert.match(stderr, /Hooked-1\.00/);
  assert.deepEqual([status, app.locked(), app.has('local/ran')], [1, ['Hooked-1.00'], false]);
  assert.deepEqual([app.changes(['sync']), app.has('local/ran')], [['repair Hooked-1.00'], true]);
  rmSync(app.path('local/.modmake'), { recursive: true });
  assert.deepEqual(app.changes(['sync']), []);
});

test('of two commands at once, neither loses the work of the other', async (t) => {
  const app = application(t, '', [{ name: 'One' }, { name: 'Two' }]);
  const results = await Promise.all(['One', 'Two'].map((name) => modmakeAsync(['add', name], app.options())));
  for (const { status, output } of results) assert.equal(status, 0, output);
  assert.deepEqual(
    [app.locked(), app.modules()],
    [
      ['One-1.00', 'Two-1.00'],
      ['One 1.00', 'Two 1.00'],
    ],
  );
});

test('a kill or a full disk leaves the old set or the new', (t) => {
  const names = Array.from({ length: DISTRIBUTIONS }, (_, index) => `Part${index}`);
  const release = (version) => (name) => ({
    name,
    version,
    provides: { [name]: version, [`${name}::Only${version[0]}`]: version },
  });
  const app = application(t, names.map((name) => `requires '${name}';\n`).join(''), names.map(release('1.00')));
  app.modmake(['sync']);
  app.mirror.add(...names.map(release('2.00')));
  const backup = join(app.top, 'backup');
  succeed(['cp', '-a', app.root, backup]);
  const state = () => ({ tree: contentsBelow(app.path('local')), lock: app.read('cpanfile.snapshot') });
  function updateWith(fault) {
    rmSync(app.root, { recursive: true });
    succeed(['cp', '-a', backup, app.root]);
    const NODE_OPTIONS = `--require "${join(projectRoot, 't/support/fault-at.cjs')}"`;
    return app.attempt(['update'], { env: { NODE_OPTIONS, FAULT_FOLDER: app.root, ...fault } });
  }
  const countWith = (fault) => Number(/(\d+) changes\n$/.exec(updateWith(fault).stderr)[1]);
  const old = state();
  const operations = countWith({});
  const fresh = state();
  assert.equal(app.modules().filter((module) => module.endsWith(' 2.00')).length, 2 * DISTRIBUTIONS);

  const endings = [];
  for (let kill = 1; kill <= KILLS; kill++) {
    assert.equal(updateWith({ FAULT_AT: `${Math.round((kill * (operations - 1)) / KILLS)}` }).signal, 'SIGKILL');
    app.modmake(['run', 'true']);
    const isOld = isDeepStrictEqual(state().tree, old.tree);
    assert.deepEqual(isOld ? state() : state().tree, isOld ? old : fresh.tree);
    endings.push(isOld ? 'old' : 'new');
    if (kill < KILLS - 1 && !process.env.MODMAKE_STRESS) continue;
    app.modmake(['sync', '--frozen']);
    assert.deepEqual(state(), state().lock === old.lock ? old : fresh);
    assert.deepEqual(readdirSync(app.root), ['cpanfile', 'cpanfile.snapshot', 'cpanfile.sums', 'local']);
  }
  t.diagnostic(`${operations} operations; ${endings.join(' ')}`);
  assert.deepEqual([...new Set(endings)], ['old', 'new']);

  const writes = countWith({ FAULT_CODE: 'ENOSPC' });
  for (const at of [4, Math.round(writes / 2)]) {
    const { status, stderr } = updateWith({ FAULT_CODE: 'ENOSPC', FAULT_AT: `${at}` });
    assert.match(stderr, /no space left on device; nothing was changed/);
    assert.deepEqual([status, app.contents()], [1, contentsBelow(backup)]);
  }
});
