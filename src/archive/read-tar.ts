import { ModmakeError } from '../support/errors.ts';
import {
  type ArchiveEntry,
  damagedArchiveError,
  type EntrySink,
  limitError,
  MAX_ENTRIES,
  MAX_UNPACKED_BYTES,
  sizeLimitError,
  unsupportedEntryError,
} from './entry.ts';
import {
  BLOCK_BYTES,
  decodeHeader,
  decodePaxRecords,
  type HeaderOverrides,
  type TarHeader,
  textField,
} from './tar-header.ts';

const MAX_METADATA_BYTES = 1024 * 1024;
const MAX_METADATA_BLOCKS = 4 * MAX_ENTRIES;

const KINDS: Readonly<Record<string, ArchiveEntry['kind']>> = {
  0: 'file',
  1: 'hardlink',
  2: 'symlink',
  5: 'directory',
  7: 'file',
  D: 'directory',
};

/** Hard links, symbolic links and plain folders are followed by no data, whatever size they state. */
const TYPES_WITHOUT_DATA = '125';

/** The header types that are not entries, and how to read the fields that each sets for the next entry. */
const METADATA: Readonly<Record<string, (body: Buffer) => HeaderOverrides | undefined>> = {
  x: decodePaxRecords,
  X: decodePaxRecords,
  L: (body) => ({ path: textField(body, 0, body.length) }),
  N: (body) => ({ path: textField(body, 0, body.length) }),
  K: (body) => ({ target: textField(body, 0, body.length) }),
  g: () => ({}),
  V: () => ({}),
  A: () => ({}),
};

function notAnArchiveError(): ModmakeError {
  return new ModmakeError('not-an-archive', 'this is not a tar or zip archive', {
    hint: 'check what was downloaded: it may be an error page',
  });
}

const isZeros = (bytes: Buffer) => bytes.every((byte) => byte === 0);

/** Reads the ustar, pax, GNU and V7 formats, from chunks of any size. */
export class TarReader {
  private readonly sink: EntrySink;
  /** What comes next: a header, the body of a metadata header, a file's content, or anything after the end marker. */
  private expected: 'header' | 'metadata' | 'content' | 'nothing' = 'header';
  private bytesLeft = BLOCK_BYTES;
  private bytesToSkip = 0;
  private padding = 0;
  private pieces: Buffer[] = [];
  private metadataType = '';
  private overrides: HeaderOverrides = {};
  private metadataBlocks = 0;
  private total = 0;
  private isAtStart = true;

  constructor(sink: EntrySink) {
    this.sink = sink;
  }

  push(chunk: Buffer): void {
    let offset = 0;
    while (offset < chunk.length && this.expected !== 'nothing') {
      const skipped = Math.min(this.bytesToSkip, chunk.length - offset);
      this.bytesToSkip -= skipped;
      offset += skipped;
      const piece = chunk.subarray(offset, offset + this.bytesLeft);
      offset += piece.length;
      if (piece.length > 0) this.take(piece);
    }
    this.total += chunk.length;
    if (this.total > MAX_UNPACKED_BYTES) throw sizeLimitError();
  }

  /** Like tar, accepts a missing end marker, but only if a checksum or a partial marker shows that nothing is lost. */
  end(hasChecksum: boolean): void {
    if (this.expected === 'nothing') return;
    const isBetweenEntries = this.expected === 'header' && Object.keys(this.overrides).length === 0;
    const isMarkerShort = this.pieces.length > 0 && !this.isAtStart;
    if (isBetweenEntries && this.pieces.every(isZeros) && (hasChecksum || isMarkerShort)) return;
    throw this.isAtStart ? notAnArchiveError() : damagedArchiveError('it ends too soon');
  }

  private take(piece: Buffer): void {
    this.bytesLeft -= piece.length;
    if (this.expected === 'content') this.sink.add(piece);
    else this.pieces.push(piece);
    if (this.bytesLeft > 0) return;
    const { expected, pieces } = this;
    const whole = pieces.length > 1 ? Buffer.concat(pieces) : piece;
    this.pieces = [];
    this.bytesToSkip = this.padding;
    this.expect('header', BLOCK_BYTES);
    if (expected === 'header') this.readHeader(whole);
    if (expected === 'metadata') this.readMetadata(whole);
  }

  private expect(part: 'header' | 'metadata' | 'content', size: number): void {
    if (size === 0) return;
    this.expected = part;
    this.bytesLeft = size;
    this.padding = -size & (BLOCK_BYTES - 1);
  }

  private readHeader(block: Buffer): void {
    const header = decodeHeader(block);
    if (header && METADATA[header.type]) this.beginMetadata(header);
    else if (header) this.beginEntry({ ...header, ...this.overrides });
    else if (isZeros(block)) this.expected = 'nothing';
    else throw this.isAtStart ? notAnArchiveError() : damagedArchiveError('the header of an entry is corrupt');
    this.isAtStart = false;
  }

  private beginMetadata({ type, size }: TarHeader): void {
    this.metadataBlocks += Math.max(1, Math.ceil(size / BLOCK_BYTES));
    if (size > MAX_METADATA_BYTES) throw limitError('1 MiB in one extended header');
    if (this.metadataBlocks > MAX_METADATA_BLOCKS)
      throw limitError(`${MAX_METADATA_BLOCKS} blocks of extended headers`);
    this.metadataType = type;
    this.expect('metadata', size);
  }

  private readMetadata(body: Buffer): void {
    const stated = METADATA[this.metadataType]?.(body);
    if (!stated) throw damagedArchiveError('an extended header is corrupt');
    Object.assign(this.overrides, stated);
  }

  private beginEntry({ type, path, target, mode, mtime, size, isSparse }: TarHeader & HeaderOverrides): void {
    const statedKind = isSparse ? undefined : KINDS[type];
    if (!statedKind) throw unsupportedEntryError(path, 'is a device, a pipe or a sparse file');
    // Before folders had a type of their own, a final slash marked them.
    const kind = statedKind === 'file' && path.endsWith('/') ? 'directory' : statedKind;
    this.overrides = {};
    this.sink.begin({ path, kind, mode, mtime, target, size: kind === 'file' ? size : 0 });
    if (kind === 'file') this.expect('content', size);
    else if (!TYPES_WITHOUT_DATA.includes(type)) this.bytesToSkip = Math.ceil(size / BLOCK_BYTES) * BLOCK_BYTES;
  }
}
