import { dirname, join } from 'node:path';
import { fromBytes } from '../support/bytes.ts';
import { ModmakeError, systemErrorCode } from '../support/errors.ts';
import type { FileSystem } from './file-system.ts';

/** The largest file that modmake parses. Files that it only copies have no limit of their own. */
export const MAX_PARSED_FILE_BYTES: number = 64 * 1024 * 1024;

/** Every chunk from `readChunks`, except the last, is at least this long. */
export const SHORTEST_FULL_CHUNK: number = 1024 * 1024;

export function isFile(fs: FileSystem, path: string): boolean {
  return fs.stat(path)?.kind === 'file';
}

export function isDirectory(fs: FileSystem, path: string): boolean {
  return fs.stat(path)?.kind === 'directory';
}

/** Reads a file that is going to be parsed, refusing one past the limit before reading it. */
export function readForParsing(fs: FileSystem, path: string): Buffer {
  if ((fs.stat(path)?.size ?? 0) > MAX_PARSED_FILE_BYTES) {
    throw new ModmakeError('too-large', `larger than the ${MAX_PARSED_FILE_BYTES >> 20} MiB that modmake parses`, {
      file: path,
      hint: 'split the file, or move its data into a file that is only copied',
    });
  }
  return fs.readFile(path);
}

/** Calls `use` with a file's content. Do not keep the buffer: it is reused, because touching new memory is slow. */
export function withContent<Result>(fs: FileSystem, path: string, use: (content: Buffer) => Result): Result {
  for (const chunk of fs.readChunks(path)) {
    if (chunk.length >= SHORTEST_FULL_CHUNK) break;
    return use(chunk);
  }
  return use(fs.readFile(path));
}

/** Drops a byte-order mark and turns UTF-16 into UTF-8. Other bytes are left as they are. */
export function withoutByteOrderMark(bytes: Buffer): Buffer {
  if (bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) return bytes.subarray(3);
  const littleEndian = bytes[0] === 0xff && bytes[1] === 0xfe;
  const bigEndian = bytes[0] === 0xfe && bytes[1] === 0xff;
  if (!littleEndian && !bigEndian) return bytes;
  const units = Buffer.from(bytes.subarray(2, bytes.length - (bytes.length % 2)));
  return Buffer.from((bigEndian ? units.swap16() : units).toString('utf16le'));
}

/** Reads UTF-8 or UTF-16 text, converting line ends to LF. `toBytes` restores any bytes that are not valid UTF-8. */
export function readText(fs: FileSystem, path: string): string {
  return fromBytes(withoutByteOrderMark(readForParsing(fs, path))).replace(/\r\n?/g, '\n');
}

/** Replaces a file in one step, making its folder if need be: a reader sees the old or the new content. */
export function writeFileAtomically(fs: FileSystem, path: string, data: Uint8Array | string, mode?: number): void {
  fs.makeDirectory(dirname(path));
  const temporary = join(dirname(path), `.modmake-${process.pid}.tmp`);
  try {
    fs.writeFile(temporary, data, mode);
    fs.rename(temporary, path);
  } catch (error) {
    if (fs.lstat(temporary)) fs.removeFile(temporary);
    throw error;
  }
}

/** Removes a file or a whole folder without following links. Nothing there is no error. */
export function removeTree(fs: FileSystem, path: string): void {
  const kind = fs.lstat(path)?.kind;
  if (kind === undefined) return;
  if (kind !== 'directory') {
    fs.removeFile(path);
    return;
  }
  for (const entry of fs.readDirectory(path)) removeTree(fs, join(path, entry.name));
  fs.removeDirectory(path);
}

/** The error codes that mean a path is missing or inaccessible. */
export const UNREACHABLE: readonly string[] = ['ENOENT', 'ENOTDIR', 'EACCES', 'ELOOP', 'ENAMETOOLONG'];

/** The action's result, or undefined if it fails with one of these system error codes. */
export function ignoringErrors<T>(codes: readonly string[], action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (codes.includes(systemErrorCode(error) ?? '')) return undefined;
    throw error;
  }
}

/** The error codes from setting a mode on a disk that has no modes, such as exFAT. */
export const MODES_UNSUPPORTED: readonly string[] = ['EPERM', 'ENOTSUP', 'EOPNOTSUPP', 'ENOSYS'];

/** Ignores a disk without modes. Use it only on a path that we just created, where EPERM can mean nothing else. */
export function setModeIfPossible(fs: FileSystem, path: string, mode: number): void {
  ignoringErrors(MODES_UNSUPPORTED, () => fs.setMode(path, mode));
}

/** Creates a folder with exactly `mode`, if given, whatever the umask. An inherited set-group-ID bit is kept. */
export function makeFolder(fs: FileSystem, folder: string, mode: number | undefined): void {
  fs.makeDirectory(folder, mode);
  const actual = mode === undefined ? undefined : fs.stat(folder)?.mode;
  if (mode === undefined || actual === undefined || (actual & 0o777) === mode) return;
  setModeIfPossible(fs, folder, (actual & 0o7000) | mode);
}

/** Whether `path` is strictly below `folder`. Compares the text only, without resolving links. */
export function isInside(path: string, folder: string): boolean {
  return path !== folder && path.startsWith(folder.endsWith('/') ? folder : `${folder}/`);
}

/** The names of the files below a folder. Links to folders are not followed, and an unreadable folder has none. */
export function filesBelow(fs: FileSystem, folder: string, prefix = ''): string[] {
  if (prefix === '' && !isDirectory(fs, folder)) return [];
  const entries = ignoringErrors(['EACCES'], () => fs.readDirectory(join(folder, prefix))) ?? [];
  return entries.flatMap(({ name, kind }) => {
    return kind === 'directory' ? filesBelow(fs, folder, `${prefix}${name}/`) : prefix + name;
  });
}
