import { fail } from './errno.ts';

export const FILE_TYPE = { other: 0, block: 1, character: 2, directory: 3, file: 4, socket: 6, symlink: 7 } as const;

export interface FileStatus {
  type: number;
  /** The whole `st_mode`. */
  mode: number;
  device: bigint;
  inode: bigint;
  links: bigint;
  size: bigint;
  /** Of the last access, modification and change, in nanoseconds. */
  times: readonly [bigint, bigint, bigint];
}

/** Something that Perl has open. A missing method means that the operation is not supported. */
export interface Descriptor {
  isTerminal?: boolean;
  /** A folder's path, for resolving paths that are relative to it. */
  path?: Buffer;
  status?(): FileStatus;
  read?(into: Buffer): number;
  /** Writes everything. The bytes are valid only during the call. */
  write?(bytes: Buffer): void;
  seek?(offset: number, from: 'start' | 'current' | 'end'): number;
  truncate?(size: number): void;
  sync?(): void;
  setTimes?(change: (old: FileStatus) => [accessed: number, modified: number]): void;
  /** The names in a folder. With `again`, returns the previous listing instead of reading the folder. */
  list?(again: boolean): Buffer[];
  close?(): void;
}

/** Virtual files that exist only for the interpreter: a function that opens each, by path. */
export type Devices = Readonly<Record<string, (() => Descriptor) | undefined>>;

/** Reads the chunks that `next` returns, until it returns undefined. */
export function chunkReader(next: () => Uint8Array | undefined): Descriptor {
  let pending: Uint8Array = new Uint8Array();
  return {
    read(into) {
      if (pending.length === 0) pending = next() ?? pending;
      const chunk = pending.subarray(0, into.length);
      into.set(chunk);
      pending = pending.subarray(chunk.length);
      return chunk.length;
    },
  };
}

export function bytesReader(bytes: Uint8Array): Descriptor {
  const chunks = [bytes];
  return chunkReader(() => chunks.pop());
}

export const NULL_DEVICE: Descriptor = { read: () => 0, write: () => {} };

/** The folder `/`, against which the C library resolves every path. */
export const ROOT_DESCRIPTOR = 3;

/** zeroperl assigns lower numbers to the files of its built-in library, without telling us. */
const FIRST_FREE_NUMBER = 32;

export class DescriptorTable {
  readonly #open: Map<number, Descriptor>;

  constructor(input: Descriptor, output: Descriptor, errors: Descriptor) {
    this.#open = new Map([input, output, errors, {}].entries());
  }

  get(number: number): Descriptor {
    return this.#open.get(number) ?? fail('EBADF');
  }

  add(descriptor: Descriptor): number {
    let number = FIRST_FREE_NUMBER;
    while (this.#open.has(number)) number++;
    this.#open.set(number, descriptor);
    return number;
  }

  close(number: number): void {
    const descriptor = this.get(number);
    if (number === ROOT_DESCRIPTOR) return;
    this.#open.delete(number);
    descriptor.close?.();
  }
}

export function pause(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}
