import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { NodeFileSystem } from '../../src/fs/node-file-system.ts';
import { cleanEnv, projectRoot, scratch } from '../support/helpers.js';
import { ISOLATED, needsIsolation } from '../support/trees.js';

const fs = new NodeFileSystem();

function start(code, folder, prefix = []) {
  const program = `import { NodeFileSystem } from './src/fs/node-file-system.ts';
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

async function startHolder(t, folder, prefix) {
  const hold = `const release = await fs.lock(folder, () => {}); console.log('held'); process.stdin.on('end', release).resume()`;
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
