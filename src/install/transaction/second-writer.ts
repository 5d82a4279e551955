// A large install spends most of its time creating files, so the disk thread creates some of them.
import { diskThread } from '../../fs/disk-thread.ts';
import type { ExtentCopy } from '../../fs/extents.ts';
import type { FileSystem } from '../../fs/file-system.ts';
import type { FileWrite } from './changes.ts';
import { extentOf } from './write-content.ts';

type Thread = NonNullable<ReturnType<typeof diskThread>>;

/** With fewer files, starting the thread takes more time than it saves. */
const WORTHWHILE_FROM = 1000;
const FILES_AT_ONCE = 64;
const MOST_WAITING = 3;

export class SecondWriter {
  readonly #fs: FileSystem;
  readonly #thread: Thread;
  readonly #sent: Promise<ExtentCopy[]>[] = [];
  #gathered: ExtentCopy[] = [];

  /** Undefined if a second thread would not help. */
  static for(fs: FileSystem, writes: Iterable<FileWrite>): SecondWriter | undefined {
    const count = [...writes].filter((write) => extentOf(fs, write)).length;
    const thread = count >= WORTHWHILE_FROM ? diskThread() : undefined;
    return thread && new SecondWriter(fs, thread);
  }

  private constructor(fs: FileSystem, thread: Thread) {
    this.#fs = fs;
    this.#thread = thread;
  }

  /** Returns whether the thread will write the file. The caller must yield to the event loop to clear the backlog. */
  take(write: FileWrite, path: string): boolean {
    const extent = extentOf(this.#fs, write);
    if (!extent || this.#thread.backlog >= MOST_WAITING) return false;
    if (this.#gathered.push({ path, extent, mode: write.mode, mtimeMs: write.mtimeMs }) === FILES_AT_ONCE) this.#send();
    return true;
  }

  #send(): void {
    const copies = this.#gathered;
    this.#gathered = [];
    this.#sent.push(this.#thread.run({ copies }).then((isDone) => (isDone ? [] : copies)));
  }

  /** Waits until the thread has finished. Returns the paths that it may have failed to write. */
  async finish(): Promise<Set<string>> {
    this.#send();
    return new Set((await Promise.all(this.#sent)).flat().map(({ path }) => path));
  }
}
