// An install from the cache spends most of its time reading, summing and making files. A second thread takes a share.
import { statSync } from 'node:fs';
import { usableCores } from '../support/cores.ts';
import { JobThread } from '../support/job-thread.ts';
import { type Extent, type ExtentCopy, SUMS, sumWholeFile } from './extents.ts';

export type DiskJob = ({ sum: keyof typeof SUMS } & ({ extent: Extent } | { path: string })) | { copies: ExtentCopy[] };

/** Summing this much takes about as long as starting the thread does. */
const BYTES_BEFORE_THREAD = 4 << 20;
/** Less is summed sooner than it is handed over. */
const FEWEST_BYTES_TO_SEND = 64 << 10;

let thread: JobThread<DiskJob, string> | undefined;
let bytesAskedFor = 0;

/** Starts it if need be. Undefined where there is no core for it. */
export function diskThread(): JobThread<DiskJob, string> | undefined {
  if (!thread && usableCores() > 1) thread = new JobThread('disk');
  return thread;
}

async function sumOnThread(job: DiskJob, size: number): Promise<string | undefined> {
  bytesAskedFor += size;
  return bytesAskedFor > BYTES_BEFORE_THREAD && size >= FEWEST_BYTES_TO_SEND ? diskThread()?.run(job) : undefined;
}

/** In hexadecimal. The file must stay open until this ends. */
export async function sumOf(sum: keyof typeof SUMS, extent: Extent): Promise<string> {
  return (await sumOnThread({ sum, extent }, extent.size)) ?? SUMS[sum](extent);
}

/** The file is open only while it is read, so any number of these may wait. */
export async function sumOfFile(sum: keyof typeof SUMS, path: string): Promise<string> {
  return (await sumOnThread({ sum, path }, statSync(path).size)) ?? sumWholeFile(sum, path);
}
