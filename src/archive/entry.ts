import { ModmakeError } from '../support/errors.ts';

export const MAX_UNPACKED_BYTES: number = 1024 ** 3;
/** Parent folders that have no entry of their own count too. */
export const MAX_ENTRIES: number = 100_000;
export const MAX_PATH_LENGTH: number = 4096;

/** An archive with more content than this is read twice: once to check it, and once to write it. */
export const MAX_BUFFERED_BYTES: number = 32 * 1024 * 1024;

export type Chunks = AsyncIterable<Buffer> | Iterable<Buffer>;

/** One member of a tar or zip archive. */
export interface ArchiveEntry {
  /** Exactly as in the archive, so it may be unsafe. */
  path: string;
  kind: 'file' | 'directory' | 'symlink' | 'hardlink';
  mode: number;
  /** In seconds. */
  mtime: number;
  size: number;
  /** Where a link points. */
  target: string;
}

/** Receives an archive's entries in order, each followed by the pieces of its content. */
export interface EntrySink {
  begin(entry: ArchiveEntry): void;
  add(piece: Buffer): void;
}

export function damagedArchiveError(reason: string): ModmakeError {
  return new ModmakeError('damaged-archive', `the archive is damaged: ${reason}`, { hint: 'download it again' });
}

export function unsafeEntryError(path: string, reason: string): ModmakeError {
  return new ModmakeError('unsafe-archive', `the entry ${JSON.stringify(path.slice(0, 200))} ${reason}`, {
    hint: 'get the distribution from a source that you trust',
  });
}

export function unsupportedEntryError(path: string, reason: string): ModmakeError {
  return new ModmakeError('unsupported-archive', `the entry ${JSON.stringify(path.slice(0, 200))} ${reason}`, {
    hint: 'unpack the archive yourself, and give modmake the folder',
  });
}

export function limitError(limit: string): ModmakeError {
  return new ModmakeError('too-large', `the archive exceeds modmake's limit of ${limit}`, {
    hint: 'if you trust it, unpack it yourself, and give modmake the folder',
  });
}

export function sizeLimitError(): ModmakeError {
  return limitError(`${MAX_UNPACKED_BYTES >> 30} GiB unpacked`);
}
