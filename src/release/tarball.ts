import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { Header } from 'tar/header';
import { Pax } from 'tar/pax';
import type { FileSystem } from '../fs/file-system.ts';
import { writeFileAtomically } from '../fs/files.ts';
import { NodeFileSystem } from '../fs/node-file-system.ts';
import { hasEscapedBytes } from '../support/bytes.ts';
import { ModmakeError } from '../support/errors.ts';
import type { Environment } from '../support/process.ts';
import { releasedMode } from './dist-directory.ts';
import { findMissingManifestFiles } from './manifest.ts';
import { compareNames } from './manifest-file.ts';

export interface PackOptions {
  /** The parent of the release folder. The archive is written here. */
  folder: string;
  /** The release folder's name (DISTVNAME), such as `Foo-Bar-1.0`. */
  name: string;
  env: Environment;
  gzip: boolean;
  fs?: FileSystem;
}

const BLOCK_BYTES = 512;
/** The latest time that the eleven octal digits of a tar header can hold. */
const LATEST_SECOND = 8 ** 11 - 1;

function sourceDate({ SOURCE_DATE_EPOCH: seconds }: Environment): Date | undefined {
  if (!seconds) return undefined;
  if (/^\d+$/.test(seconds) && Number(seconds) <= LATEST_SECOND) return new Date(Number(seconds) * 1000);
  throw new ModmakeError('bad-source-date', `SOURCE_DATE_EPOCH is '${seconds}', which is not a time in seconds`, {
    hint: 'set it with: export SOURCE_DATE_EPOCH=$(git log -1 --format=%ct)',
  });
}

/** The tar blocks for a file, or for a folder and its contents. Owners are omitted and names are sorted. */
function* blocksFor(fs: FileSystem, folder: string, path: string, date: Date | undefined): Generator<Buffer> {
  const source = join(folder, path);
  const status = fs.stat(source);
  if (hasEscapedBytes(path) || (status?.kind !== 'file' && status?.kind !== 'directory')) {
    throw new ModmakeError('bad-release-file', 'a release can hold only files and folders, with names in UTF-8', {
      file: source,
      hint: 'rename the file, or remove it from MANIFEST',
    });
  }
  const isFolder = status.kind === 'directory';
  const content = isFolder ? Buffer.alloc(0) : fs.readFile(source);
  const entry = { path: isFolder ? `${path}/` : path, mtime: date ?? new Date(Math.max(status.mtimeMs, 0)) };
  const type = isFolder ? 'Directory' : 'File';
  const header = new Header({ ...entry, type, mode: releasedMode(status.mode), uid: 0, gid: 0, size: content.length });
  const block = Buffer.alloc(BLOCK_BYTES);
  const needsExtension = header.encode(block);
  if (needsExtension) yield new Pax(entry).encode();
  yield* [block, content, Buffer.alloc((BLOCK_BYTES - (content.length % BLOCK_BYTES)) % BLOCK_BYTES)];

  const children = isFolder ? fs.readDirectory(source).map(({ name }) => name) : [];
  for (const child of children.sort(compareNames)) yield* blocksFor(fs, folder, `${path}/${child}`, date);
}

/** Packs `folder/name`, without removing it, and returns the archive's path. Reproducible with SOURCE_DATE_EPOCH. */
export async function packDistDirectory(options: PackOptions): Promise<string> {
  const { folder, name, env, gzip, fs = new NodeFileSystem() } = options;
  const missing = findMissingManifestFiles(fs, join(folder, name)) ?? [];
  if (missing.length > 0) {
    throw new ModmakeError('incomplete-release', `MANIFEST lists files that do not exist: ${missing.join(', ')}`, {
      hint: 'restore the files, or remove their lines from MANIFEST',
    });
  }
  const endOfArchive = Buffer.alloc(2 * BLOCK_BYTES);
  const archive = Buffer.concat([...blocksFor(fs, folder, name, sourceDate(env)), endOfArchive]);
  const path = join(folder, `${name}.tar${gzip ? '.gz' : ''}`);
  writeFileAtomically(fs, path, gzip ? gzipSync(archive, { level: 9 }) : archive);
  return path;
}
