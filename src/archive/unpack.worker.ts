// Unpacks the small .tar.gz files that unpack.ts sends. It answers undefined for other archives, and after an error.
import { parentPort } from 'node:worker_threads';
import { inMemoryReader, type UnpackJob, unpackHere } from './unpack-here.ts';

async function unpack(job: UnpackJob): Promise<string | undefined> {
  const read = inMemoryReader(job.archive);
  return read && unpackHere(job, read).catch(() => undefined);
}

// One at a time, which keeps the answers in order and one archive in memory.
let queue = Promise.resolve();
parentPort?.on('message', (job: UnpackJob) => {
  queue = queue.then(async () => parentPort?.postMessage(await unpack(job)));
});
