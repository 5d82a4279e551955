function fromUtf16(bytes: Buffer): Buffer | undefined {
  const mark = bytes.toString('hex', 0, 2);
  if (mark !== 'fffe' && mark !== 'feff') return undefined;
  const units = Buffer.from(bytes.subarray(2, bytes.length - (bytes.length % 2)));
  return Buffer.from((mark === 'feff' ? units.swap16() : units).toString('utf16le'));
}

/** Text as an editor may have saved it, as bytes without a byte-order mark in which a line feed ends each line. */
export function asPlainBytes(saved: Buffer): Buffer {
  const bytes = fromUtf16(saved) ?? (saved.toString('hex', 0, 3) === 'efbbbf' ? saved.subarray(3) : saved);
  return bytes.includes(0x0d) ? Buffer.from(bytes.toString('latin1').replace(/\r+\n|\r/g, '\n'), 'latin1') : bytes;
}
