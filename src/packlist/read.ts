import { dirname, resolve } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { ignoringErrors, readText, UNREACHABLE } from '../fs/files.ts';
import { ModmakeError, systemErrorCode } from '../support/errors.ts';
import { type PacklistLine, parsePacklist } from './format.ts';

/** Nearly every packlist is short and plain ASCII, and an inventory reads thousands. */
const SHORT_FILE_BYTES = 65_536;
const NEEDS_DECODING = /[^\n -~]/;

/** Fast path for a short ASCII packlist. Returns undefined for any other packlist, or if reading fails. */
export function plainTextOf(fs: FileSystem, file: string): string | undefined {
  try {
    const start = fs.readStart(file, SHORT_FILE_BYTES);
    return start.length < SHORT_FILE_BYTES && !NEEDS_DECODING.test(start) ? start : undefined;
  } catch (error) {
    if (systemErrorCode(error)) return undefined;
    throw error;
  }
}

function textOf(fs: FileSystem, file: string): string {
  try {
    return plainTextOf(fs, file) ?? readText(fs, file);
  } catch (cause) {
    const code = systemErrorCode(cause);
    if (!code) throw cause;
    throw new ModmakeError('unreadable-packlist', `cannot read this packlist (${code})`, { file, cause });
  }
}

/** Reads the packlist at an absolute path. With `followsRelocation`, `relocate_as` gives each entry's current path. */
export function readPacklist(
  fs: FileSystem,
  file: string,
  followsRelocation: boolean,
  text = textOf(fs, file),
): PacklistLine[] {
  const exists = (path: string) => ignoringErrors(UNREACHABLE, () => fs.lstat(resolve(path))) !== undefined;
  const lines = parsePacklist(text, file, exists);
  if (!followsRelocation || !text.includes(' relocate_as=')) return lines;
  const folder = fs.realPath(dirname(file));
  return lines.map(({ path, attributes }) => {
    return { path: attributes?.relocate_as ? resolve(folder, attributes.relocate_as) : path, attributes };
  });
}
