// A large install spends most of its time creating files, so the disk thread creates some of them.
import { diskThread } from '../../fs/disk-thread.ts';
import type { ExtentCopy } from '../../fs/extents.ts';
import type { FileSystem } from '../../fs/file-system.ts';
import type { FileWrite } from './changes.ts';
import { extentOf } from './write-content.ts';

type DiskThread = NonNullable<ReturnType<typeof diskThread>>;

/** With fewer files, starting the thread takes more time than it saves. */
const MIN_FILES_FOR_THREAD = 1000;
const FILES_PER_BATCH = 64;
const MAX_BACKLOG = 3;

export class SecondWriter {
  readonly #fs: FileSystem;
  readonly #thread: DiskThread;
  readonly #sent: Promise<ExtentCopy[]>[] = [];
  #batch: ExtentCopy[] = [];

  /** Undefined if a second thread would not help. */
  static for(fs: FileSystem, writes: Iterable<FileWrite>): SecondWriter | undefined {
    const count = [...writes].filter((write) => extentOf(fs, write)).length;
    const thread = count >= MIN_FILES_FOR_THREAD ? diskThread() : undefined;
    return thread && new SecondWriter(fs, thread);
  }

  private constructor(fs: FileSystem, thread: DiskThread) {
    this.#fs = fs;
    this.#thread = thread;
  }

  /** Returns whether the thread will write the file. The caller must yield to the event loop to clear the backlog. */
  take(write: FileWrite, path: string): boolean {
    const extent = extentOf(this.#fs, write);
    if (!extent || this.#thread.backlog >= MAX_BACKLOG) return false;
    if (this.#batch.push({ path, extent, mode: write.mode, mtimeMs: write.mtimeMs }) === FILES_PER_BATCH) this.#send();
    return true;
  }

  #send(): void {
    const copies = this.#batch;
    this.#batch = [];
    this.#sent.push(this.#thread.run({ copies }).then((isDone) => (isDone ? [] : copies)));
  }

  /** Waits until the thread has finished. Returns the paths that it may have failed to write. */
  async finish(): Promise<Set<string>> {
    this.#send();
    return new Set((await Promise.all(this.#sent)).flat().map(({ path }) => path));
  }
}
