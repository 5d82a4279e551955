import * as fs from 'node:fs';
import { fromBytes, hasEscapedBytes, toBytes } from '../support/bytes.ts';
import { systemErrorCode } from '../support/errors.ts';
import type { DirectoryEntry, FileKind, FileStatus, FileSystem } from './file-system.ts';

function native(path: string): string | Buffer {
  return hasEscapedBytes(path) ? toBytes(path) : path;
}

function kindOf(entry: Pick<fs.Stats, 'isFile' | 'isDirectory' | 'isSymbolicLink'>): FileKind {
  if (entry.isFile()) return 'file';
  if (entry.isDirectory()) return 'directory';
  return entry.isSymbolicLink() ? 'symlink' : 'other';
}

function statusOf(statFunction: typeof fs.statSync, path: string): FileStatus | undefined {
  try {
    const stats = statFunction(native(path), { throwIfNoEntry: false });
    return stats && { kind: kindOf(stats), mode: stats.mode & 0o7777, size: stats.size, mtimeMs: stats.mtimeMs };
  } catch (error) {
    if (systemErrorCode(error) === 'ENOTDIR') return undefined;
    throw error;
  }
}

/** The real disk. */
export class NodeFileSystem implements FileSystem {
  stat(path: string): FileStatus | undefined {
    return statusOf(fs.statSync, path);
  }

  lstat(path: string): FileStatus | undefined {
    return statusOf(fs.lstatSync, path);
  }

  realPath(path: string): string {
    return fromBytes(fs.realpathSync.native(native(path), 'buffer'));
  }

  readLink(path: string): string {
    return fromBytes(fs.readlinkSync(native(path), 'buffer'));
  }

  readDirectory(path: string): DirectoryEntry[] {
    const entries = fs.readdirSync(native(path), { withFileTypes: true, encoding: 'buffer' });
    return entries.map((entry) => ({ name: fromBytes(entry.name), kind: kindOf(entry) }));
  }

  readFile(path: string): Buffer {
    return fs.readFileSync(native(path));
  }

  writeFile(path: string, data: Uint8Array | string, mode?: number): void {
    const descriptor = fs.openSync(native(path), 'w', mode);
    try {
      fs.writeFileSync(descriptor, typeof data === 'string' ? toBytes(data) : data);
      if (mode !== undefined) fs.fchmodSync(descriptor, mode);
    } finally {
      fs.closeSync(descriptor);
    }
  }

  makeDirectory(path: string, mode?: number): void {
    fs.mkdirSync(native(path), { recursive: true, mode });
  }

  makeSymlink(target: string, path: string): void {
    fs.symlinkSync(native(target), native(path));
  }

  rename(from: string, to: string): void {
    fs.renameSync(native(from), native(to));
  }

  removeFile(path: string): void {
    fs.unlinkSync(native(path));
  }

  removeDirectory(path: string): void {
    fs.rmdirSync(native(path));
  }

  setMode(path: string, mode: number): void {
    fs.chmodSync(native(path), mode);
  }

  setModifiedTime(path: string, mtimeMs: number): void {
    fs.utimesSync(native(path), mtimeMs / 1000, mtimeMs / 1000);
  }
}
