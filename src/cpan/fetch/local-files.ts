import { createReadStream, readFileSync, type Stats, statSync } from 'node:fs';
import { ignoringErrors } from '../../fs/files.ts';
import { ModmakeError, systemErrorCode } from '../../support/errors.ts';
import { sha256OfFile } from './hash.ts';
import { SIZE_LIMITS, tooLarge } from './limits.ts';

/** Up to this size, gunzip in memory is faster than setting up a stream. gzip expands at most about 1000 times. */
const UNPACKED_AT_ONCE_BYTES = 64 * 1024;

function unreadable(error: unknown, path: string): unknown {
  const code = systemErrorCode(error);
  if (code === undefined) return error;
  return new ModmakeError('unreadable', `cannot read ${path} (${code})`, {
    hint: 'check its permissions',
    cause: error,
  });
}

function withReadErrors<Result>(path: string, read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    throw unreadable(error, path);
  }
}

/** Undefined unless the path is a regular file: reading a pipe or a device might never end. */
export function statFile(path: string, limit: number): Stats | undefined {
  const stats = withReadErrors(path, () => ignoringErrors(['ENOENT', 'ENOTDIR', 'ENAMETOOLONG'], () => statSync(path)));
  if (!stats?.isFile()) return undefined;
  if (stats.size > limit) throw tooLarge(path, limit);
  return stats;
}

export function readLocalFile(path: string): Buffer {
  return withReadErrors(path, () => readFileSync(path));
}

export function hashLocalFile(path: string): Promise<string> {
  return sha256OfFile(path).catch((error) => Promise.reject(unreadable(error, path)));
}

let gzipQueue: Promise<unknown> = Promise.resolve();

/**
 * Also false for a file that is not gzip, and for one that unpacks to more than the size limit for archives.
 * The checks run one at a time, so that many finished downloads do not open many files at once.
 */
export function isValidGzip(path: string): Promise<boolean> {
  const checking = gzipQueue.then(() => canGunzip(path));
  gzipQueue = checking;
  return checking;
}

async function canGunzip(path: string): Promise<boolean> {
  const zlib = process.getBuiltinModule('node:zlib');
  let size = 0;
  try {
    if (statSync(path).size <= UNPACKED_AT_ONCE_BYTES)
      return zlib.gunzipSync(readFileSync(path)).length <= SIZE_LIMITS.archive;
    const { pipeline } = process.getBuiltinModule('node:stream');
    const gunzip = zlib.createGunzip({ chunkSize: 256 * 1024 });
    for await (const chunk of pipeline(createReadStream(path), gunzip, () => undefined) as AsyncIterable<Buffer>) {
      size += chunk.length;
      if (size > SIZE_LIMITS.archive) return false;
    }
    return true;
  } catch {
    return false;
  }
}
