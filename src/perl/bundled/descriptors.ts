import { fail } from './errno.ts';

export const FILE_TYPE = { other: 0, block: 1, character: 2, directory: 3, file: 4, socket: 6, symlink: 7 } as const;

export interface Status {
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

/** Something that Perl has open. What it lacks, it cannot do. */
export interface Descriptor {
  isTerminal?: boolean;
  /** Where a folder is, for paths that are relative to it. */
  path?: Buffer;
  status?(): Status;
  read?(into: Buffer): number;
  /** Writes everything. The bytes are valid only during the call. */
  write?(bytes: Buffer): void;
  seek?(offset: number, from: 'start' | 'current' | 'end'): number;
  truncate?(size: number): void;
  sync?(): void;
  setTimes?(change: (old: Status) => [accessed: number, modified: number]): void;
  /** The names in a folder. `again` asks for the listing that was given last. */
  list?(again: boolean): Buffer[];
  close?(): void;
}

/** Opens a file that exists only for the interpreter. */
export type Devices = Readonly<Record<string, (() => Descriptor) | undefined>>;

/** Reads what `next` gives, chunk after chunk, until it gives nothing. */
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

/** zeroperl numbers the files of its built-in library below this, without asking. */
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
