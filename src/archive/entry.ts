import { ModmakeError } from '../support/errors.ts';

export const MAX_UNPACKED_BYTES: number = 1024 ** 3;
/** Folders that are only implied count too. */
export const MAX_ENTRIES: number = 100_000;
export const MAX_PATH_LENGTH: number = 4096;

/** An archive that unpacks to more is read twice: once to check it, and once to write it. */
export const MAX_HELD_BYTES: number = 32 * 1024 * 1024;

export type Chunks = AsyncIterable<Buffer> | Iterable<Buffer>;

/** One member of a tar or zip archive. */
export interface ArchiveEntry {
  /** As the archive spells it: not to be trusted. */
  path: string;
  kind: 'file' | 'directory' | 'symlink' | 'hardlink';
  mode: number;
  /** In seconds. */
  mtime: number;
  size: number;
  /** Where a link points. */
  target: string;
}

/** Is given an archive's entries in order, each followed by the pieces of its content. */
export interface EntrySink {
  begin(entry: ArchiveEntry): void;
  add(piece: Buffer): void;
}

export function damaged(reason: string): ModmakeError {
  return new ModmakeError('damaged-archive', `the archive is damaged: ${reason}`, { hint: 'download it again' });
}

export function unsafe(path: string, reason: string): ModmakeError {
  return new ModmakeError('unsafe-archive', `the entry ${JSON.stringify(path.slice(0, 200))} ${reason}`, {
    hint: 'get the distribution from a source that you trust',
  });
}

export function unsupported(path: string, reason: string): ModmakeError {
  return new ModmakeError('unsupported-archive', `the entry ${JSON.stringify(path.slice(0, 200))} ${reason}`, {
    hint: 'unpack the archive yourself, and name its folder',
  });
}

export function pastLimit(limit: string): ModmakeError {
  return new ModmakeError('too-large', `the archive is past modmake's limit of ${limit}`, {
    hint: 'if you trust it, unpack it yourself, and name its folder',
  });
}

export function pastSizeLimit(): ModmakeError {
  return pastLimit(`${MAX_UNPACKED_BYTES >> 30} GiB unpacked`);
}
