import { isUtf8 } from 'node:buffer';

// File names and Perl strings are bytes, and need not be UTF-8. A byte that is not part of a UTF-8
// sequence is held as the lone surrogate U+DC00 + byte, so it comes back out unchanged.
const ESCAPE_BASE = 0xdc00;
const ESCAPED_BYTE = /([\udc80-\udcff])/u;

function sequenceLength(leadByte: number): number {
  if (leadByte < 0xc0) return 1;
  if (leadByte < 0xe0) return 2;
  return leadByte < 0xf0 ? 3 : 4;
}

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** Reads bytes as UTF-8 without loss: `toBytes` gives the same bytes back. */
export function fromBytes(bytes: Uint8Array): string {
  const buffer = asBuffer(bytes);
  if (isUtf8(buffer)) return buffer.toString('utf8');
  return buffer.toString('latin1').replace(/[\x80-\xff]+/g, (run) => decodeMixedRun(Buffer.from(run, 'latin1')));
}

function decodeMixedRun(run: Buffer): string {
  let text = '';
  for (let offset = 0; offset < run.length; ) {
    const leadByte = run.readUInt8(offset);
    const sequence = run.subarray(offset, offset + sequenceLength(leadByte));
    const valid = isUtf8(sequence);
    text += valid ? sequence.toString('utf8') : String.fromCharCode(ESCAPE_BASE + leadByte);
    offset += valid ? sequence.length : 1;
  }
  return text;
}

export function hasEscapedBytes(text: string): boolean {
  return !text.isWellFormed() && ESCAPED_BYTE.test(text);
}

export function toBytes(text: string): Buffer {
  if (!hasEscapedBytes(text)) return Buffer.from(text, 'utf8');
  const parts = text.split(ESCAPED_BYTE);
  const isEscape = (index: number) => index % 2 === 1;
  return Buffer.concat(
    parts.map((part, index) => (isEscape(index) ? Buffer.of(part.charCodeAt(0) - ESCAPE_BASE) : Buffer.from(part))),
  );
}
