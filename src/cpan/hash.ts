import { createHash } from 'node:crypto';
import { closeSync, openSync, readSync } from 'node:fs';

/** About a millisecond's hashing, after which other work gets a turn. */
const CHUNK_BYTES = 512 * 1024;

// One buffer serves every file, as nothing is awaited between filling it and hashing it.
const chunk = Buffer.allocUnsafeSlow(CHUNK_BYTES);

export function sha256OfText(text: string): string {
  return createHash('sha256').update(text).digest('hex');
}

export function sha256OfFile(path: string): Promise<string> {
  return hashOfFile('sha256', path);
}

export async function hashOfFile(algorithm: 'sha256' | 'md5', path: string): Promise<string> {
  const hash = createHash(algorithm);
  const descriptor = openSync(path, 'r');
  try {
    for (let count = readSync(descriptor, chunk); count > 0; count = readSync(descriptor, chunk)) {
      hash.update(chunk.subarray(0, count));
      if (count === CHUNK_BYTES) await new Promise(setImmediate);
    }
  } finally {
    closeSync(descriptor);
  }
  return hash.digest('hex');
}
