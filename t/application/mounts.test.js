import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { test } from 'node:test';
import { application } from '../support/application.js';
import { modmakePath, run } from '../support/helpers.js';
import { ISOLATED, needsIsolation } from '../support/trees.js';

const FILES = ['cpanfile', 'cpanfile.snapshot', 'cpanfile.sums'];
const MOUNT_EACH = FILES.map((file) => `mount --bind ${file} ${file}`).join(' && ');

function addUnder(t, mounts, flags = '') {
  const app = application(t, '', [{ name: 'Leaf' }]);
  const snapshot = '# carton snapshot format: version 1.0\nDISTRIBUTIONS\n';
  app.write({ 'cpanfile.snapshot': snapshot, 'cpanfile.sums': '', 'local/README': '' });
  const before = app.contents();
  const script = `${mounts} && cd "$PWD" && exec "$0" add Leaf ${flags}`;
  return { app, before, ...run([...ISOLATED, 'sh', '-c', script, modmakePath], app.options()) };
}

const READ_ONLY_FOLDER = 'mount --rbind . "$PWD" && mount -o remount,bind,ro "$PWD"';
const WRITABLE = {
  'files that are mounted one by one are rewritten': MOUNT_EACH,
  'writable files in a read-only folder are rewritten': `${MOUNT_EACH} && mount --bind local local && ${READ_ONLY_FOLDER}`,
};

for (const [title, mounts] of Object.entries(WRITABLE)) {
  test(title, needsIsolation(), (t) => {
    const { app, status, stderr } = addUnder(t, mounts);
    assert.equal(status, 0, stderr);
    assert.deepEqual([app.read('cpanfile'), app.locked()], ["requires 'Leaf';\n", ['Leaf-1.00']]);
    assert.match(app.read('cpanfile.sums'), /Leaf-1\.00/);
    assert.deepEqual(readdirSync(app.root), [...FILES, 'local']);
  });
}

test('writable files are locked where neither their folder nor local/ can be written', needsIsolation(), (t) => {
  const { app, status, stderr } = addUnder(t, `${MOUNT_EACH} && ${READ_ONLY_FOLDER}`, '--no-sync');
  assert.deepEqual([status, app.locked()], [0, ['Leaf-1.00']], stderr);
});

test('a lockfile that is mounted read-only stops the sync before local/ changes', needsIsolation(), (t) => {
  const { app, before, status, stderr } = addUnder(t, 'mount --bind -o ro cpanfile.snapshot cpanfile.snapshot');
  assert.match(stderr, /cpanfile\.snapshot: cannot be written: read-only file system; nothing was changed\n.*--frozen/);
  assert.deepEqual([status, app.contents()], [1, before]);
});
