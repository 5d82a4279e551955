// The two kinds of file lock: one for a library's state folder, and one for a build folder.
import { join } from 'node:path';
import type { FileSystem } from '../file-system.ts';
import { ignoringErrors } from '../files.ts';
import { flockFolder } from './flock.ts';
import { lockWithSocket, SocketsUnsupportedError, type Unlock } from './socket-lock.ts';

/** Tells queries that the lock is held, and stops the previous holder from removing the folder as empty. */
const MARKER = 'lock.held';

async function trySocket(fs: FileSystem, folder: string, onWait: () => void): Promise<Unlock | undefined> {
  try {
    return await lockWithSocket(fs, folder, onWait);
  } catch (error) {
    if (error instanceof SocketsUnsupportedError) return undefined;
    throw error;
  }
}

async function lockWithMarker(fs: FileSystem, folder: string, onWait: () => void): Promise<Unlock> {
  const marker = join(folder, MARKER);
  const removeMarker = () => ignoringErrors(['ENOENT'], () => fs.removeFile(marker));
  for (;;) {
    const lock = await flockFolder(fs, folder, onWait);
    const unlock = () => {
      try {
        removeMarker();
      } finally {
        lock.unlock();
      }
    };
    try {
      // A marker left by a dead holder may belong to another user, and not be writable.
      if (!fs.lstat(marker)) fs.writeFile(marker, '');
      if (lock.isSameFolder()) return unlock;
    } catch (error) {
      lock.unlock();
      throw error;
    }
    lock.unlock();
  }
}

/**
 * `FileSystem.lock` for the real disk. It uses a socket where the file system has them, because every released modmake
 * does, and flock(2) elsewhere (exFAT, a virtual machine's shared folder). macOS and the BSDs take flock(2) first and
 * then the socket: there a live socket with a full backlog looks like a dead one, so waiters must not queue on it.
 */
export async function lockFolder(
  fs: FileSystem,
  folder: string,
  onWait: () => void,
  platform: string = process.platform,
): Promise<Unlock> {
  if (platform === 'linux') return (await trySocket(fs, folder, onWait)) ?? lockWithMarker(fs, folder, onWait);
  const unlockOuter = await lockWithMarker(fs, folder, onWait);
  const unlockSocket = await trySocket(fs, folder, onWait).catch((error) => {
    unlockOuter();
    throw error;
  });
  return () => {
    try {
      unlockSocket?.();
    } finally {
      unlockOuter();
    }
  };
}

/**
 * Locks an existing folder on the real disk, and returns the function that unlocks it. Nothing appears in the folder,
 * which need not be writable. `onWait` is called if another process holds the lock, and `signal` ends the wait.
 * A child process does not inherit the lock: if it asks for it, it waits for its parent.
 */
export async function lockBuildFolder(
  fs: FileSystem,
  folder: string,
  onWait: () => void,
  signal?: AbortSignal,
): Promise<Unlock> {
  for (;;) {
    const lock = await flockFolder(fs, folder, onWait, signal);
    if (lock.isSameFolder()) return lock.unlock;
    lock.unlock();
  }
}
