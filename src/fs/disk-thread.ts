// An install from the cache spends most of its time hashing and copying files. A second thread does part of that work.
import { statSync } from 'node:fs';
import { usableCores } from '../support/cores.ts';
import { JobThread } from '../support/job-thread.ts';
import { type Extent, type ExtentCopy, SUMS, sumWholeFile } from './extents.ts';

export type DiskJob = ({ sum: keyof typeof SUMS } & ({ extent: Extent } | { path: string })) | { copies: ExtentCopy[] };

/** Hashing this many bytes takes about as long as starting the thread. */
const BYTES_BEFORE_THREAD = 4 << 20;
/** Hashing less than this is faster than sending it to the thread. */
const FEWEST_BYTES_TO_SEND = 64 << 10;

let thread: JobThread<DiskJob, string> | undefined;
let bytesAskedFor = 0;

/** Starts the thread on the first call. Undefined if only one core is available. */
export function diskThread(): JobThread<DiskJob, string> | undefined {
  if (!thread && usableCores() > 1) thread = new JobThread('disk');
  return thread;
}

async function sumOnThread(job: DiskJob, size: number): Promise<string | undefined> {
  bytesAskedFor += size;
  return bytesAskedFor > BYTES_BEFORE_THREAD && size >= FEWEST_BYTES_TO_SEND ? diskThread()?.run(job) : undefined;
}

/** In hexadecimal. The file must stay open until the promise is resolved. */
export async function sumOf(sum: keyof typeof SUMS, extent: Extent): Promise<string> {
  return (await sumOnThread({ sum, extent }, extent.size)) ?? SUMS[sum](extent);
}

/** The file is open only while it is read, so any number of calls can be pending. */
export async function sumOfFile(sum: keyof typeof SUMS, path: string): Promise<string> {
  return (await sumOnThread({ sum, path }, statSync(path).size)) ?? sumWholeFile(sum, path);
}
