// A lock on a folder that puts nothing into it.
import { statSync } from 'node:fs';
import { ModmakeError, systemErrorCode } from '../support/errors.ts';
import type { FileSystem } from './file-system.ts';
import { ignoringErrors } from './files.ts';
import { type KernelLock, takeKernelLock } from './kernel-lock.ts';
import { native } from './native-path.ts';

/** For want of flock(2). It holds among one user's processes only, and not TMPDIR, in which those may differ. */
async function lockByProxy(fs: FileSystem, folder: string, onWait: () => void): Promise<KernelLock> {
  const { lockWithSocket } = await import('./socket-lock.ts');
  const { dev, ino } = statSync(native(folder));
  const proxy = `/tmp/modmake-lock-${process.geteuid?.()}-${dev}-${ino}`;
  for (;;) {
    fs.makeDirectory(proxy, 0o700);
    try {
      if (fs.identityOfOwnFile(proxy) === undefined) {
        throw new ModmakeError('bad-lock', "this is another user's, and blocks a lock", { file: proxy });
      }
      const unlock = await lockWithSocket(fs, proxy, onWait);
      const release = () => {
        unlock();
        ignoringErrors(['ENOENT', 'ENOTEMPTY', 'EEXIST'], () => fs.removeDirectory(proxy));
      };
      return { release, isStillThere: () => statSync(native(folder), { throwIfNoEntry: false })?.ino === ino };
    } catch (error) {
      // The holder before us has removed it.
      if (systemErrorCode(error) !== 'ENOENT') throw error;
    }
  }
}

export async function lockInvisibly(
  fs: FileSystem,
  folder: string,
  onWait: () => void,
  signal?: AbortSignal,
): Promise<KernelLock> {
  return (await takeKernelLock(folder, onWait, signal)) ?? lockByProxy(fs, folder, onWait);
}
