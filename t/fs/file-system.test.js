import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { MemoryFileSystem } from '../../src/fs/memory-file-system.ts';
import { NodeFileSystem } from '../../src/fs/node-file-system.ts';
import { RootedFileSystem } from '../../src/fs/rooted-file-system.ts';
import { scratch } from '../support/helpers.js';

const KINDS = {
  disk: (t) => [new NodeFileSystem(), scratch(t)],
  memory: () => [new MemoryFileSystem(), '/top'],
  're-rooted': (t) => [new RootedFileSystem(new NodeFileSystem(), scratch(t)), '/top'],
};

const FAILURES = [
  ['ENOENT', 'readFile', 'none'],
  ['EISDIR', 'readFile', 'full'],
  ['ENOTDIR', 'readFile', 'file/below'],
  ['ELOOP', 'readFile', 'loop'],
  ['ENOTDIR', 'readDirectory', 'file'],
  ['EINVAL', 'readLink', 'file'],
  ['ENOENT', 'realPath', 'dangling'],
  ['EEXIST', 'makeDirectory', 'file'],
  ['ENOTDIR', 'makeDirectory', 'file/a/b'],
  ['ENOENT', 'removeFile', 'none'],
  ['ENOTEMPTY', 'removeDirectory', 'full'],
  ['ENOTDIR', 'removeDirectory', 'file'],
  ['ENOENT', 'rename', 'none', 'other'],
  ['ENOENT', 'rename', 'file', 'none/other'],
  ['EISDIR', 'rename', 'file', 'empty'],
  ['ENOTDIR', 'rename', 'empty', 'file'],
  ['ENOTEMPTY', 'rename', 'empty', 'full'],
  ['EINVAL', 'rename', 'full', 'full/inner'],
  ['EEXIST', 'copyFile', 'full/one', 'file'],
  ['EEXIST', 'makeHardLink', 'full/one', 'file'],
  ['EPERM', 'makeHardLink', 'full', 'other'],
];

for (const [kind, make] of Object.entries(KINDS)) {
  describe(`the ${kind} file system`, () => {
    function sample(t) {
      const [fs, top] = make(t);
      const at = (name) => `${top}/${name}`;
      fs.makeDirectory(at('full'));
      fs.makeDirectory(at('empty'));
      fs.writeFile(at('full/one'), 'one');
      fs.writeFile(at('file'), 'content', 0o666);
      fs.makeSymlink('full', at('link'));
      fs.makeSymlink('none', at('dangling'));
      fs.makeSymlink('loop', at('loop'));
      return { fs, at };
    }

    test('fails as POSIX says', (t) => {
      const { fs, at } = sample(t);
      for (const [code, method, ...names] of FAILURES) {
        assert.throws(() => fs[method](...names.map(at)), { code }, `${method} ${names}`);
      }
    });

    test('keeps modes, sizes and dates', (t) => {
      const { fs, at } = sample(t);
      fs.setModifiedTime(at('file'), 5000);
      const { kind, mode, size, mtimeMs } = fs.stat(at('file'));
      assert.deepEqual({ kind, mode, size, mtimeMs }, { kind: 'file', mode: 0o666, size: 7, mtimeMs: 5000 });
      fs.setMode(at('file'), 0o555);
      fs.copyFile(at('file'), at('copy'));
      assert.equal(fs.stat(at('copy')).mode, 0o555);
      assert.equal(fs.readFile(at('copy')).toString(), 'content');
      assert.equal(fs.stat(at('file/below')), undefined);
    });

    test('follows symbolic links only where asked', (t) => {
      const { fs, at } = sample(t);
      assert.deepEqual([fs.stat(at('link')).kind, fs.lstat(at('link')).kind], ['directory', 'symlink']);
      assert.equal(fs.stat(at('dangling')), undefined);
      fs.makeSymlink('../link/one', at('empty/up'));
      assert.equal(fs.realPath(at('empty/up')), at('full/one'));
      fs.removeFile(at('link'));
      assert.deepEqual(fs.readDirectory(at('full')), [{ name: 'one', kind: 'file' }]);
    });

    test('a hard link outlives the name that is replaced', (t) => {
      const { fs, at } = sample(t);
      fs.makeHardLink(at('file'), at('second'));
      fs.rename(at('second'), at('file'));
      assert.ok(fs.lstat(at('second')), 'renaming a file onto itself does nothing');
      fs.rename(at('full/one'), at('file'));
      assert.deepEqual([`${fs.readFile(at('file'))}`, `${fs.readFile(at('second'))}`], ['one', 'content']);
    });

    test('reads a large file in pieces, under a name that is not UTF-8', async (t) => {
      const { fs, at } = sample(t);
      const data = Buffer.alloc(700_001, 'abcdefg');
      fs.writeFile(at('empty/caf\udce9'), data);
      assert.equal(fs.readDirectory(at('empty'))[0].name, 'caf\udce9');
      const pieces = Array.from(fs.readChunks(at('empty/caf\udce9')), (piece) => Buffer.from(piece));
      assert.ok(Buffer.concat(pieces).equals(data));
      assert.deepEqual([fs.readStart(at('empty/caf\udce9'), 9), fs.readStart(at('file'), 9)], ['abcdefgab', 'content']);
      await fs.sync([at('empty/caf\udce9'), at('empty'), at('none')]);
    });

    test('a lock has one holder at a time, and leaves nothing', async (t) => {
      const { fs, at } = sample(t);
      const events = [];
      const releaseFirst = await fs.lock(at('empty'), () => events.push('first waits'));
      const releaseSecond = await fs.lock(at('empty'), () => {
        events.push('second waits');
        setImmediate(releaseFirst);
      });
      releaseSecond();
      assert.deepEqual(events, ['second waits']);
      assert.deepEqual(fs.readDirectory(at('empty')), []);
    });
  });
}
