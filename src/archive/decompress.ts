import { closeSync, openSync, readSync } from 'node:fs';
import { ModmakeError } from '../support/errors.ts';
import { findProgram } from '../support/process.ts';
import { type Chunks, damagedArchiveError } from './entry.ts';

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

/** Streams the output of the system's `bzip2` or `xz`. The program is killed if the caller stops reading. */
export async function* decompressWith(name: 'bzip2' | 'xz', path: string): AsyncGenerator<Buffer> {
  const program = findProgram(name);
  if (!program) {
    throw new ModmakeError('missing-tool', `unpacking this archive needs the program ${name}, which is not on PATH`, {
      hint: `install ${name}, or use the distribution's .tar.gz`,
    });
  }
  const { execa } = await import('execa');
  const child = execa(program, ['-dc'], {
    inputFile: path,
    env: { XZ_OPT: '--memlimit-decompress=512MiB' },
    buffer: { stdout: false },
    reject: false,
    cleanup: false,
  });
  try {
    yield* child.stdout as Chunks;
    const { failed, stderr } = await child;
    if (failed) throw damagedArchiveError(stderr.trim().split('\n')[0]?.replace(/;$/, '') || `${name} failed`);
  } finally {
    child.kill();
  }
}
