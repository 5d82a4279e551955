import { join, resolve } from 'node:path';
import { removeTree } from '../fs/files.ts';
import { NodeFileSystem } from '../fs/node-file-system.ts';
import { errorMessage, ModmakeError, systemErrorCode } from '../support/errors.ts';
import { Contents } from './contents.ts';
import { decompressWith, gunzip, readChunks } from './decompress.ts';
import { type ArchiveEntry, damaged } from './entry.ts';
import { readTar } from './read-tar.ts';
import { TreeWriter } from './write-tree.ts';

/** A larger archive is read twice: once to check it, and once to write it. */
const MAX_HELD_BYTES = 32 * 1024 * 1024;

const fs = new NodeFileSystem();

async function openArchive(archive: string): Promise<AsyncIterable<ArchiveEntry>> {
  const [firstChunk] = readChunks(archive);
  const signature = firstChunk?.toString('latin1', 0, 10) ?? '';
  if (signature.startsWith('\x1f\x8b')) return readTar(gunzip(archive), true);
  if (/^BZh\d1AY&SY/.test(signature)) return readTar(decompressWith('bzip2', archive), true);
  if (signature.startsWith('\xfd7zXZ\0')) return readTar(decompressWith('xz', archive), true);
  if (signature.startsWith('PK\x03\x04') || signature.startsWith('PK\x05\x06')) {
    return (await import('./read-zip.ts')).readZip(archive);
  }
  return readTar(readChunks(archive), false);
}

/** Reads and checks the whole archive, writing nothing. Returns its entries, unless they are too large to hold. */
async function survey(archive: string, contents: Contents): Promise<ArchiveEntry[] | undefined> {
  let held: ArchiveEntry[] | undefined = [];
  let bytes = 0;
  try {
    for await (const given of await openArchive(archive)) {
      const entry = contents.add(given);
      bytes += given.size + given.path.length + given.target.length;
      if (bytes > MAX_HELD_BYTES) held = undefined;
      const content: Buffer[] = [];
      for await (const chunk of given.content) if (held) content.push(chunk);
      held?.push({ ...entry, content });
    }
  } catch (error) {
    throw error instanceof ModmakeError || systemErrorCode(error) ? error : damaged(errorMessage(error));
  }
  if (contents.isEmpty) throw new ModmakeError('empty-archive', 'the archive is empty', { hint: 'download it again' });
  return held;
}

async function writeEntries(archive: string, folder: string, held: ArchiveEntry[] | undefined): Promise<void> {
  const writer = new TreeWriter(folder);
  if (held) {
    for (const entry of held) await writer.write(entry);
  } else {
    // The file may have changed since it was checked.
    const contents = new Contents();
    for await (const entry of await openArchive(archive)) await writer.write(contents.add(entry));
  }
  writer.finish();
}

async function unpack(archive: string, folder: string): Promise<string | undefined> {
  if (fs.stat(archive)?.kind !== 'file') {
    throw new ModmakeError('no-such-file', 'there is no such archive', { hint: 'check its name and folder' });
  }
  const contents = new Contents();
  const held = await survey(archive, contents);
  fs.makeDirectory(folder);
  if (fs.readDirectory(folder).length > 0) {
    throw new ModmakeError('folder-in-use', `cannot unpack into ${folder}, which is not empty`, {
      hint: 'name a new folder',
    });
  }
  try {
    await writeEntries(archive, folder, held);
  } catch (error) {
    for (const { name } of fs.readDirectory(folder)) removeTree(fs, join(folder, name));
    throw error;
  }
  return contents.topFolder();
}

/**
 * Unpacks a tar (plain, gzip, bzip2 or xz) or zip archive into a new or empty folder, which a failure leaves empty.
 * Returns the archive's one top folder, or else `folder`.
 */
export async function unpackArchive(archive: string, folder: string): Promise<string> {
  try {
    const top = await unpack(resolve(archive), resolve(folder));
    return top === undefined ? folder : join(folder, top);
  } catch (error) {
    if (!(error instanceof ModmakeError)) throw error;
    throw new ModmakeError(error.code, error.message, { file: archive, hint: error.hint });
  }
}
