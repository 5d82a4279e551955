// Decodes tar headers. The tar package is not used, because it replaces the bytes of a name that are not UTF-8,
// rejects signed checksums, and treats a file as a folder if its long name was truncated at a slash.
import { fromBytes } from '../support/bytes.ts';

export const BLOCK_BYTES = 512;

const CHECKSUM_START = 148;
const CHECKSUM_END = 156;
const SPACE = 0x20;
const DIGIT_ZERO = 0x30;

export interface TarHeader {
  /** The character that gives the entry's type. */
  type: string;
  path: string;
  target: string;
  mode: number;
  size: number;
  mtime: number;
}

/** The fields that extended headers set for the entry that follows them. */
export interface HeaderOverrides extends Partial<Pick<TarHeader, 'path' | 'target' | 'size' | 'mtime'>> {
  isSparse?: boolean;
}

export function textField(block: Buffer, start: number, length: number): string {
  let end = start;
  let bits = 0;
  for (; end < start + length && block[end]; end++) bits |= block[end] ?? 0;
  if (end === start) return '';
  return bits < 0x80 ? block.toString('latin1', start, end) : fromBytes(block.subarray(start, end));
}

/** In octal, or in GNU's base 256. NaN if it is neither, or is negative. */
function numberField(block: Buffer, start: number, length: number): number {
  const end = start + length;
  if (block[start] === 0x80) return block.subarray(start + 1, end).reduce((value, byte) => value * 256 + byte, 0);
  let value = 0;
  let index = start;
  while (index < end && block[index] === SPACE) index++;
  for (; index < end && block[index] !== 0 && block[index] !== SPACE; index++) {
    const digit = (block[index] ?? 0) - DIGIT_ZERO;
    if (digit < 0 || digit > 7) return Number.NaN;
    value = value * 8 + digit;
  }
  return value;
}

/** Old Sun and HP-UX tars added the bytes up as signed. */
function hasValidChecksum(block: Buffer): boolean {
  let sum = 0;
  let highBytes = 0;
  for (let index = 0; index < BLOCK_BYTES; index++) {
    const byte = index >= CHECKSUM_START && index < CHECKSUM_END ? SPACE : (block[index] ?? 0);
    sum += byte;
    highBytes += byte >> 7;
  }
  const stated = numberField(block, CHECKSUM_START, CHECKSUM_END - CHECKSUM_START);
  return stated === sum || stated === sum - 256 * highBytes;
}

/** Undefined if the block is not a header. */
export function decodeHeader(block: Buffer): TarHeader | undefined {
  const size = numberField(block, 124, 12);
  if (Number.isNaN(size) || !hasValidChecksum(block)) return undefined;
  // Only ustar has a path prefix here. GNU's format, whose magic string ends in a space, stores times in this field.
  const prefix = block[345] && textField(block, 257, 6) === 'ustar' ? `${textField(block, 345, 155)}/` : '';
  const mode = numberField(block, 100, 8);
  return {
    type: String.fromCharCode(block[156] || DIGIT_ZERO),
    path: prefix + textField(block, 0, 100),
    target: textField(block, 157, 100),
    mode: mode || 0o644,
    size,
    mtime: numberField(block, 136, 12),
  };
}

/** Reads pax's records, each of which is `LENGTH key=value\n`. Undefined if they are not of that form. */
export function decodePaxRecords(body: Buffer): HeaderOverrides | undefined {
  const overrides: HeaderOverrides = {};
  for (let start = 0; start < body.length && body[start] !== 0; ) {
    const end = start + Number.parseInt(body.toString('latin1', start, start + 10), 10);
    const record = end > start ? /^\d+ ([^=]+)=(.*)\n$/s.exec(fromBytes(body.subarray(start, end))) : null;
    if (!record) return undefined;
    const [, key = '', value = ''] = record;
    start = end;
    if (key.startsWith('GNU.sparse.')) overrides.isSparse = true;
    if (value === '') continue;
    if (key === 'size' && !/^\d+$/.test(value)) return undefined;
    if (key === 'size' || key === 'mtime') overrides[key] = Number(value);
    if (key === 'path') overrides.path = value;
    if (key === 'linkpath') overrides.target = value;
  }
  return overrides;
}
