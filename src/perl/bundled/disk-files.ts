// Descriptors for real files, folders and standard streams.
import * as fs from 'node:fs';
import { systemErrorCode } from '../../support/errors.ts';
import { type Descriptor, FILE_TYPE, type FileStatus, pause } from './descriptors.ts';
import { fail } from './errno.ts';

function typeOf(stats: fs.BigIntStats): number {
  if (stats.isFile()) return FILE_TYPE.file;
  if (stats.isDirectory()) return FILE_TYPE.directory;
  if (stats.isSymbolicLink()) return FILE_TYPE.symlink;
  if (stats.isCharacterDevice()) return FILE_TYPE.character;
  return stats.isBlockDevice() ? FILE_TYPE.block : FILE_TYPE.socket;
}

export function statusOf(stats: fs.BigIntStats): FileStatus {
  return {
    type: typeOf(stats),
    mode: Number(stats.mode),
    device: stats.dev,
    inode: stats.ino,
    links: stats.nlink,
    size: stats.size,
    times: [stats.atimeNs, stats.mtimeNs, stats.ctimeNs],
  };
}

/** Retries on EAGAIN, because another program may have left a pipe or terminal non-blocking. */
function retryUntilReady(transfer: () => number): number {
  for (;;) {
    try {
      return transfer();
    } catch (error) {
      if (systemErrorCode(error) !== 'EAGAIN') throw error;
      pause(5);
    }
  }
}

function writeAll(file: number, bytes: Buffer, position: number | null): void {
  for (let done = 0; done < bytes.length; ) {
    done += retryUntilReady(() =>
      fs.writeSync(file, bytes, done, bytes.length - done, position === null ? null : position + done),
    );
  }
}

/** A real descriptor that is read or written in order, and is never closed. */
export function streamDescriptor(file: number): Descriptor {
  return {
    isTerminal: process.getBuiltinModule('node:tty').isatty(file),
    status: () => statusOf(fs.fstatSync(file, { bigint: true })),
    read: (into) => retryUntilReady(() => fs.readSync(file, into)),
    write: (bytes) => writeAll(file, bytes, null),
  };
}

function regularFile(file: number, appends: boolean): Descriptor {
  // Node has no lseek, so the position is kept here.
  let position = 0;
  const size = () => fs.fstatSync(file).size;
  return {
    read(into) {
      const count = fs.readSync(file, into, 0, into.length, position);
      position += count;
      return count;
    },
    write(bytes) {
      writeAll(file, bytes, appends ? null : position);
      position = appends ? size() : position + bytes.length;
    },
    seek(offset, from) {
      const wanted = offset + (from === 'end' ? size() : from === 'current' ? position : 0);
      position = wanted < 0 ? fail('EINVAL') : wanted;
      return position;
    },
    truncate: (length) => fs.ftruncateSync(file, length),
    sync: () => fs.fsyncSync(file),
  };
}

function directory(path: Buffer): Descriptor {
  let names: Buffer[] = [];
  return {
    path,
    read: () => fail('EISDIR'),
    list(again) {
      if (!again) names = [Buffer.from('.'), Buffer.from('..'), ...fs.readdirSync(path, 'buffer')];
      return names;
    },
  };
}

/** Takes over a file that was just opened. */
export function openedDescriptor(file: number, path: Buffer, appends: boolean): Descriptor {
  const status = () => statusOf(fs.fstatSync(file, { bigint: true }));
  const { type } = status();
  const common: Descriptor = {
    status,
    setTimes: (change) => fs.futimesSync(file, ...change(status())),
    close: () => fs.closeSync(file),
  };
  if (type === FILE_TYPE.file) return { ...regularFile(file, appends), ...common };
  return { ...(type === FILE_TYPE.directory ? directory(path) : streamDescriptor(file)), ...common };
}
