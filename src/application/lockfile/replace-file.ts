// Replaces a file by renaming where possible. That fails for a bind-mounted file (`docker -v`) and for a file in a
// read-only folder, so those are rewritten in place.
import { accessSync, constants } from 'node:fs';
import type { FileSystem } from '../../fs/file-system.ts';
import { ignoreSystemErrors, systemErrorCode } from '../../support/errors.ts';

const NO_RENAME = ['EBUSY', 'EXDEV', 'EACCES', 'EPERM', 'EROFS'];

/** Tries a hard link, which fails across mounts even on the same disk. */
function isMountPoint(fs: FileSystem, path: string, probe: string): boolean {
  try {
    fs.makeHardLink(path, probe);
    fs.removeFile(probe);
    return false;
  } catch (error) {
    return systemErrorCode(error) === 'EXDEV';
  }
}

/** Throws the system error if the file can be neither written nor renamed over. `probe` is an unused path beside it. */
export function requireReplaceable(fs: FileSystem, path: string, probe: string): void {
  try {
    accessSync(path, constants.W_OK);
  } catch (error) {
    const code = systemErrorCode(error);
    if (code !== 'ENOENT' && (code !== 'EACCES' || isMountPoint(fs, path, probe))) throw error;
  }
}

/** Restores the old content after a failure. If the process is killed, the file may be left empty. */
export async function rewriteInPlace(fs: FileSystem, path: string, content: Uint8Array | string): Promise<void> {
  const old = fs.readFile(path);
  try {
    fs.writeFile(path, content);
    await fs.sync([path]);
  } catch (error) {
    ignoreSystemErrors(() => fs.writeFile(path, old));
    throw error;
  }
}

/** Renames `staged` to `path`. If that is not possible, copies the content and leaves `staged` in place. */
export async function replaceFile(fs: FileSystem, staged: string, path: string): Promise<void> {
  try {
    fs.rename(staged, path);
  } catch (error) {
    if (!NO_RENAME.includes(systemErrorCode(error) ?? '')) throw error;
    await rewriteInPlace(fs, path, fs.readFile(staged));
  }
}
