// Shares manual pages out between threads, once there are enough of them to pay for a thread's start.
import type { Worker } from 'node:worker_threads';
import { JobPool } from '../../build/pool.ts';
import { NodeFileSystem } from '../../fs/node-file-system.ts';
import type { RenderAction } from '../../makemaker/plan/actions.ts';
import { workerPath } from '../../support/package.ts';
import type { Place } from './action-site.ts';

export interface PageJob {
  folder: string;
  sourceDate: string | undefined;
  action: RenderAction;
}

const PAGES_FOR_EACH_THREAD = 24;
const MOST_THREADS = 4;

class RenderThread {
  readonly #worker: Worker;
  /** In the order of the jobs sent. */
  readonly waiting: ((written: boolean) => void)[] = [];
  #isBroken = false;

  constructor() {
    const { Worker } = process.getBuiltinModule('node:worker_threads');
    this.#worker = new Worker(workerPath('render'), { env: {}, execArgv: [], stdout: true, stderr: true });
    this.#worker.on('message', (written: boolean) => {
      this.waiting.shift()?.(written);
      if (this.waiting.length === 0) this.#worker.unref();
    });
    this.#worker.on('error', () => {
      this.#isBroken = true;
      for (const answer of this.waiting.splice(0)) answer(false);
    });
  }

  async render(job: PageJob): Promise<boolean> {
    if (this.#isBroken) return false;
    this.#worker.ref();
    this.#worker.postMessage(job);
    return new Promise((answer) => this.waiting.push(answer));
  }
}

const threads: RenderThread[] = [];
const onThisThread = new JobPool(1);
let pagesAskedFor = 0;

function leastBusyThread(jobs: number): RenderThread | undefined {
  const wanted = Math.min(jobs - 1, MOST_THREADS, Math.floor(++pagesAskedFor / PAGES_FOR_EACH_THREAD));
  if (threads.length < wanted) threads.push(new RenderThread());
  return threads.toSorted((left, right) => left.waiting.length - right.waiting.length)[0];
}

export async function renderSomewhere(place: Place, action: RenderAction, jobs: number): Promise<void> {
  // Another thread can reach only the plain disk.
  const thread = place.fs.constructor === NodeFileSystem ? leastBusyThread(jobs) : undefined;
  // A page that failed there is tried here, where the failure can be reported.
  if (await thread?.render({ folder: place.folder, sourceDate: place.env.SOURCE_DATE_EPOCH, action })) return;
  const { renderPage } = await import('./render.ts');
  // With a turn of the event loop between pages, in which other jobs can start.
  await onThisThread.run(() => new Promise(setImmediate).then(() => renderPage(place, action)));
}
