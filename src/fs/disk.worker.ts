// Runs the jobs that disk-thread.ts sends.
import { parentPort } from 'node:worker_threads';
import type { DiskJob } from './disk-thread.ts';
import { CHECKSUM_FUNCTIONS, checksumOfFileSync, copyExtent } from './extents.ts';

function perform(job: DiskJob): string {
  if ('sum' in job)
    return 'path' in job ? checksumOfFileSync(job.sum, job.path) : CHECKSUM_FUNCTIONS[job.sum](job.extent);
  for (const copy of job.copies) copyExtent(copy);
  return 'copied';
}

parentPort?.on('message', (job: DiskJob) => {
  try {
    parentPort?.postMessage(perform(job));
  } catch {
    // The main thread tries again, and reports the error.
    parentPort?.postMessage(undefined);
  }
});
