import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { chmodSync, chownSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { NodeFileSystem } from '../../src/fs/node-file-system.ts';
import { syncPaths } from '../../src/fs/sync.ts';
import { scratch, succeed } from '../support/helpers.js';

const asRoot = { skip: process.getuid() !== 0 && 'only root can give a file away' };

test("a copy belongs to whoever made it, and to a set-group-ID folder's group", asRoot, (t) => {
  const top = scratch(t, { built: 'content', 'shared/.keep': '' });
  chownSync(join(top, 'built'), 1234, 1234);
  chownSync(join(top, 'shared'), 0, 4321);
  chmodSync(join(top, 'shared'), 0o2775);
  new NodeFileSystem().copyFile(join(top, 'built'), join(top, 'shared/copy'));
  const { uid, gid, size } = statSync(join(top, 'shared/copy'));
  assert.deepEqual({ uid, gid, size }, { uid: 0, gid: 4321, size: 7 });
});

test('many files are synced at once, and one by one where that fails', {
  skip: process.platform !== 'linux',
}, async (t) => {
  const top = scratch(t, { file: '' });
  const many = Array(200).fill(join(top, 'file'));
  assert.equal(await syncPaths(many, ['/dev/shm']), 'in bulk');
  assert.equal(await syncPaths([...many.slice(0, 5), join(top, 'gone')], [top], 'darwin'), 'in bulk');
  assert.equal(await syncPaths(many.slice(0, 5), [top]), 'one by one');
  assert.equal(await syncPaths(many, ['/proc']), 'one by one');
  assert.equal(await syncPaths(many, [join(top, 'gone')]), 'one by one');
});

test('short reads do not make a short chunk before the end of a file', (t) => {
  const path = join(scratch(t), 'pipe');
  succeed(['mkfifo', path]);
  // A pipe returns at most 64 KiB from each read.
  spawn('sh', ['-c', 'head -c 1500000 /dev/zero > "$0"', path], { stdio: 'ignore' });
  const lengths = Array.from(new NodeFileSystem().readChunks(path), ({ length }) => length);
  assert.deepEqual(lengths, [1 << 20, 1_500_000 - (1 << 20)]);
});
