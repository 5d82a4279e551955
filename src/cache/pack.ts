// A pack is one cache entry in one file: a line with a length and checksums, the files' contents, and a JSON header.
// One file is fast to write and read, appears atomically by a rename, and shares nothing with an installed tree.
import { closeSync, fstatSync, mkdirSync, openSync, readSync, renameSync, rmSync, writeSync } from 'node:fs';
import { dirname } from 'node:path';
import { crc32 } from 'node:zlib';
import { checksumOfExtent } from '../fs/disk-thread.ts';
import type { Extent } from '../fs/extents.ts';
import type { PackFiles } from './pack-files.ts';

const FIRST_LINE = /^modmake pack (\w{8}) (\w{8}) (\w{8})\n/;
const FIRST_LINE_BYTES = 40;

const hex = (number: number) => number.toString(16).padStart(8, '0');

const piece = Buffer.allocUnsafeSlow(1 << 20);

/** Joins small files, so that they take few writes. The buffer is reused: a piece is valid only until the next one. */
function* inPieces(contents: Iterable<Buffer>): Iterable<Buffer> {
  let filled = 0;
  for (const content of contents) {
    for (let taken = 0; taken < content.length; ) {
      const count = content.copy(piece, filled, taken);
      [taken, filled] = [taken + count, (filled + count) % piece.length];
      if (filled === 0) yield piece;
    }
  }
  if (filled > 0) yield piece.subarray(0, filled);
}

function writeAt(descriptor: number, bytes: Uint8Array, position: number): void {
  for (let done = 0; done < bytes.length; ) {
    done += writeSync(descriptor, bytes, done, bytes.length - done, position + done);
  }
}

/** `finish` is called after `contents` is read, because the header and the file name depend on the contents. */
export function writePack<Header>(
  temporary: string,
  contents: Iterable<Buffer>,
  finish: () => { path: string; header: Header },
): Pack<Header> {
  mkdirSync(dirname(temporary), { recursive: true });
  const descriptor = openSync(temporary, 'wx');
  try {
    let [position, contentSum] = [FIRST_LINE_BYTES, 0];
    for (const content of inPieces(contents)) {
      writeAt(descriptor, content, position);
      position += content.length;
      contentSum = crc32(content, contentSum);
    }
    const { path, header } = finish();
    const text = Buffer.from(JSON.stringify(header));
    writeAt(descriptor, text, position);
    writeAt(descriptor, Buffer.from(`modmake pack ${hex(text.length)} ${hex(crc32(text))} ${hex(contentSum)}\n`), 0);
    // No fsync: a pack that a power cut damages fails its checksum, and is built again.
    const pack = new Pack(temporary, header);
    renameSync(temporary, path);
    return pack;
  } finally {
    closeSync(descriptor);
    rmSync(temporary, { force: true });
  }
}

/** An open pack. The caller must call `close` or `handOver`. */
export class Pack<Header> {
  readonly path: string;
  /** Undefined if the pack is damaged. */
  readonly header: Header | undefined;
  #descriptor: number;
  /** The pack's offset in the open file. After `handOver`, that file may have other packs too. */
  #start = 0;
  #contentBytes = 0;
  #contentSum = 0;

  /** `writePack` passes `header`, to avoid reading it back. */
  constructor(path: string, header?: Header) {
    this.path = path;
    this.#descriptor = openSync(path, 'r');
    this.header = header ?? this.#readHeader();
  }

  #readAt(position: number, size: number): Buffer {
    const into = Buffer.allocUnsafe(size);
    let done = 0;
    for (let count = 1; count > 0 && done < size; done += count) {
      count = readSync(this.#descriptor, into, done, size - done, position + done);
    }
    return into.subarray(0, done);
  }

  #readHeader(): Header | undefined {
    const status = fstatSync(this.#descriptor);
    const fields = status.isFile() && FIRST_LINE.exec(this.#readAt(0, FIRST_LINE_BYTES).toString('latin1'));
    if (!fields) return undefined;
    const [length = 0, headerSum, contentSum = 0] = fields.slice(1).map((field) => Number.parseInt(field, 16));
    this.#contentBytes = status.size - FIRST_LINE_BYTES - length;
    this.#contentSum = contentSum;
    if (!(length > 0 && this.#contentBytes >= 0)) return undefined;
    const text = this.#readAt(status.size - length, length);
    return crc32(text) === headerSum ? (JSON.parse(text.toString()) as Header) : undefined;
  }

  async isIntact(): Promise<boolean> {
    return (await checksumOfExtent('crc32', this.extentOf(0, this.#contentBytes))) === hex(this.#contentSum);
  }

  extentOf(offset: number, size: number): Extent {
    return { descriptor: this.#descriptor, position: this.#start + FIRST_LINE_BYTES + offset, size };
  }

  read({ position, size }: Extent): Buffer {
    return this.#readAt(position, size);
  }

  /** The pack stays readable until `files` is closed. */
  handOver(files: PackFiles): void {
    ({ descriptor: this.#descriptor, position: this.#start } = files.hold(this.#descriptor));
  }

  close(): void {
    closeSync(this.#descriptor);
  }
}
