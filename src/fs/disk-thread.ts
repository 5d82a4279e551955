// An install from the cache spends most of its time hashing and copying files. A second thread does part of that work.
import { statSync } from 'node:fs';
import { usableCores } from '../support/cores.ts';
import { JobThread } from '../support/job-thread.ts';
import { CHECKSUM_FUNCTIONS, checksumOfFileSync, type Extent, type ExtentCopy } from './extents.ts';

export type DiskJob =
  ({ sum: keyof typeof CHECKSUM_FUNCTIONS } & ({ extent: Extent } | { path: string })) | { copies: ExtentCopy[] };

/** Hashing this many bytes takes about as long as starting the thread. */
const BYTES_BEFORE_THREAD = 4 << 20;
/** Hashing less than this is faster than sending it to the thread. */
const MIN_BYTES_TO_SEND = 64 << 10;

let thread: JobThread<DiskJob, string> | undefined;
let bytesRequested = 0;

/** Starts the thread on the first call. Undefined if only one core is available. */
export function diskThread(): JobThread<DiskJob, string> | undefined {
  if (!thread && usableCores() > 1) thread = new JobThread('disk');
  return thread;
}

async function checksumOnThread(job: DiskJob, size: number): Promise<string | undefined> {
  bytesRequested += size;
  return bytesRequested > BYTES_BEFORE_THREAD && size >= MIN_BYTES_TO_SEND ? diskThread()?.run(job) : undefined;
}

/** In hexadecimal. The file must stay open until the promise is resolved. */
export async function checksumOfExtent(sum: keyof typeof CHECKSUM_FUNCTIONS, extent: Extent): Promise<string> {
  return (await checksumOnThread({ sum, extent }, extent.size)) ?? CHECKSUM_FUNCTIONS[sum](extent);
}

/** The file is open only while it is read, so any number of calls can be pending. */
export async function checksumOfFile(sum: keyof typeof CHECKSUM_FUNCTIONS, path: string): Promise<string> {
  return (await checksumOnThread({ sum, path }, statSync(path).size)) ?? checksumOfFileSync(sum, path);
}
