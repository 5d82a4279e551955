// An install from the cache spends most of its time reading, summing and making files. A second thread takes a share.
import { closeSync, fstatSync, openSync } from 'node:fs';
import { JobThread } from '../support/job-thread.ts';
import { type Extent, type ExtentCopy, SUMS } from './extents.ts';

export type DiskJob = { sum: keyof typeof SUMS; extent: Extent } | { copies: ExtentCopy[] };

/** Summing this much takes about as long as starting the thread does. */
const BYTES_BEFORE_THREAD = 4 << 20;
/** Less is summed sooner than it is handed over. */
const FEWEST_BYTES_TO_SEND = 64 << 10;

let thread: JobThread<DiskJob, string> | undefined;
let bytesAskedFor = 0;

/** Starts it if need be. Undefined where there is no core for it. */
export function diskThread(): JobThread<DiskJob, string> | undefined {
  if (!thread && process.getBuiltinModule('node:os').availableParallelism() > 1) thread = new JobThread('disk');
  return thread;
}

/** In hexadecimal. The file must stay open until this ends. */
export async function sumOf(sum: keyof typeof SUMS, extent: Extent): Promise<string> {
  bytesAskedFor += extent.size;
  const isWorthSending = bytesAskedFor > BYTES_BEFORE_THREAD && extent.size >= FEWEST_BYTES_TO_SEND;
  return (isWorthSending ? await diskThread()?.run({ sum, extent }) : undefined) ?? SUMS[sum](extent);
}

export async function sumOfFile(sum: keyof typeof SUMS, path: string): Promise<string> {
  const descriptor = openSync(path, 'r');
  try {
    return await sumOf(sum, { descriptor, position: 0, size: fstatSync(descriptor).size });
  } finally {
    closeSync(descriptor);
  }
}
