// Unpacks the usual archives that unpack.ts sends. It answers undefined for an unusual one, and for any failure.
import { parentPort } from 'node:worker_threads';
import { quickReader, type UnpackJob, unpackHere } from './unpack-here.ts';

async function unpack(job: UnpackJob): Promise<string | undefined> {
  const read = quickReader(job.archive);
  return read && unpackHere(job, read).catch(() => undefined);
}

// One at a time, which keeps the answers in order and one archive in memory.
let turn = Promise.resolve();
parentPort?.on('message', (job: UnpackJob) => {
  turn = turn.then(async () => parentPort?.postMessage(await unpack(job)));
});
