// Unpacks on the calling thread.
import { join } from 'node:path';
import { isFile, removeTree } from '../fs/files.ts';
import { NodeFileSystem } from '../fs/node-file-system.ts';
import { errorMessage, ModmakeError, systemErrorCode } from '../support/errors.ts';
import { ArchiveContents } from './archive-contents.ts';
import { ArchiveScan } from './archive-scan.ts';
import { decompressWith, readChunks } from './decompress.ts';
import { type Chunks, damagedArchiveError, type EntrySink } from './entry.ts';
import { gunzip, gunzipInMemory, isGzip } from './gzip.ts';
import { TarReader } from './read-tar.ts';
import { TreeWriter } from './write-tree.ts';

export interface UnpackJob {
  /** `archive` and `folder` are absolute paths. */
  archive: string;
  folder: string;
  /** Reading the umask changes it for a moment, so only the main thread does that. */
  umask: number;
}

/** Sends all of an archive's entries to a sink. */
export type ArchiveReader = (sink: EntrySink) => Promise<void>;

const fs = new NodeFileSystem();

async function readTar(chunks: Chunks, sink: EntrySink, hasChecksum: boolean): Promise<void> {
  const reader = new TarReader(sink);
  // Read to the very end, which is where a decompressor tests its checksum.
  for await (const chunk of chunks) reader.push(chunk);
  reader.end(hasChecksum);
}

/** Reads the usual archive, a small .tar.gz, faster than a stream does. Undefined for any other archive. */
export function inMemoryReader(archive: string): ArchiveReader | undefined {
  const tar = gunzipInMemory(archive);
  return tar && ((sink) => readTar([tar], sink, true));
}

export function streamingReader(archive: string): ArchiveReader {
  if (!isFile(fs, archive)) {
    throw new ModmakeError('no-such-file', 'there is no such archive', { hint: 'check its name and folder' });
  }
  const [start = Buffer.alloc(0)] = readChunks(archive);
  const signature = start.toString('latin1', 0, 10);
  return async (sink) => {
    if (isGzip(start)) return readTar(gunzip(archive), sink, true);
    if (/^BZh\d1AY&SY/.test(signature)) return readTar(decompressWith('bzip2', archive), sink, true);
    if (signature.startsWith('\xfd7zXZ\0')) return readTar(decompressWith('xz', archive), sink, true);
    if (signature.startsWith('PK\x03\x04') || signature.startsWith('PK\x05\x06')) {
      return (await import('./read-zip.ts')).readZip(archive, sink);
    }
    return readTar(readChunks(archive), sink, false);
  };
}

async function scanArchive(read: ArchiveReader): Promise<ArchiveScan> {
  const scan = new ArchiveScan();
  await read(scan).catch((error) => {
    throw error instanceof ModmakeError || systemErrorCode(error) ? error : damagedArchiveError(errorMessage(error));
  });
  scan.requireEntries();
  return scan;
}

async function writeEntries(job: UnpackJob, read: ArchiveReader, scan: ArchiveScan): Promise<void> {
  const writer = new TreeWriter(job.folder, job.umask);
  try {
    if (!scan.replay(writer)) {
      // The file may have changed since it was checked.
      const contents = new ArchiveContents();
      await read({ begin: (entry) => writer.begin(contents.add(entry)), add: (piece) => writer.add(piece) });
    }
    writer.finish();
  } finally {
    writer.closeFile();
  }
}

/** Returns the name of the archive's one top folder, or else the empty string. */
export async function unpackHere(job: UnpackJob, read: ArchiveReader): Promise<string> {
  const { folder } = job;
  const scan = await scanArchive(read);
  fs.makeDirectory(folder);
  if (fs.readDirectory(folder).length > 0) {
    throw new ModmakeError('folder-in-use', `cannot unpack into ${folder}, which is not empty`, {
      hint: 'choose a new folder',
    });
  }
  try {
    await writeEntries(job, read, scan);
  } catch (error) {
    for (const { name } of fs.readDirectory(folder)) removeTree(fs, join(folder, name));
    throw error;
  }
  return scan.contents.topFolder() ?? '';
}
