// Looks up names in an index's sorted rows by binary search, without reading the whole index.
import { fromBytes } from '../../support/bytes.ts';

export interface IndexRow {
  module: string;
  version: string | null;
  pathname: string;
}

/** Sorted rows, in memory or in a file. */
export interface RowBytes {
  length: number;
  /** Returns fewer bytes than `length` at the end of the rows. */
  read(position: number, length: number): Buffer;
}

/** The rows were validated before they were cached, so this means that the cache file was damaged later. */
export class DamagedRowsError extends Error {}

export function rowsInMemory(bytes: Buffer): RowBytes {
  return { length: bytes.length, read: (position, length) => bytes.subarray(position, position + length) };
}

/** From a position to the end of its line, with the line feed. */
function restOfLine(rows: RowBytes, position: number): Buffer {
  for (let length = 256; ; length *= 4) {
    const bytes = rows.read(position, length);
    const end = bytes.indexOf(0x0a);
    if (end >= 0 && !bytes.includes(0)) return bytes.subarray(0, end + 1);
    if (bytes.length < length || bytes.includes(0)) throw new DamagedRowsError();
  }
}

function keyOf(line: Buffer): string {
  const name = /^([^ \t]+)[ \t]+[^ \t]+[ \t]+[^ \t\n]/.exec(line.toString('latin1'))?.[1];
  if (name === undefined) throw new DamagedRowsError();
  return name.toLowerCase();
}

/** The offset of the first row whose key is greater than or equal to `key`. */
function lowerBound(rows: RowBytes, key: string): number {
  const nextRowFrom = (position: number) => position && position - 1 + restOfLine(rows, position - 1).length;
  let [low, high] = [0, rows.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    const start = nextRowFrom(middle);
    if (start < rows.length && keyOf(restOfLine(rows, start)) < key) low = start + 1;
    else high = middle;
  }
  return nextRowFrom(low);
}

/** The rows for exactly this name. Sorting ignores case, so rows that differ only in case must be skipped. */
export function findRows(rows: RowBytes, name: string): IndexRow[] {
  const key = Buffer.from(name).toString('latin1').toLowerCase();
  const found: IndexRow[] = [];
  for (let position = lowerBound(rows, key); position < rows.length; ) {
    const line = restOfLine(rows, position);
    if (keyOf(line) !== key) break;
    const [module, version = '', pathname = ''] = fromBytes(line).split(/[ \t\n]+/);
    if (module === name) found.push({ module, version: version === 'undef' ? null : version, pathname });
    position += line.length;
  }
  return found;
}

export function allNames(rows: RowBytes): string[] {
  return rows.read(0, rows.length).toString('latin1').match(/^\S+/gm) ?? [];
}
