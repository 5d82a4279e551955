import { crc32 } from 'node:zlib';
import { type Entry, openPromise, type ZipFile } from 'yauzl';
import { fromBytes } from '../support/bytes.ts';
import {
  type ArchiveEntry,
  damagedArchiveError,
  type EntrySink,
  limitError,
  MAX_ENTRIES,
  MAX_PATH_LENGTH,
  unsupportedEntryError,
} from './entry.ts';

const MADE_ON_UNIX = 3;
const FILE_TYPE_BITS = 0o170000;
const SYMLINK_TYPE = 0o120000;

async function* readContent(zip: ZipFile, entry: Entry, path: string): AsyncGenerator<Buffer> {
  let checksum = 0;
  for await (const chunk of await zip.openReadStreamPromise(entry)) {
    checksum = crc32(chunk, checksum);
    yield chunk;
  }
  if (checksum !== entry.crc32) throw damagedArchiveError(`the checksum of ${JSON.stringify(path)} is wrong`);
}

async function toArchiveEntry(zip: ZipFile, entry: Entry): Promise<ArchiveEntry> {
  const fromUnix = entry.versionMadeBy >> 8 === MADE_ON_UNIX;
  const name = fromBytes(entry.fileNameRaw);
  const path = fromUnix ? name : name.replaceAll('\\', '/');
  if (!entry.canDecodeFileData())
    throw unsupportedEntryError(path, 'is encrypted, or compressed by a method other than deflate');
  const unixMode = fromUnix ? entry.externalFileAttributes >>> 16 : 0;
  const common = { path, mtime: entry.getLastModDate().getTime() / 1000, size: 0, target: '' };
  if (path.endsWith('/')) return { ...common, kind: 'directory', mode: unixMode || 0o755 };
  if ((unixMode & FILE_TYPE_BITS) !== SYMLINK_TYPE) {
    return { ...common, kind: 'file', mode: unixMode || 0o644, size: entry.uncompressedSize };
  }
  if (entry.uncompressedSize > MAX_PATH_LENGTH) throw limitError(`${MAX_PATH_LENGTH} characters in a path`);
  const pieces: Buffer[] = [];
  for await (const piece of readContent(zip, entry, path)) pieces.push(piece);
  return { ...common, kind: 'symlink', mode: unixMode, target: fromBytes(Buffer.concat(pieces)) };
}

export async function readZip(path: string, sink: EntrySink): Promise<void> {
  const zip = await openPromise(path, { lazyEntries: true, autoClose: false, decodeStrings: false });
  try {
    if (zip.entryCount > MAX_ENTRIES) throw limitError(`${MAX_ENTRIES} entries`);
    for await (const entry of zip.eachEntry()) {
      const member = await toArchiveEntry(zip, entry);
      sink.begin(member);
      if (member.kind === 'file') for await (const piece of readContent(zip, entry, member.path)) sink.add(piece);
    }
  } finally {
    zip.close();
  }
}
