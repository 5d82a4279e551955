// Keeps the packs of a run readable until the run ends, even if another process replaces or prunes them. Some stay
// open. The others are copied into one temporary file, so that a large run stays within the limit on open files.
import { closeSync, fstatSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Extent, writeExtent } from '../fs/extents.ts';
import { ignoreSystemErrors, ModmakeError, rethrowUnlessSystemError } from '../support/errors.ts';
import { makeScratchFolder } from '../support/scratch.ts';

/** Large packs get most of the descriptors, because they would be slow to copy. */
const MAX_OPEN = { small: 8, large: 40 };
const LARGE_BYTES = 256 * 1024;
const HIGH_OPEN_FILE_LIMIT = 4096;

/** How many more packs may stay open, if the limit on open files is high. Only Linux reports that limit cheaply. */
function countExtraDescriptors(): number {
  const limits = ignoreSystemErrors(() => readFileSync('/proc/self/limits', 'latin1')) ?? '';
  return Number(/^Max open files +(\d+)/m.exec(limits)?.[1]) >= HIGH_OPEN_FILE_LIMIT ? HIGH_OPEN_FILE_LIMIT / 8 : 0;
}

function openUnlinkedFile(fallbackFolder: string): number {
  const scratch = makeScratchFolder([fallbackFolder]);
  try {
    return openSync(join(scratch.path, 'packs'), 'w+');
  } finally {
    scratch.remove();
  }
}

export class PackFiles {
  readonly #fallbackFolder: string;
  readonly #open: number[] = [];
  readonly #extraDescriptors: number;
  #spool: { descriptor: number; size: number } | undefined;

  /** The temporary file goes into `fallbackFolder` if the usual temporary folders are not writable. */
  constructor(fallbackFolder: string, extraDescriptors: number = countExtraDescriptors()) {
    this.#extraDescriptors = extraDescriptors;
    this.#fallbackFolder = fallbackFolder;
  }

  /** Takes ownership of an open file, and returns where its bytes can be read from now on. */
  hold(descriptor: number): Extent {
    const whole = { descriptor, position: 0, size: fstatSync(descriptor).size };
    const hasRoom = this.#open.length < this.#extraDescriptors + MAX_OPEN[whole.size < LARGE_BYTES ? 'small' : 'large'];
    const copy = hasRoom ? undefined : this.#copy(whole);
    if (copy) closeSync(descriptor);
    else this.#open.push(descriptor);
    return copy ?? whole;
  }

  /** Undefined if the copy cannot be written, as on a full disk. */
  #copy(extent: Extent): Extent | undefined {
    try {
      this.#spool ??= { descriptor: openUnlinkedFile(this.#fallbackFolder), size: 0 };
      const { descriptor, size: position } = this.#spool;
      writeExtent(extent, descriptor, position);
      this.#spool.size += extent.size;
      return { descriptor, position, size: extent.size };
    } catch (error) {
      return error instanceof ModmakeError ? undefined : rethrowUnlessSystemError(error);
    }
  }

  close(): void {
    for (const descriptor of this.#open.splice(0)) closeSync(descriptor);
    if (this.#spool) closeSync(this.#spool.descriptor);
    this.#spool = undefined;
  }
}
