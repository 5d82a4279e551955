// The WASI calls that take a path. They use the real disk, with the user's permissions.
import * as fs from 'node:fs';
import { type DescriptorTable, ROOT_DESCRIPTOR } from './descriptors.ts';
import { openedDescriptor, statusOf } from './disk-files.ts';
import { fail } from './errno.ts';
import type { Machine, SystemCalls } from './machine.ts';
import { timeChange, writeStatus } from './wasi.ts';

/** Arguments of the running Perl operator that WASI does not pass on. operators.ts sets them. */
export interface CallDetails {
  umask: number;
  /** The mode requested for the file or folder that is about to be created. */
  mode?: number | undefined;
  /** The C library turns an empty path into the current folder. */
  pathIsEmpty?: boolean;
}

const FOLLOW_LINKS = 1;
const READ_RIGHT = 1n << 1n;
const WRITE_RIGHT = 1n << 6n;
const APPEND = 1;
const { O_RDONLY, O_WRONLY, O_RDWR, O_CREAT, O_DIRECTORY, O_EXCL, O_TRUNC, O_APPEND, O_NOFOLLOW } = fs.constants;
/** In the order of WASI's bits. */
const OPEN_FLAGS = [O_CREAT, O_DIRECTORY, O_EXCL, O_TRUNC];

function accessFlag(rights: bigint): number {
  if (!(rights & WRITE_RIGHT)) return O_RDONLY;
  return rights & READ_RIGHT ? O_RDWR : O_WRONLY;
}

export function diskCalls(machine: Machine, descriptors: DescriptorTable, details: CallDetails): SystemCalls {
  const processUmask = details.umask;

  function pathAt(folder: number, address: number, length: number): Buffer {
    if (details.pathIsEmpty) fail('ENOENT');
    const start = folder === ROOT_DESCRIPTOR ? Buffer.of() : (descriptors.get(folder).path ?? fail('ENOTDIR'));
    return Buffer.concat([start, Buffer.from('/'), machine.bytes(address, length)]);
  }

  function status(path: Buffer, lookup: number) {
    return statusOf((lookup & FOLLOW_LINKS ? fs.statSync : fs.lstatSync)(path, { bigint: true }));
  }

  /** Node's own umask applies too, so any mode bits that it would clear are set with chmod afterwards. */
  function create<Result>(path: Buffer, defaultMode: number, make: (mode: number) => Result): Result {
    const mode = (details.mode ?? defaultMode) & 0o7777 & ~details.umask;
    const mustWiden = (mode & processUmask) !== 0 && !fs.existsSync(path);
    const result = make(mode);
    if (mustWiden) fs.chmodSync(path, mode);
    return result;
  }

  return {
    path_open(
      folder: number,
      lookup: number,
      name: number,
      length: number,
      how: number,
      rights: bigint,
      _inherited: bigint,
      descriptorFlags: number,
      result: number,
    ): undefined {
      const path = pathAt(folder, name, length);
      const appends = (descriptorFlags & APPEND) !== 0;
      let flags = accessFlag(rights) | (appends ? O_APPEND : 0) | (lookup & FOLLOW_LINKS ? 0 : O_NOFOLLOW);
      for (const [bit, flag] of OPEN_FLAGS.entries()) if (how & (1 << bit)) flags |= flag;
      const file = create(path, 0o666, (mode) => fs.openSync(path, flags, mode));
      machine.setWord(result, descriptors.add(openedDescriptor(file, path, appends)));
    },
    path_filestat_get: (folder: number, lookup: number, name: number, length: number, result: number) =>
      writeStatus(machine, result, status(pathAt(folder, name, length), lookup)),
    path_filestat_set_times(
      folder: number,
      lookup: number,
      name: number,
      length: number,
      accessed: bigint,
      modified: bigint,
      flags: number,
    ): undefined {
      const path = pathAt(folder, name, length);
      const times = timeChange(accessed, modified, flags)(status(path, lookup));
      (lookup & FOLLOW_LINKS ? fs.utimesSync : fs.lutimesSync)(path, ...times);
    },
    path_create_directory(folder: number, name: number, length: number): undefined {
      const path = pathAt(folder, name, length);
      create(path, 0o777, (mode) => fs.mkdirSync(path, mode));
    },
    path_remove_directory: (folder: number, name: number, length: number) =>
      void fs.rmdirSync(pathAt(folder, name, length)),
    path_unlink_file: (folder: number, name: number, length: number) =>
      void fs.unlinkSync(pathAt(folder, name, length)),
    path_rename: (folder: number, from: number, fromLength: number, toFolder: number, to: number, toLength: number) =>
      void fs.renameSync(pathAt(folder, from, fromLength), pathAt(toFolder, to, toLength)),
    path_link: (
      folder: number,
      _lookup: number,
      from: number,
      fromLength: number,
      toFolder: number,
      to: number,
      toLength: number,
    ) => void fs.linkSync(pathAt(folder, from, fromLength), pathAt(toFolder, to, toLength)),
    path_symlink: (target: number, targetLength: number, folder: number, name: number, length: number) =>
      void fs.symlinkSync(Buffer.from(machine.bytes(target, targetLength)), pathAt(folder, name, length)),
    path_readlink(folder: number, name: number, length: number, into: number, room: number, result: number): undefined {
      machine.setWord(result, fs.readlinkSync(pathAt(folder, name, length), 'buffer').copy(machine.bytes(into, room)));
    },
  };
}
