import { hasEscapedBytes, toBytes } from '../support/bytes.ts';

/** A path as Node's own functions need it, if it is not UTF-8. */
export function native(path: string): string | Buffer {
  return hasEscapedBytes(path) ? toBytes(path) : path;
}
