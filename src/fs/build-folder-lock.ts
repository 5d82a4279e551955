import type { FileSystem } from './file-system.ts';
import { lockInvisibly } from './invisible-lock.ts';
import { tryKernelLocks } from './kernel-lock.ts';
import { NodeFileSystem } from './node-file-system.ts';

/**
 * Takes the lock of an existing folder, and gives the function that releases it. Nothing appears in the folder, which
 * need not be writable. `onWait` is called once if a holder must be waited for, and `signal` ends the wait.
 * A child process does not inherit the lock: one that asks for it waits for its parent.
 */
export async function lockBuildFolder(
  fs: FileSystem,
  folder: string,
  onWait: () => void,
  signal?: AbortSignal,
): Promise<() => void> {
  let announced = false;
  const announce = () => {
    if (!announced) onWait();
    announced = true;
  };
  if (!(fs instanceof NodeFileSystem)) return fs.lock(folder, announce);
  for (;;) {
    const lock = await lockInvisibly(fs, folder, announce, signal);
    if (lock.isStillThere()) return lock.release;
    lock.release();
  }
}

/** The same for several, always in one order, or two runs could each hold what the other waits for. */
export async function lockBuildFolders(
  fs: FileSystem,
  folders: readonly string[],
  onWait: (folder: string) => void,
  signal?: AbortSignal,
): Promise<() => void> {
  const atOnce = folders.length > 1 && fs instanceof NodeFileSystem && (await tryKernelLocks(folders));
  if (atOnce) return atOnce;
  const releases: (() => void)[] = [];
  const releaseAll = () => {
    for (const release of releases) release();
  };
  try {
    for (const folder of folders.toSorted())
      releases.push(await lockBuildFolder(fs, folder, () => onWait(folder), signal));
    return releaseAll;
  } catch (error) {
    releaseAll();
    throw error;
  }
}
