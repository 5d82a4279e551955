// A file that is mounted by itself, as by `docker -v`, cannot be renamed over. Nor can one in a folder that cannot be
// written. Both are rewritten in place.
import { accessSync, constants } from 'node:fs';
import type { FileSystem } from '../fs/file-system.ts';
import { systemErrorCode, unlessRefused } from '../support/errors.ts';

const NO_RENAME = ['EBUSY', 'EXDEV', 'EACCES', 'EPERM', 'EROFS'];

/** No hard link can be made across mounts, even of one disk. */
function isMountPoint(fs: FileSystem, path: string, probe: string): boolean {
  try {
    fs.makeHardLink(path, probe);
    fs.removeFile(probe);
    return false;
  } catch (error) {
    return systemErrorCode(error) === 'EXDEV';
  }
}

/** Throws the system's error if the file can be neither written nor renamed over. `probe` is a free name beside it. */
export function requireReplaceable(fs: FileSystem, path: string, probe: string): void {
  try {
    accessSync(path, constants.W_OK);
  } catch (error) {
    const code = systemErrorCode(error);
    if (code !== 'ENOENT' && (code !== 'EACCES' || isMountPoint(fs, path, probe))) throw error;
  }
}

/** After a failure the old content is put back. A kill can leave the file empty. */
export async function rewriteInPlace(fs: FileSystem, path: string, content: Uint8Array | string): Promise<void> {
  const old = fs.readFile(path);
  try {
    fs.writeFile(path, content);
    await fs.sync([path]);
  } catch (error) {
    unlessRefused(() => fs.writeFile(path, old));
    throw error;
  }
}

/** Renames `staged` to `path` where that is possible. Otherwise it is copied, and stays. */
export async function replaceFile(fs: FileSystem, staged: string, path: string): Promise<void> {
  try {
    fs.rename(staged, path);
  } catch (error) {
    if (!NO_RENAME.includes(systemErrorCode(error) ?? '')) throw error;
    await rewriteInPlace(fs, path, fs.readFile(staged));
  }
}
