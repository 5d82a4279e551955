// Writes the files that second-writer.ts sends, and answers whether all were written.
import { readSync } from 'node:fs';
import { parentPort } from 'node:worker_threads';
import { NodeFileSystem } from '../fs/node-file-system.ts';
import type { Extent } from './changes.ts';
import type { WriteJob } from './second-writer.ts';
import { writeContent } from './write-content.ts';

const fs = new NodeFileSystem();
const reused = Buffer.allocUnsafeSlow(1 << 20);

function read({ descriptor, position, size }: Extent): Buffer {
  const content = size <= reused.length ? reused.subarray(0, size) : Buffer.allocUnsafeSlow(size);
  if (readSync(descriptor, content, 0, size, position) !== size) throw new Error('a short read');
  return content;
}

parentPort?.on('message', (jobs: WriteJob[]) => {
  try {
    for (const job of jobs) writeContent(fs, { ...job, content: read(job.extent) }, job.path);
    parentPort?.postMessage(true);
  } catch {
    // The main thread tries again, and reports what goes wrong.
    parentPort?.postMessage(false);
  }
});
