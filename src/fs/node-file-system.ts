import * as fs from 'node:fs';
import { dirname } from 'node:path';
import { fromBytes, hasEscapedBytes, toBytes } from '../support/bytes.ts';
import { systemErrorCode } from '../support/errors.ts';
import type { DirectoryEntry, FileKind, FileStatus, FileSystem } from './file-system.ts';
import { ignoringErrors, MODES_UNSUPPORTED, SHORTEST_FULL_CHUNK } from './files.ts';
import { toNativePath } from './native-path.ts';
import { syncPaths } from './sync.ts';

function kindOf(entry: Pick<fs.Stats, 'isFile' | 'isDirectory' | 'isSymbolicLink'>): FileKind {
  if (entry.isFile()) return 'file';
  if (entry.isDirectory()) return 'directory';
  return entry.isSymbolicLink() ? 'symlink' : 'other';
}

function statusOf(statFunction: typeof fs.statSync, path: string): FileStatus | undefined {
  try {
    const stats = statFunction(toNativePath(path), { throwIfNoEntry: false });
    return (
      stats && {
        kind: kindOf(stats),
        mode: stats.mode & 0o7777,
        size: stats.size,
        mtimeMs: stats.mtimeMs,
        links: stats.nlink,
      }
    );
  } catch (error) {
    if (systemErrorCode(error) === 'ENOTDIR') return undefined;
    throw error;
  }
}

const REPLACEMENT_CHARACTER = '\ufffd';

/** The real disk. */
export class NodeFileSystem implements FileSystem {
  #idleBuffer: Buffer | undefined;
  #startBuffer = Buffer.alloc(0);

  stat(path: string): FileStatus | undefined {
    return statusOf(fs.statSync, path);
  }

  lstat(path: string): FileStatus | undefined {
    return statusOf(fs.lstatSync, path);
  }

  realPath(path: string): string {
    return fromBytes(fs.realpathSync.native(toNativePath(path), 'buffer'));
  }

  readLink(path: string): string {
    return fromBytes(fs.readlinkSync(toNativePath(path), 'buffer'));
  }

  readDirectory(path: string): DirectoryEntry[] {
    const entries = fs.readdirSync(toNativePath(path), { withFileTypes: true });
    if (!entries.some(({ name }) => name.includes(REPLACEMENT_CHARACTER))) {
      return entries.map((entry) => ({ name: entry.name, kind: kindOf(entry) }));
    }
    // A name is not UTF-8. Reading names as bytes is too slow to do always.
    const exact = fs.readdirSync(toNativePath(path), { withFileTypes: true, encoding: 'buffer' });
    return exact.map((entry) => ({ name: fromBytes(entry.name), kind: kindOf(entry) }));
  }

  readFile(path: string): Buffer {
    return fs.readFileSync(toNativePath(path));
  }

  writeFile(path: string, data: Uint8Array | string, mode?: number): void {
    const descriptor = fs.openSync(toNativePath(path), 'w', mode);
    try {
      fs.writeFileSync(descriptor, typeof data === 'string' && hasEscapedBytes(data) ? toBytes(data) : data);
      if (mode !== undefined) ignoringErrors(MODES_UNSUPPORTED, () => fs.fchmodSync(descriptor, mode));
    } finally {
      fs.closeSync(descriptor);
    }
  }

  makeDirectory(path: string, mode?: number): void {
    try {
      fs.mkdirSync(toNativePath(path), { recursive: true, mode });
    } catch (error) {
      if (systemErrorCode(error) !== 'ENOENT') throw error;
      // With `recursive`, Node reports a read-only or full disk as ENOENT. One level at a time gives the true cause.
      if (!this.lstat(dirname(path))) this.makeDirectory(dirname(path), mode);
      fs.mkdirSync(toNativePath(path), { mode });
    }
  }

  makeSymlink(target: string, path: string): void {
    fs.symlinkSync(toNativePath(target), toNativePath(path));
  }

  rename(from: string, to: string): void {
    fs.renameSync(toNativePath(from), toNativePath(to));
  }

  removeFile(path: string): void {
    fs.unlinkSync(toNativePath(path));
  }

  removeDirectory(path: string): void {
    fs.rmdirSync(toNativePath(path));
  }

  setMode(path: string, mode: number): void {
    fs.chmodSync(toNativePath(path), mode);
  }

  setModifiedTime(path: string, mtimeMs: number): void {
    fs.utimesSync(toNativePath(path), mtimeMs / 1000, mtimeMs / 1000);
  }

  *readChunks(path: string): Iterable<Buffer> {
    const descriptor = fs.openSync(toNativePath(path), 'r');
    // Take the buffer while it is in use, so that a concurrent read of another file allocates its own.
    const buffer = this.#idleBuffer ?? Buffer.allocUnsafe(SHORTEST_FULL_CHUNK);
    this.#idleBuffer = undefined;
    try {
      // A read may return less than was asked for before the end, as on FUSE, but only the last chunk may be short.
      for (let length = 0, count = 1; count > 0; ) {
        count = fs.readSync(descriptor, buffer, length, buffer.length - length, null);
        length += count;
        if (count > 0 && length < buffer.length) continue;
        if (length > 0) yield buffer.subarray(0, length);
        length = 0;
      }
    } finally {
      this.#idleBuffer = buffer;
      fs.closeSync(descriptor);
    }
  }

  readStart(path: string, maxBytes: number): string {
    if (this.#startBuffer.length < maxBytes) this.#startBuffer = Buffer.allocUnsafe(maxBytes);
    // Not blocking, in case it is a named pipe.
    const descriptor = fs.openSync(toNativePath(path), fs.constants.O_RDONLY | fs.constants.O_NONBLOCK);
    try {
      return this.#startBuffer.toString('latin1', 0, fs.readSync(descriptor, this.#startBuffer, 0, maxBytes, 0));
    } finally {
      fs.closeSync(descriptor);
    }
  }

  identityOfOwnFile(path: string): string | undefined {
    const { uid, ino } = fs.lstatSync(toNativePath(path), { bigint: true });
    return Number(uid) === process.geteuid?.() ? String(ino) : undefined;
  }

  /** Avoids `fs.copyFileSync`, which since Node 22.12 gives the new file the source's owner and group. */
  copyFile(from: string, to: string): void {
    const mode = fs.statSync(toNativePath(from)).mode & 0o7777;
    const descriptor = fs.openSync(toNativePath(to), 'wx', mode & 0o777);
    try {
      for (const chunk of this.readChunks(from)) fs.writeFileSync(descriptor, chunk);
      ignoringErrors(MODES_UNSUPPORTED, () => fs.fchmodSync(descriptor, mode));
    } catch (error) {
      this.removeFile(to);
      throw error;
    } finally {
      fs.closeSync(descriptor);
    }
  }

  makeHardLink(existing: string, path: string): void {
    fs.linkSync(toNativePath(existing), toNativePath(path));
  }

  async sync(paths: readonly string[], volumes?: readonly string[]): Promise<void> {
    await syncPaths(paths, volumes);
  }

  async lock(folder: string, onWait: () => void): Promise<() => void> {
    const { lockFolder } = await import('./lock/folder-lock.ts');
    return lockFolder(this, folder, onWait);
  }
}
