// A large install spends most of its time making files, so a second thread makes some of them.
import type { FileSystem } from '../fs/file-system.ts';
import { NodeFileSystem } from '../fs/node-file-system.ts';
import { JobThread } from '../support/job-thread.ts';
import type { Extent, Write } from './changes.ts';

export interface WriteJob extends Pick<Write, 'mode' | 'mtimeMs'> {
  path: string;
  extent: Extent;
}

/** With fewer, the thread takes longer to start than it saves. */
const WORTHWHILE_FROM = 1000;
const FILES_AT_ONCE = 64;
const MOST_WAITING = 3;

export class SecondWriter {
  readonly #thread = new JobThread<WriteJob[], boolean>('second-writer');
  readonly #sent: Promise<WriteJob[]>[] = [];
  #gathered: WriteJob[] = [];

  /** Undefined where it would be of no use. Another thread can reach only the plain disk. */
  static for(fs: FileSystem, writes: Iterable<Write>): SecondWriter | undefined {
    if (fs.constructor !== NodeFileSystem) return undefined;
    const count = [...writes].filter(({ content }) => 'extent' in content && content.extent).length;
    const hasSpareCore = () => process.getBuiltinModule('node:os').availableParallelism() > 1;
    return count >= WORTHWHILE_FROM && hasSpareCore() ? new SecondWriter() : undefined;
  }

  /** Says whether it will write the file. It hears of its thread's progress only between turns of the event loop. */
  take({ content, mode, mtimeMs }: Write, path: string): boolean {
    const extent = 'extent' in content && content.extent;
    if (!extent || this.#thread.backlog >= MOST_WAITING) return false;
    if (this.#gathered.push({ path, extent, mode, mtimeMs }) === FILES_AT_ONCE) this.#send();
    return true;
  }

  #send(): void {
    const jobs = this.#gathered;
    this.#gathered = [];
    this.#sent.push(this.#thread.run(jobs).then((isDone) => (isDone ? [] : jobs)));
  }

  /** Waits until nothing more is being written. Gives the paths that may not have been. */
  async finish(): Promise<Set<string>> {
    this.#send();
    return new Set((await Promise.all(this.#sent)).flat().map(({ path }) => path));
  }
}
