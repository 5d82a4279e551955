import { readFileSync, statSync } from 'node:fs';
import { constants, crc32, createInflateRaw, gunzipSync } from 'node:zlib';
import { CHUNK_BYTES, readChunks } from './decompress.ts';
import { damagedArchiveError, limitError, MAX_BUFFERED_BYTES } from './entry.ts';

/** Enough for bgzip, which starts a member every 64 KiB. */
const MAX_MEMBERS = 20_000;
const FIXED_HEADER_BYTES = 10;
const TRAILER_BYTES = 8;
const FLAGS = { headerChecksum: 2, extra: 4, name: 8, comment: 16 };

export function isGzip(bytes: Buffer): boolean {
  return bytes[0] === 0x1f && bytes[1] === 0x8b;
}

/** The content of a small, valid gzip file. Undefined for any other file. */
export function gunzipInMemory(path: string): Buffer | undefined {
  try {
    const status = statSync(path);
    if (!status.isFile() || status.size > MAX_BUFFERED_BYTES / 2) return undefined;
    const packed = readFileSync(path);
    // The size in the trailer is only a hint, used to inflate the content into a single buffer.
    const statedSize = packed.readUInt32LE(packed.length - 4);
    if (!isGzip(packed) || statedSize > MAX_BUFFERED_BYTES) return undefined;
    const chunkSize = Math.max(statedSize + 1, constants.Z_DEFAULT_CHUNK);
    return gunzipSync(packed, { chunkSize, maxOutputLength: MAX_BUFFERED_BYTES });
  } catch {
    return undefined;
  }
}

function bytesAt(path: string, position: number): Buffer {
  const [chunk = Buffer.alloc(0)] = readChunks(path, position);
  return chunk;
}

function headerLength(head: Buffer): number {
  const flags = head[3] ?? 0;
  const afterText = (start: number) => head.indexOf(0, start) + 1 || head.length;
  let length = FIXED_HEADER_BYTES;
  if (flags & FLAGS.extra) length += 2 + (head[length] ?? 0) + 256 * (head[length + 1] ?? 0);
  if (flags & FLAGS.name) length = afterText(length);
  if (flags & FLAGS.comment) length = afterText(length);
  return flags & FLAGS.headerChecksum ? length + 2 : length;
}

/** Streams each member of the file. Like gzip, and unlike Node's gunzip, it ignores junk after the last member. */
export async function* gunzip(path: string): AsyncGenerator<Buffer> {
  const { pipeline } = await import('node:stream');
  let position = 0;
  for (let members = 1, head = bytesAt(path, 0); isGzip(head); members++) {
    if (members > MAX_MEMBERS) throw limitError(`${MAX_MEMBERS} gzip members`);
    position += headerLength(head);
    const inflater = createInflateRaw({ chunkSize: CHUNK_BYTES });
    let checksum = 0;
    let size = 0;
    // A failure anywhere in the pipeline also ends the loop over its last stream.
    for await (const chunk of pipeline(readChunks(path, position), inflater, () => {})) {
      checksum = crc32(chunk, checksum);
      size += chunk.length;
      yield chunk;
    }
    position += inflater.bytesWritten;
    const trailer = bytesAt(path, position);
    if (trailer.length < TRAILER_BYTES) throw damagedArchiveError('it ends too soon');
    if (trailer.readUInt32LE(0) !== checksum || trailer.readUInt32LE(4) !== size) {
      throw damagedArchiveError("it fails gzip's data check");
    }
    position += TRAILER_BYTES;
    head = trailer.subarray(TRAILER_BYTES);
  }
}
