import { Header } from 'tar/header';
import { Pax } from 'tar/pax';
import { fromBytes } from '../support/bytes.ts';
import { ModmakeError } from '../support/errors.ts';
import {
  type ArchiveEntry,
  type Chunks,
  damaged,
  MAX_ENTRIES,
  MAX_UNPACKED_BYTES,
  pastLimit,
  pastSizeLimit,
  unsupported,
} from './entry.ts';

const BLOCK_BYTES = 512;
const MAX_METADATA_BYTES = 1024 * 1024;
const MAX_METADATA_BLOCKS = 4 * MAX_ENTRIES;

const KINDS: Readonly<Record<string, ArchiveEntry['kind']>> = {
  File: 'file',
  OldFile: 'file',
  ContiguousFile: 'file',
  Directory: 'directory',
  SymbolicLink: 'symlink',
  Link: 'hardlink',
};

const METADATA_TYPE = /ExtendedHeader$|^NextFileHas|^OldGnuLongPath$|^TapeVolumeHeader$/;

/** What extension headers say of the entry that follows them. */
interface Overrides {
  path?: string | undefined;
  linkpath?: string | undefined;
  size?: number | undefined;
  mtime?: Date | undefined;
  sparse?: boolean;
}

class ByteReader {
  private chunk: Buffer = Buffer.alloc(0);
  private total = 0;
  private readonly chunks: AsyncIterator<Buffer> | Iterator<Buffer>;

  constructor(chunks: Chunks) {
    this.chunks = Symbol.asyncIterator in chunks ? chunks[Symbol.asyncIterator]() : chunks[Symbol.iterator]();
  }

  async hasMore(): Promise<boolean> {
    while (this.chunk.length === 0) {
      const next = await this.chunks.next();
      if (next.done) return false;
      this.chunk = next.value;
      this.total += this.chunk.length;
      if (this.total > MAX_UNPACKED_BYTES) throw pastSizeLimit();
    }
    return true;
  }

  async *stream(length: number): AsyncGenerator<Buffer> {
    for (let left = length; left > 0; ) {
      if (!(await this.hasMore())) throw damaged('it ends too soon');
      const piece = this.take(left);
      left -= piece.length;
      yield piece;
    }
  }

  async read(length: number): Promise<Buffer> {
    if (length <= this.chunk.length) return this.take(length);
    const pieces: Buffer[] = [];
    for await (const piece of this.stream(length)) pieces.push(piece);
    return Buffer.concat(pieces);
  }

  /** A decompressor checks its checksum only at the very end. */
  async drain(): Promise<void> {
    while (await this.hasMore()) this.take(this.chunk.length);
  }

  async close(): Promise<void> {
    await this.chunks.return?.();
  }

  private take(length: number): Buffer {
    const piece = this.chunk.subarray(0, length);
    this.chunk = this.chunk.subarray(piece.length);
    return piece;
  }
}

/** Names are read here because the tar package replaces bytes that are not UTF-8. */
function nameField(block: Buffer, start: number, length: number): string {
  const field = block.subarray(start, start + length);
  const end = field.indexOf(0);
  return fromBytes(end < 0 ? field : field.subarray(0, end));
}

function pathField(block: Buffer): string {
  const prefix = nameField(block, 257, 6) === 'ustar' ? nameField(block, 345, 155) : '';
  return `${prefix && `${prefix}/`}${nameField(block, 0, 100)}`;
}

function decodeHeader(block: Buffer): Header | undefined {
  try {
    const header = new Header(block);
    return header.cksumValid || header.nullBlock ? header : undefined;
  } catch {
    return undefined;
  }
}

function readOverrides(type: string, body: Buffer): Overrides {
  if (type === 'NextFileHasLongLinkpath') return { linkpath: nameField(body, 0, body.length) };
  if (type.endsWith('LongPath')) return { path: nameField(body, 0, body.length) };
  if (type !== 'ExtendedHeader' && type !== 'OldExtendedHeader') return {};
  const text = fromBytes(body);
  const { size, mtime } = Pax.parse(text);
  const name = (key: string) => new RegExp(`^\\d+ ${key}=(.*)$`, 'm').exec(text)?.[1];
  const stated = Object.entries({ size, mtime, path: name('path'), linkpath: name('linkpath') });
  return {
    ...Object.fromEntries(stated.filter(([, value]) => value !== undefined)),
    sparse: text.includes(' GNU.sparse.'),
  };
}

function notAnArchive(): ModmakeError {
  return new ModmakeError('not-an-archive', 'this is not a tar or zip archive', {
    hint: 'check what was downloaded: it may be an error page',
  });
}

async function* readEntries(reader: ByteReader, isCompressed: boolean): AsyncGenerator<ArchiveEntry> {
  let overrides: Overrides = {};
  let metadataBlocks = 0;
  // Like tar, forgive a missing end marker, but only where a checksum shows that nothing else is missing.
  for (let isFirst = true; !isCompressed || (await reader.hasMore()); isFirst = false) {
    const block = await reader.read(BLOCK_BYTES).catch((error) => {
      throw isFirst && !isCompressed ? notAnArchive() : error;
    });
    const header = decodeHeader(block);
    if (!header) throw isFirst ? notAnArchive() : damaged('the header of an entry is corrupt');
    if (header.nullBlock) return reader.drain();
    let size = header.size ?? 0;
    if (METADATA_TYPE.test(header.type)) {
      metadataBlocks += Math.max(1, Math.ceil(size / BLOCK_BYTES));
      if (size > MAX_METADATA_BYTES) throw pastLimit('1 MiB in one extended header');
      if (metadataBlocks > MAX_METADATA_BLOCKS) throw pastLimit(`${MAX_METADATA_BLOCKS} blocks of extended headers`);
      overrides = { ...overrides, ...readOverrides(header.type, await reader.read(size)) };
    } else {
      const path = overrides.path ?? pathField(block);
      const kind = overrides.sparse ? undefined : KINDS[header.type];
      if (!kind) throw unsupported(path, 'is a device, a pipe or a sparse file');
      size = kind === 'file' ? (overrides.size ?? size) : 0;
      yield {
        path,
        kind,
        size,
        mode: header.mode ?? 0o644,
        mtime: overrides.mtime ?? header.mtime ?? new Date(0),
        target: overrides.linkpath ?? nameField(block, 157, 100),
        content: reader.stream(size),
      };
      overrides = {};
    }
    await reader.read(-size & (BLOCK_BYTES - 1));
  }
}

/** Reads the ustar, pax, GNU and V7 formats. */
export async function* readTar(chunks: Chunks, isCompressed: boolean): AsyncGenerator<ArchiveEntry> {
  const reader = new ByteReader(chunks);
  try {
    yield* readEntries(reader, isCompressed);
  } finally {
    await reader.close();
  }
}
