import { hasEscapedBytes, toBytes } from '../support/bytes.ts';

/** Converts a path for `node:fs`, which needs a Buffer if the path is not valid UTF-8. */
export function toNativePath(path: string): string | Buffer {
  return hasEscapedBytes(path) ? toBytes(path) : path;
}
