// Renders manual pages on worker threads, once there are enough pages to be worth starting a thread.
import { JobPool } from '../../build/pool.ts';
import { NodeFileSystem } from '../../fs/node-file-system.ts';
import type { RenderAction } from '../../makemaker/plan/actions.ts';
import { JobThread } from '../../support/job-thread.ts';
import type { ActionLocation } from './action-site.ts';

export interface PageJob {
  folder: string;
  sourceDate: string | undefined;
  action: RenderAction;
}

const PAGES_PER_THREAD = 24;
const MAX_THREADS = 4;

type RenderThread = JobThread<PageJob, boolean>;

const threads: RenderThread[] = [];
const onThisThread = new JobPool(1);
let pagesRequested = 0;

function leastBusyThread(jobs: number): RenderThread | undefined {
  const wanted = Math.min(jobs - 1, MAX_THREADS, Math.floor(++pagesRequested / PAGES_PER_THREAD));
  if (threads.length < wanted) threads.push(new JobThread('render'));
  return threads.toSorted((left, right) => left.backlog - right.backlog)[0];
}

export async function renderPageOnAnyThread(
  location: ActionLocation,
  action: RenderAction,
  jobs: number,
): Promise<void> {
  // A worker thread can use only the real file system.
  const thread = location.fs.constructor === NodeFileSystem ? leastBusyThread(jobs) : undefined;
  // If a page fails on the thread, render it again here, where the error can be reported.
  if (await thread?.run({ folder: location.folder, sourceDate: location.env.SOURCE_DATE_EPOCH, action })) return;
  const { renderPage } = await import('./render.ts');
  // Yield to the event loop between pages, so that other jobs can start.
  await onThisThread.run(() => new Promise(setImmediate).then(() => renderPage(location, action)));
}
