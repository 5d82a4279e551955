import assert from 'node:assert/strict';
import { readdirSync, renameSync } from 'node:fs';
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

test('add --no-sync writes the lockfile where neither its folder nor local/ can be written', needsIsolation(), (t) => {
  const { app, status, stderr } = addUnder(t, `${MOUNT_EACH} && ${READ_ONLY_FOLDER}`, '--no-sync');
  assert.deepEqual([status, app.locked()], [0, ['Leaf-1.00']], stderr);
});

test('a lockfile that is mounted read-only stops the sync before local/ changes', needsIsolation(), (t) => {
  const { app, before, status, stderr } = addUnder(t, 'mount --bind -o ro cpanfile.snapshot cpanfile.snapshot');
  assert.match(stderr, /cpanfile\.snapshot: cannot be written: read-only file system; nothing was changed\n.*--frozen/);
  assert.deepEqual([status, app.contents()], [1, before]);
});

const withMount = (app, from, to, ...args) =>
  run([...ISOLATED, 'sh', '-c', `mount --bind ${from} ${to} && exec "$0" "$@"`, modmakePath, ...args], app.options());

test('a checkout that is mounted into local/ is neither repaired nor removed', needsIsolation(), (t) => {
  const app = application(t, "requires 'Foo::Bar';\n", [{ name: 'Foo::Bar' }]);
  app.modmake(['sync']);
  app.write({ 'checkout/Bar.pm': 'mine' });
  for (const [args, action] of [
    [['sync'], 'repair'],
    [['remove', 'Foo::Bar'], 'remove'],
  ]) {
    const { status, stderr } = withMount(app, 'checkout', 'local/lib/perl5/Foo', ...args);
    assert.match(stderr, RegExp(`did not ${action} .*Bar\\.pm, behind the mount`));
    assert.deepEqual([status, app.read('checkout/Bar.pm')], [0, 'mine']);
  }
});

test('a volume on local/lib is synced like any folder', needsIsolation(), (t) => {
  const app = application(t, "requires 'Leaf';\n", [{ name: 'Leaf' }]);
  app.write({ 'volume/README': '', 'local/lib/README': '' });
  for (const [args, isThere] of [
    [['sync'], true],
    [['remove', 'Leaf'], false],
  ]) {
    const { status, stderr } = withMount(app, 'volume', 'local/lib', ...args);
    assert.deepEqual([status, app.has('volume/perl5/Leaf.pm')], [0, isThere], stderr);
  }
});

test("another application's vendor/cache that is mounted here keeps its archives and index", needsIsolation(), (t) => {
  const app = application(t, "requires 'Theirs';\n", [{ name: 'Theirs' }, { name: 'Mine' }]);
  for (const command of ['lock', 'vendor']) app.modmake([command]);
  renameSync(app.path('vendor'), app.path('theirs'));
  const index = app.read('theirs/cache/modules/02packages.details.txt.gz');
  app.write({ cpanfile: "requires 'Mine';\n", 'vendor/cache/README': '' });
  app.modmake(['lock']);
  assert.match(withMount(app, 'theirs/cache', 'vendor/cache', 'vendor', '--prune').stderr, /vendor\/cache is a mount/);
  assert.deepEqual(readdirSync(app.path('theirs/cache/authors/id/A/AU/AUTHOR')), [
    'Mine-1.00.tar.gz',
    'Theirs-1.00.tar.gz',
  ]);
  assert.equal(app.read('theirs/cache/modules/02packages.details.txt.gz'), index);
});
