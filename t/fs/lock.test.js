import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { Server } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { test } from 'node:test';
import { lockBuildFolder, lockFolder } from '../../src/fs/lock/folder-lock.ts';
import { NodeFileSystem } from '../../src/fs/node-file-system.ts';
import { cleanEnv, projectRoot, scratch } from '../support/helpers.js';
import { ISOLATED, needsIsolation, systemError } from '../support/trees.js';

const fs = new NodeFileSystem();

function start(code, folder, prefix = []) {
  const program = `import { NodeFileSystem } from './src/fs/node-file-system.ts';
    import { lockBuildFolder } from './src/fs/lock/folder-lock.ts';
    const fs = new NodeFileSystem(), folder = process.argv[1]; ${code}`;
  const [command, ...args] = [
    ...prefix,
    process.execPath,
    '--import=tsx',
    '--input-type=module',
    '-e',
    program,
    folder,
  ];
  return spawn(command, args, { cwd: projectRoot, env: cleanEnv, stdio: ['pipe', 'pipe', 'inherit'] });
}

async function startHolder(t, folder, prefix, lock = 'fs.lock(folder, () => {})') {
  const hold = `const release = await ${lock}; console.log('held'); process.stdin.on('end', release).resume()`;
  const child = start(hold, folder, prefix);
  t.after(() => child.kill('SIGKILL'));
  await once(child.stdout, 'data');
  return child;
}

test("a dead holder's lock is taken without waiting, at a path too long for a socket", async (t) => {
  const folder = join(scratch(t), 'long'.repeat(40));
  mkdirSync(join(folder, 'lock-0123456789ab'), { recursive: true });
  const holder = await startHolder(t, folder);
  holder.kill('SIGKILL');
  await once(holder, 'close');
  assert.deepEqual(readdirSync(folder), ['lock']);
  (await fs.lock(folder, () => assert.fail('waited')))();
  assert.deepEqual(readdirSync(folder), []);
});

test('a waiter goes on when the holder dies', async (t) => {
  const folder = scratch(t);
  const holder = await startHolder(t, folder);
  (await fs.lock(folder, () => holder.kill('SIGKILL')))();
  assert.ok(holder.killed);
});

test('the lock holds across network namespaces', needsIsolation(), async (t) => {
  const folder = scratch(t);
  const holder = await startHolder(t, folder, ISOLATED);
  (await fs.lock(folder, () => holder.stdin.end()))();
  assert.ok(holder.stdin.writableEnded);
});

test('contending processes never hold it together', async (t) => {
  const folder = scratch(t, { count: '0' });
  const increment = `console.log('ready'); await new Promise((go) => process.stdin.on('end', go).resume());
    for (let turn = 0; turn < 150; turn++) {
      const release = await fs.lock(folder, () => {});
      const count = Number(fs.readFile(folder + '/count'));
      await new Promise(setImmediate);
      fs.writeFile(folder + '/count', String(count + 1));
      release();
    }`;
  const children = [1, 2, 3].map(() => start(increment, folder));
  await Promise.all(children.map((child) => once(child.stdout, 'data')));
  for (const child of children) child.stdin.end();
  await Promise.all(children.map((child) => once(child, 'close')));
  assert.equal(readFileSync(join(folder, 'count'), 'utf8'), '450');
  assert.deepEqual(readdirSync(folder), ['count']);
});

test("a file in the lock's folder that is no lock is named, and left alone", async (t) => {
  const folder = scratch(t, { 'lock/precious': '' });
  await assert.rejects(fs.lock(folder, assert.fail), { code: 'bad-lock', file: join(folder, 'lock/precious') });
  assert.deepEqual(readdirSync(join(folder, 'lock')), ['precious']);
});

const BUILD_LOCK = 'lockBuildFolder(fs, folder, () => {})';

test(
  "a build folder's lock shows nothing, crosses namespaces, and dies with its holder",
  needsIsolation(),
  async (t) => {
    const folder = scratch(t);
    const holder = await startHolder(t, folder, ISOLATED, BUILD_LOCK);
    const stop = new AbortController();
    const giveUp = () => stop.abort(new Error('given up'));
    await assert.rejects(lockBuildFolder(fs, folder, giveUp, stop.signal), /given up/);
    const release = await lockBuildFolder(fs, folder, () => holder.kill('SIGKILL'));
    assert.deepEqual([holder.killed, readdirSync(folder)], [true, []]);
    release();
  },
);

test('without flock(1), a build folder is still locked', needsIsolation(), async (t) => {
  const folder = scratch(t);
  const hidden = [...ISOLATED, 'sh', '-c', 'mount --bind /dev/null "$(command -v flock)" && exec "$@"', 'sh'];
  const twice = `const first = await ${BUILD_LOCK};
    (await lockBuildFolder(fs, folder, () => { console.log('waited', fs.readDirectory(folder).length); first(); }))();`;
  assert.equal(await text(start(twice, folder, hidden).stdout), 'waited 0\n');
});

async function assertTakesTurns(folder, lock, whileHeld) {
  const first = await lock(assert.fail);
  let waited = false;
  const second = await lock(() => {
    waited = true;
    whileHeld();
    first();
  });
  second();
  assert.deepEqual([waited, readdirSync(folder)], [true, []]);
}

test('the lock works on a disk that cannot hold a socket', async (t) => {
  t.mock.method(Server.prototype, 'listen', function ({ path }) {
    process.nextTick(() => this.emit('error', systemError('EIO', path)));
  });
  const folder = scratch(t);
  const showsInFolder = () => assert.deepEqual(readdirSync(folder), ['lock.held']);
  await assertTakesTurns(folder, (onWait) => fs.lock(folder, onWait), showsInFolder);
});

test('where a full backlog looks like a dead holder, waiters keep off the socket', async (t) => {
  const emit = t.mock.method(Server.prototype, 'emit');
  const folder = scratch(t);
  const holdsBoth = () => assert.deepEqual(readdirSync(folder), ['lock', 'lock.held']);
  await assertTakesTurns(folder, (onWait) => lockFolder(fs, folder, onWait, 'darwin'), holdsBoth);
  assert.deepEqual(new Set(emit.mock.calls.map((call) => call.arguments[0])).has('connection'), false);
});
