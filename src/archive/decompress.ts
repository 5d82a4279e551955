import { closeSync, openSync, readSync } from 'node:fs';
import { ModmakeError } from '../support/errors.ts';
import { findProgram } from '../support/process.ts';
import { type Chunks, damaged } from './entry.ts';

export const CHUNK_BYTES: number = 256 * 1024;

export function* readChunks(path: string, start = 0): Generator<Buffer> {
  const descriptor = openSync(path, 'r');
  try {
    for (let position = start; ; ) {
      const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
      const length = readSync(descriptor, chunk, { position });
      if (length === 0) return;
      position += length;
      yield chunk.subarray(0, length);
    }
  } finally {
    closeSync(descriptor);
  }
}

/** Streams the output of the system's `bzip2` or `xz`, which is stopped if the reader stops. */
export async function* decompressWith(name: 'bzip2' | 'xz', path: string): AsyncGenerator<Buffer> {
  const program = findProgram(name);
  if (!program) {
    throw new ModmakeError('missing-tool', `unpacking this archive needs the program ${name}, which is not on PATH`, {
      hint: `install ${name}, or use the distribution's .tar.gz`,
    });
  }
  const { spawn } = await import('node:child_process');
  const input = openSync(path, 'r');
  const child = spawn(program, ['-dc'], {
    stdio: [input, 'pipe', 'pipe'],
    env: { ...process.env, XZ_OPT: '--memlimit-decompress=512MiB' },
  });
  closeSync(input);
  let complaint = '';
  child.stderr?.on('data', (chunk) => {
    complaint += chunk;
  });
  const ended = new Promise((resolve) => child.on('close', resolve).on('error', resolve));
  try {
    yield* (child.stdout ?? []) as Chunks;
    if ((await ended) !== 0) throw damaged(complaint.trim().split('\n')[0] || `${name} failed`);
  } finally {
    child.kill();
  }
}
