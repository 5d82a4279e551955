import { join, resolve } from 'node:path';
import { usableCores } from '../support/cores.ts';
import { ModmakeError } from '../support/errors.ts';
import { JobThread } from '../support/job-thread.ts';
import type { UnpackJob } from './unpack-here.ts';

/** A thread takes about as long to start as this many archives take to unpack. */
const ARCHIVES_PER_THREAD = 4;
const MAX_THREADS = 3;

const threads: JobThread<UnpackJob, string>[] = [];
let archivesRequested = 0;

function leastBusyThread(): JobThread<UnpackJob, string> | undefined {
  const worthStarting = Math.min(MAX_THREADS, Math.floor(++archivesRequested / ARCHIVES_PER_THREAD));
  if (threads.length < worthStarting && threads.every(({ backlog }) => backlog > 0)) {
    const otherCores = usableCores() - 1;
    if (threads.length < otherCores) threads.push(new JobThread('unpack'));
  }
  return threads.toSorted((left, right) => left.backlog - right.backlog)[0];
}

let queue: Promise<unknown> = Promise.resolve();

/** One at a time, so that only one archive is held in memory. */
function unpackOnThisThread(job: UnpackJob): Promise<string> {
  const unpacking = queue.then(async () => {
    const { inMemoryReader, streamingReader, unpackHere } = await import('./unpack-here.ts');
    return unpackHere(job, inMemoryReader(job.archive) ?? streamingReader(job.archive));
  });
  // Yield to the event loop between archives, so that other jobs can start.
  queue = unpacking.catch(() => {}).then(() => new Promise(setImmediate));
  return unpacking;
}

/**
 * Unpacks a tar (plain, gzip, bzip2 or xz) or zip archive into a new or empty folder, which a failure leaves empty.
 * Returns the archive's one top folder, or else `folder`.
 */
export async function unpackArchive(archive: string, folder: string): Promise<string> {
  const job = { archive: resolve(archive), folder: resolve(folder), umask: process.umask() };
  try {
    // If an archive fails on a worker thread, unpack it again here, where the error can be reported.
    const top = (await leastBusyThread()?.run(job)) ?? (await unpackOnThisThread(job));
    return top === '' ? folder : join(folder, top);
  } catch (error) {
    if (!(error instanceof ModmakeError)) throw error;
    throw new ModmakeError(error.code, error.message, { file: archive, hint: error.hint });
  }
}
