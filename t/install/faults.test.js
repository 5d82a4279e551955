import assert from 'node:assert/strict';
import { dirname } from 'node:path';
import { test } from 'node:test';
import { removeTree } from '../../src/fs/files.ts';
import { MemoryFileSystem } from '../../src/fs/memory-file-system.ts';
import { installTrees } from '../../src/install/install.ts';
import { openInventory } from '../../src/install/open-inventory.ts';
import { onDiskAndInMemory, Site, systemError, watched } from '../support/trees.js';

const OLD = {
  'lib/Foo.pm': 'old',
  'lib/Foo/Dropped/A.pm': 'old',
  'arch/auto/Foo/Foo.so': 'old',
  'script/changed': 'old',
  'script/same': 'same',
  'man3/was-file': 'old',
  'man3/was-folder/inner': 'old',
};
const NEW = {
  'lib/Foo.pm': 'new',
  'lib/Foo/Added/A.pm': 'new',
  'script/changed': 'new',
  'script/same': 'same',
  'man3/was-file/inner': 'new',
  'man3/was-folder': 'new',
};
const CHANGING = /^(write|make|rename|remove|set|copy|sync|lock)/;

/** Fails the operation with this number. After a `kill` all later ones fail too, as if the process were gone. */
function faulty(fs, how, number, counted = /./) {
  const state = { count: 0, struck: false };
  state.fs = watched(fs, (method, [path]) => {
    const isTheOne = counted.test(method) && ++state.count === number;
    if (!isTheOne && !(how === 'kill' && state.struck)) return;
    if (isTheOne && method === 'writeFile') fs.writeFile(path, '{"a part');
    state.struck = true;
    throw systemError(how === 'kill' ? 'EIO' : 'ENOSPC', path);
  });
  return state;
}

async function scene(site) {
  const requests = {
    old: site.request('Foo', OLD, { folder: 'old' }),
    new: site.request('Foo', NEW, { folder: 'new' }),
  };
  const reset = async () => {
    removeTree(site.fs, site.base);
    await installTrees(requests.old);
  };
  await reset();
  const upgrade = (fs) => installTrees({ ...requests.new, fs });
  const remove = (fs) => site.uninstall('Foo', { fs });
  return { reset, before: site.snapshot(), actions: { upgrade, remove } };
}

const succeeds = (promise) => promise.then(Boolean, () => false);

async function atEveryOperation(site, action, how) {
  // The disk is slow, and there the operations that only read are left out.
  const counted = site.fs instanceof MemoryFileSystem ? /./ : CHANGING;
  const { reset, before, actions } = await scene(site);
  await actions[action](site.fs);
  const after = site.snapshot();
  const seen = new Set();
  for (let number = 1, dirty = true; ; number++) {
    if (dirty) await reset();
    const fault = faulty(site.fs, how, number, counted);
    const succeeded = await succeeds(actions[action](fault.fs));
    if (!fault.struck) break;
    if (how === 'fail' && !succeeded) assert.deepEqual(site.snapshot(), before, `at once, at operation ${number}`);
    await openInventory(site.options());
    assert.deepEqual(site.snapshot(), succeeded ? after : before, `at operation ${number}`);
    seen.add(succeeded);
    dirty = succeeded;
  }
  assert.equal(seen.size, 2, 'both outcomes came up');
}

onDiskAndInMemory('a failure at any single operation leaves the old or the new tree', (newSite) => {
  for (const how of ['fail', 'kill']) {
    for (const action of ['upgrade', 'remove']) {
      test(`${action}, ${how}`, (t) => atEveryOperation(newSite(t), action, how));
    }
  }
});

test('recovery itself may be killed at any point', async () => {
  const site = new Site(new MemoryFileSystem(), '/work');
  const { reset, before, actions } = await scene(site);
  await actions.upgrade(site.fs);
  const after = site.snapshot();
  for (let first = 1; ; first++) {
    for (let second = 1; ; second++) {
      await reset();
      const upgrade = faulty(site.fs, 'kill', first, /^(rename|remove)/);
      const succeeded = await succeeds(actions.upgrade(upgrade.fs));
      if (!upgrade.struck) return;
      const recovery = faulty(site.fs, 'kill', second, /^(rename|remove)/);
      await succeeds(openInventory(site.options({ fs: recovery.fs })));
      await openInventory(site.options());
      assert.deepEqual(site.snapshot(), succeeded ? after : before, `killed at ${first}, then at ${second}`);
      if (!recovery.struck) break;
    }
  }
});

test('without hard links, a failed upgrade still rolls back', async () => {
  const site = new Site(new MemoryFileSystem(), '/work');
  const { before, actions } = await scene(site);
  const fs = watched(site.fs, (method, [from, to]) => {
    if (method === 'makeHardLink') throw systemError('EPERM', from);
    if (method === 'rename' && to.endsWith('journal.done')) throw systemError('EIO', from);
  });
  await assert.rejects(actions.upgrade(fs), /injected fault; nothing was changed/);
  assert.deepEqual(site.snapshot(), before);
});

test('a running perl finds a whole module before every operation', async () => {
  const site = new Site(new MemoryFileSystem(), '/work');
  const { actions } = await scene(site);
  const seen = new Set();
  const look = () => {
    const loaded = site.read(site.perl.inc.map((folder) => `${folder}/Foo.pm`).find((path) => site.fs.stat(path)));
    seen.add(loaded).add(site.read(`${site.base}/bin/changed`));
    if (loaded === 'new') assert.equal(site.read(`${site.lib}/Foo/Added/A.pm`), 'new');
  };
  await actions.upgrade(watched(site.fs, look));
  assert.deepEqual([...seen], ['old', 'new']);
});

test('what each phase relies on is synced before the journal enters it', async () => {
  const site = new Site(new MemoryFileSystem(), '/work');
  const { actions } = await scene(site);
  const unsynced = new Set();
  const checks = [];
  const isJournal = (path) => path.includes('/journal.');
  function track(method, args) {
    if (!CHANGING.test(method) || method === 'lock') return;
    if (method === 'sync') return args[0].map((path) => unsynced.delete(path));
    const path = ['copyFile', 'makeHardLink', 'rename'].includes(method) ? args[1] : args[0];
    const journalUnsynced = [...unsynced].some((name) => isJournal(name) || name.endsWith('/.modmake'));
    if (!isJournal(path) && journalUnsynced && method !== 'removeDirectory') checks.push(`${method} ran ahead`);
    if (isJournal(path) && method !== 'writeFile')
      checks.push([...unsynced].filter((name) => site.fs.lstat(name)).join());
    if (['writeFile', 'copyFile'].includes(method)) unsynced.add(path);
    if (method === 'rename') unsynced.add(dirname(args[0]));
    if (!/^(set|removeDirectory)/.test(method)) unsynced.add(dirname(path));
  }
  await actions.upgrade(watched(site.fs, track));
  assert.deepEqual(checks, ['', '', '']);
});

test('an interrupted tree that was moved is recovered where it is now', async () => {
  const site = new Site(new MemoryFileSystem(), '/work');
  const { before, actions } = await scene(site);
  await succeeds(actions.upgrade(faulty(site.fs, 'kill', 9, /^rename/).fs));
  const moved = new Site(site.fs, '/work', { name: 'moved' });
  site.fs.rename(site.base, moved.base);
  assert.notDeepEqual(moved.snapshot(), before);
  await openInventory(moved.options());
  assert.deepEqual(moved.snapshot(), before);
  assert.deepEqual(moved.notices, [`undid an interrupted change to ${moved.lib}`]);
});

test('a damaged journal stops changes and is named; queries warn and go on', async () => {
  const site = new Site(new MemoryFileSystem(), '/work');
  const { actions } = await scene(site);
  const file = `${site.lib}/.modmake/journal.applying`;
  site.write(file, '{"format": 1');
  await assert.rejects(actions.upgrade(site.fs), { code: 'bad-journal', file });
  assert.equal((await openInventory(site.options())).modules().length, 1);
  assert.match(site.notices.join(), /may be partly applied/);
});

onDiskAndInMemory('a journal that names a file outside its tree', (newSite) => {
  test('is recovered where it was written, but not from a copy of the journal', async (t) => {
    const site = newSite(t);
    const request = site.request('Foo', { 'script/foo': '' });
    request.trees.find(({ role }) => role === 'script').to = `${site.top}/tools`;
    const interrupt = () => succeeds(installTrees({ ...request, fs: faulty(site.fs, 'kill', 3, /^rename/).fs }));
    await interrupt();
    await openInventory(site.options());
    assert.equal(site.fs.lstat(`${site.top}/tools`), undefined);

    await interrupt();
    const file = `${site.lib}/.modmake/journal.applying`;
    site.fs.copyFile(file, `${site.top}/copy`);
    site.fs.rename(`${site.top}/copy`, file);
    await openInventory(site.options());
    assert.match(site.notices.at(-1), /lists .*tools.*, which is outside the install folder/);
    assert.ok(site.fs.lstat(`${site.top}/tools/foo`));
  });
});
