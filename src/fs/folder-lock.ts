// `FileSystem.lock` for the real disk. A socket in the folder is the lock wherever the disk can hold one, as every
// version of modmake honours that. The kernel's lock stands in for it on other disks (exFAT, a virtual machine's
// shared folder). On macOS and the BSDs it comes first too: a live socket with a full backlog refuses connections
// there just as a dead one does, so waiters must not queue on it.
import { join } from 'node:path';
import type { FileSystem } from './file-system.ts';
import { ignoringErrors } from './files.ts';
import type { Release } from './kernel-lock.ts';
import { lockWithSocket, NoSocketsHere } from './socket-lock.ts';

/** Shows queries that the lock is held, and keeps the holder before us from removing the folder as empty. */
const MARKER = 'lock.held';

async function trySocket(fs: FileSystem, folder: string, onWait: () => void): Promise<Release | undefined> {
  try {
    return await lockWithSocket(fs, folder, onWait);
  } catch (error) {
    if (error instanceof NoSocketsHere) return undefined;
    throw error;
  }
}

async function lockWithMarker(fs: FileSystem, folder: string, onWait: () => void): Promise<Release> {
  const { lockInvisibly } = await import('./invisible-lock.ts');
  const marker = join(folder, MARKER);
  const removeMarker = () => ignoringErrors(['ENOENT'], () => fs.removeFile(marker));
  for (;;) {
    const lock = await lockInvisibly(fs, folder, onWait);
    const release = () => {
      try {
        removeMarker();
      } finally {
        lock.release();
      }
    };
    try {
      // One that a dead holder left may be another user's.
      if (!fs.lstat(marker)) fs.writeFile(marker, '');
      if (lock.isStillThere()) return release;
    } catch (error) {
      lock.release();
      throw error;
    }
    lock.release();
  }
}

export async function lockFolder(
  fs: FileSystem,
  folder: string,
  onWait: () => void,
  platform: string = process.platform,
): Promise<Release> {
  if (platform === 'linux') return (await trySocket(fs, folder, onWait)) ?? lockWithMarker(fs, folder, onWait);
  const releaseOuter = await lockWithMarker(fs, folder, onWait);
  const releaseSocket = await trySocket(fs, folder, onWait).catch((error) => {
    releaseOuter();
    throw error;
  });
  return () => {
    try {
      releaseSocket?.();
    } finally {
      releaseOuter();
    }
  };
}
