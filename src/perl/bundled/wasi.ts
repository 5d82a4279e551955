// The WASI calls that need no disk: the environment, clocks, and descriptors that are already open.
import { toBytes } from '../../support/bytes.ts';
import type { Environment } from '../../support/process.ts';
import {
  type Descriptor,
  type DescriptorTable,
  type Devices,
  FILE_TYPE,
  type FileStatus,
  pause,
  ROOT_DESCRIPTOR,
} from './descriptors.ts';
import { ERRNO, errnoOf, fail } from './errno.ts';
import { type Machine, PerlExit, type SystemCalls } from './machine.ts';
import { ADDRESS } from './wasm-layout.ts';

const ALL_RIGHTS = (1n << 29n) - 1n;
/** The C library treats a character device without these two rights as a terminal. */
const SEEK_AND_TELL_RIGHTS = 0b100100n;
const SEEK_ORIGINS = ['start', 'current', 'end'] as const;
const REAL_TIME_CLOCK = 0;
const SUBSCRIPTION_BYTES = 48;
const EVENT_BYTES = 32;
const DIRECTORY_ENTRY_BYTES = 24;

const PIPE_STATUS: FileStatus = {
  type: FILE_TYPE.socket,
  mode: 0o010600,
  device: 0n,
  inode: 0n,
  links: 1n,
  size: 0n,
  times: [0n, 0n, 0n],
};

export function writeStatus(machine: Machine, address: number, status: FileStatus): undefined {
  const { device, inode, type, links, size, times } = status;
  for (const [index, field] of [device, inode, type, links, size, ...times].entries()) {
    machine.setLong(address + index * 8, field);
  }
  // WASI has no permissions. The C library looks up the mode in a table by file type, so write this file's mode there.
  if (type !== FILE_TYPE.other) machine.setWord(ADDRESS.modeByFileType + (type - 1) * 4, status.mode);
}

/** Decodes WASI's flags for setting file times: each time is set to the given value, set to now, or left unchanged. */
export function timeChange(accessed: bigint, modified: bigint, flags: number): (old: FileStatus) => [number, number] {
  const seconds = (given: bigint, old: bigint, how: number) =>
    how & 2 ? Date.now() / 1000 : Number(how & 1 ? given : old) / 1e9;
  return ({ times }) => [seconds(accessed, times[0], flags), seconds(modified, times[1], flags >> 2)];
}

function environmentCalls(machine: Machine, env: Environment): SystemCalls {
  const entries = Object.entries(env).flatMap(([name, value]) =>
    value === undefined ? [] : [toBytes(`${name}=${value}\0`)],
  );
  return {
    environ_sizes_get(count: number, size: number): undefined {
      machine.setWord(count, entries.length);
      machine.setWord(size, Buffer.concat(entries).length);
    },
    environ_get(pointers: number, text: number): undefined {
      for (const [index, entry] of entries.entries()) {
        machine.setWord(pointers + index * 4, text);
        text += entry.copy(machine.bytes(text, entry.length));
      }
    },
    random_get(address: number, length: number): undefined {
      machine.bytes(address, length).set(crypto.getRandomValues(new Uint8Array(length)));
    },
    proc_exit(status: number) {
      throw new PerlExit(status & 0xff);
    },
  };
}

function clockCalls(machine: Machine): SystemCalls {
  return {
    clock_time_get(clock: number, _precision: bigint, result: number): undefined {
      const milliseconds = performance.now() + (clock === REAL_TIME_CLOCK ? performance.timeOrigin : 0);
      machine.setLong(result, BigInt(Math.round(milliseconds * 1000)) * 1000n);
    },
    /** Sleeps. A descriptor always counts as ready, because reads block. */
    poll_oneoff(subscriptions: number, events: number, count: number, result: number): undefined {
      const all = Array.from({ length: count }, (_, index) =>
        machine.bytes(subscriptions + index * SUBSCRIPTION_BYTES, SUBSCRIPTION_BYTES),
      );
      const onDescriptors = all.filter((subscription) => subscription[8] !== 0);
      if (onDescriptors.length === 0) pause(Number(all[0]?.readBigUInt64LE(24) ?? 0n) / 1e6);
      const ready = onDescriptors.length > 0 ? onDescriptors : all;
      for (const [index, subscription] of ready.entries()) {
        const event = machine.bytes(events + index * EVENT_BYTES, EVENT_BYTES).fill(0);
        subscription.copy(event, 0, 0, 8);
        subscription.copy(event, 10, 8, 9);
      }
      machine.setWord(result, ready.length);
    },
  };
}

function directoryEntry(name: Buffer, next: number): Buffer {
  const header = Buffer.alloc(DIRECTORY_ENTRY_BYTES);
  header.writeUInt32LE(next, 0);
  // Perl never reads the inode number, but the C library would look up one that is zero.
  header.writeUInt32LE(1, 8);
  header.writeUInt32LE(name.length, 16);
  return Buffer.concat([header, name]);
}

function descriptorCalls(machine: Machine, table: DescriptorTable): SystemCalls {
  function method<Name extends keyof Descriptor>(number: number, name: Name): NonNullable<Descriptor[Name]> {
    return table.get(number)[name] ?? fail(name === 'seek' ? 'ESPIPE' : 'EBADF');
  }
  const buffers = (vectors: number, count: number) =>
    Array.from({ length: count }, (_, index) =>
      machine.bytes(machine.word(vectors + index * 8), machine.word(vectors + index * 8 + 4)),
    ).filter((buffer) => buffer.length > 0);

  return {
    fd_prestat_get(number: number, result: number) {
      if (number !== ROOT_DESCRIPTOR) return ERRNO.EBADF;
      machine.setWord(result, 0);
      machine.setWord(result + 4, '/'.length);
      return undefined;
    },
    fd_prestat_dir_name: (_number: number, name: number) => void machine.memory.write('/', name),
    fd_fdstat_get(number: number, result: number): undefined {
      const { isTerminal } = table.get(number);
      machine.setLong(result, isTerminal ? FILE_TYPE.character : FILE_TYPE.other);
      machine.setLong(result + 8, isTerminal ? ALL_RIGHTS & ~SEEK_AND_TELL_RIGHTS : ALL_RIGHTS);
      machine.setLong(result + 16, ALL_RIGHTS);
    },
    fd_filestat_get: (number: number, result: number) =>
      writeStatus(machine, result, table.get(number).status?.() ?? PIPE_STATUS),
    fd_read(number: number, vectors: number, count: number, result: number): undefined {
      const [first] = buffers(vectors, count);
      machine.setWord(result, first ? method(number, 'read')(first) : 0);
    },
    fd_write(number: number, vectors: number, count: number, result: number): undefined {
      let written = 0;
      for (const buffer of buffers(vectors, count)) {
        method(number, 'write')(buffer);
        written += buffer.length;
      }
      machine.setWord(result, written);
    },
    fd_seek: (number: number, offset: bigint, origin: number, result: number) =>
      void machine.setLong(result, method(number, 'seek')(Number(offset), SEEK_ORIGINS[origin] ?? fail('EINVAL'))),
    fd_tell: (number: number, result: number) => void machine.setLong(result, method(number, 'seek')(0, 'current')),
    fd_filestat_set_size: (number: number, size: bigint) => void method(number, 'truncate')(Number(size)),
    fd_filestat_set_times: (number: number, accessed: bigint, modified: bigint, flags: number) =>
      void method(number, 'setTimes')(timeChange(accessed, modified, flags)),
    fd_sync: (number: number) => void method(number, 'sync')(),
    fd_close: (number: number) => void table.close(number),
    fd_readdir(number: number, address: number, length: number, cookie: bigint, result: number): undefined {
      const names = method(number, 'list')(cookie > 0n);
      const into = machine.bytes(address, length);
      let used = 0;
      for (let index = Number(cookie); index < names.length && used < length; index++) {
        used += directoryEntry(names[index] as Buffer, index + 1).copy(into, used);
      }
      machine.setWord(result, used);
    },
  };
}

export interface WasiOptions {
  env: Environment;
  descriptors: DescriptorTable;
  devices: Devices;
  /** The calls that take a path. Without them, only the devices can be opened. */
  pathCalls?: SystemCalls;
}

/** Returns a function that looks up each of the interpreter's imports by name. Unimplemented calls return an error. */
export function wasiImports(machine: Machine, options: WasiOptions): (name: string) => unknown {
  const { env, descriptors, devices, pathCalls = {} } = options;
  const calls: SystemCalls = {
    ...environmentCalls(machine, env),
    ...clockCalls(machine),
    ...descriptorCalls(machine, descriptors),
    ...pathCalls,
    path_open(...args: never[]) {
      const { 2: name = 0, 3: length = 0, 8: result = 0 } = args as number[];
      const device = devices[`/${machine.bytes(name, length).toString('latin1')}`];
      if (device) return void machine.setWord(result, descriptors.add(device()));
      return pathCalls.path_open ? pathCalls.path_open(...args) : ERRNO.ENOENT;
    },
  };
  return (name) => {
    const call = calls[name] ?? (() => (name.startsWith('path_') ? ERRNO.ENOENT : ERRNO.ENOSYS));
    return (...args: never[]) => {
      try {
        return call(...args) ?? 0;
      } catch (error) {
        return errnoOf(error);
      }
    };
  };
}
