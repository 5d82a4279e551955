// Locks a folder without putting anything into it, by flock(2): that needs no write permission, and ends with the
// process. Node has no such call. On macOS and the BSDs open(2) can take the lock, and on Linux the flock(1) program
// takes it on a descriptor that it inherits from us.
import { closeSync, constants, fstatSync, openSync, statSync } from 'node:fs';
import { ModmakeError, systemErrorCode } from '../../support/errors.ts';
import type { FileSystem } from '../file-system.ts';
import { ignoringErrors } from '../files.ts';
import { toNativePath } from '../native-path.ts';
import { lockWithSocket, type Unlock } from './socket-lock.ts';

interface FolderLock {
  unlock: Unlock;
  /** False if the folder was removed and created again while we waited. The new folder is not locked. */
  isSameFolder(): boolean;
}

const OPEN_TAKES_LOCK = ['darwin', 'freebsd', 'netbsd', 'openbsd'].includes(process.platform);

const O_EXLOCK = 0x20;
const RETRY_PAUSE_MS = 50;
/** The exit status of `flock -n`. */
const HELD_BY_ANOTHER = 1;

async function openLocked(folder: string, onWait: () => void, signal?: AbortSignal): Promise<number | undefined> {
  for (let attempt = 1; ; attempt++) {
    try {
      return openSync(toNativePath(folder), constants.O_RDONLY | constants.O_NONBLOCK | O_EXLOCK);
    } catch (error) {
      const code = systemErrorCode(error) ?? '';
      if (['ENOTSUP', 'EOPNOTSUPP', 'ENOLCK', 'EINVAL'].includes(code)) return undefined;
      if (code !== 'EAGAIN') throw error;
    }
    if (attempt === 1) onWait();
    await new Promise((resolve) => setTimeout(resolve, RETRY_PAUSE_MS));
    signal?.throwIfAborted();
  }
}

/** The exit status of flock(1), or the signal that ended it. Undefined if there is no such program. */
function runFlock(descriptor: number, flag: string, signal?: AbortSignal): Promise<number | string | null | undefined> {
  // Not the user's PATH: all processes must agree on whether flock(1) exists.
  const env = { PATH: '/usr/bin:/bin:/run/current-system/sw/bin' };
  // Not execa, which every build would then have to load.
  const { spawn } = process.getBuiltinModule('node:child_process');
  const child = spawn('flock', [flag, '3'], { env, signal, stdio: ['ignore', 'ignore', 'ignore', descriptor] });
  return new Promise((resolve) => {
    child.on('error', () => resolve(undefined)).on('exit', (status, killedBy) => resolve(status ?? killedBy));
  });
}

async function openAndFlock(folder: string, onWait: () => void, signal?: AbortSignal): Promise<number | undefined> {
  const descriptor = openSync(toNativePath(folder), 'r');
  let status: number | string | null | undefined;
  try {
    status = await runFlock(descriptor, '-xn');
    if (status === HELD_BY_ANOTHER) onWait();
    if (status === HELD_BY_ANOTHER || typeof status === 'string') {
      do status = await runFlock(descriptor, '-x', signal);
      while (typeof status === 'string' && !signal?.aborted);
    }
    if (status !== 0) signal?.throwIfAborted();
    return status === 0 ? descriptor : undefined;
  } finally {
    if (status !== 0) closeSync(descriptor);
  }
}

/**
 * The fallback without flock(2): a socket lock in a folder named after this one's inode. It works only among one user's
 * processes. It is in /tmp, because those processes may have different values of TMPDIR.
 */
async function lockInTmp(fs: FileSystem, folder: string, onWait: () => void): Promise<FolderLock> {
  const { dev, ino } = statSync(toNativePath(folder));
  const proxy = `/tmp/modmake-lock-${process.geteuid?.()}-${dev}-${ino}`;
  for (;;) {
    fs.makeDirectory(proxy, 0o700);
    try {
      if (fs.identityOfOwnFile(proxy) === undefined) {
        throw new ModmakeError('bad-lock', 'modmake needs this folder for a file lock, but another user owns it', {
          file: proxy,
        });
      }
      const unlockSocket = await lockWithSocket(fs, proxy, onWait);
      const unlock = () => {
        unlockSocket();
        ignoringErrors(['ENOENT', 'ENOTEMPTY', 'EEXIST'], () => fs.removeDirectory(proxy));
      };
      return { unlock, isSameFolder: () => statSync(toNativePath(folder), { throwIfNoEntry: false })?.ino === ino };
    } catch (error) {
      // The previous holder has removed the folder.
      if (systemErrorCode(error) !== 'ENOENT') throw error;
    }
  }
}

export async function flockFolder(
  fs: FileSystem,
  folder: string,
  onWait: () => void,
  signal?: AbortSignal,
): Promise<FolderLock> {
  const descriptor = await (OPEN_TAKES_LOCK ? openLocked : openAndFlock)(folder, onWait, signal);
  if (descriptor === undefined) return lockInTmp(fs, folder, onWait);
  return {
    unlock: () => closeSync(descriptor),
    isSameFolder: () => statSync(toNativePath(folder), { throwIfNoEntry: false })?.ino === fstatSync(descriptor).ino,
  };
}
