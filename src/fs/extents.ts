// Hashes and copies byte ranges of open files on the real disk. One buffer is reused, because new memory is slower.
import { closeSync, fchmodSync, fstatSync, futimesSync, openSync, readSync, writeSync } from 'node:fs';
import { ignoringErrors, MODES_UNSUPPORTED } from './files.ts';
import { toNativePath } from './native-path.ts';

/** A byte range of an open file. */
export interface Extent {
  descriptor: number;
  position: number;
  size: number;
}

export interface ExtentCopy {
  extent: Extent;
  path: string;
  mode?: number | undefined;
  mtimeMs?: number | undefined;
}

const buffer = Buffer.allocUnsafeSlow(256 * 1024);

/** Reads each piece into `buffer`, and calls `use` with its length. Returns false if the file ends too early. */
function readPieces({ descriptor, position, size }: Extent, use: (length: number) => void): boolean {
  for (let done = 0; done < size; ) {
    const length = readSync(descriptor, buffer, 0, Math.min(buffer.length, size - done), position + done);
    if (length === 0) return false;
    use(length);
    done += length;
  }
  return true;
}

export const CHECKSUM_FUNCTIONS = {
  crc32(extent: Extent): string {
    const { crc32 } = process.getBuiltinModule('node:zlib');
    let sum = 0;
    readPieces(extent, (length) => {
      sum = crc32(buffer.subarray(0, length), sum);
    });
    return sum.toString(16).padStart(8, '0');
  },
  sha256: (extent: Extent): string => hashOf('sha256', extent),
  md5: (extent: Extent): string => hashOf('md5', extent),
};

function hashOf(algorithm: string, extent: Extent): string {
  const hash = process.getBuiltinModule('node:crypto').createHash(algorithm);
  readPieces(extent, (length) => hash.update(buffer.subarray(0, length)));
  return hash.digest('hex');
}

export function checksumOfFileSync(sum: keyof typeof CHECKSUM_FUNCTIONS, path: string): string {
  const descriptor = openSync(path, 'r');
  try {
    return CHECKSUM_FUNCTIONS[sum]({ descriptor, position: 0, size: fstatSync(descriptor).size });
  } finally {
    closeSync(descriptor);
  }
}

/** Copies into an open file, at `position`. */
export function writeExtent(extent: Extent, target: number, position: number): void {
  let at = position;
  const isWhole = readPieces(extent, (length) => {
    for (let done = 0; done < length; ) done += writeSync(target, buffer, done, length - done, at + done);
    at += length;
  });
  if (!isWhole)
    throw Object.assign(new Error('EIO: the file being copied ended too early'), { code: 'EIO', syscall: 'read' });
}

/** Copies into a new file. */
export function copyExtent({ extent, path, mode, mtimeMs }: ExtentCopy): void {
  const target = openSync(toNativePath(path), 'w', mode);
  try {
    writeExtent(extent, target, 0);
    if (mode !== undefined) ignoringErrors(MODES_UNSUPPORTED, () => fchmodSync(target, mode));
    if (mtimeMs !== undefined)
      ignoringErrors(MODES_UNSUPPORTED, () => futimesSync(target, mtimeMs / 1000, mtimeMs / 1000));
  } finally {
    closeSync(target);
  }
}
