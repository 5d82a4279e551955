// A lock that is a listening Unix socket: the kernel closes it when its process dies,
// and a socket with a name on disk is reachable from every network and process namespace.
//
//   FOLDER/lock-ID/ID   a claim: the socket listens, but the lock is not yet held
//   FOLDER/lock/ID      the holder
//
// A claim becomes the lock by rename(2), which replaces a missing or empty folder and no other. A socket that
// refuses connections is dead; IDs are never reused, so removing it cannot remove a later holder's.
import { closeSync, existsSync, mkdtempSync, openSync } from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { hasEscapedBytes, toBytes } from '../../support/bytes.ts';
import { ModmakeError, systemErrorCode } from '../../support/errors.ts';
import type { FileSystem } from '../file-system.ts';
import { ignoringErrors, removeTree, setModeIfPossible } from '../files.ts';

export type Unlock = () => void;

const LOCK = 'lock';
const CLAIM_PREFIX = 'lock-';
const ID = /^[0-9a-f]{12}$/;

/** A socket's address holds about 100 bytes, of which the names above take up to 40. */
const MAX_FOLDER_BYTES = 60;
const FULL_BACKLOG_PAUSE_MS = 20;

/** Errors that creating any file would give. Any other error means that the file system has no sockets. */
const GENERAL_ERRORS = ['ENOENT', 'ENOSPC', 'EDQUOT', 'EROFS', 'EMFILE', 'ENFILE', 'ENOMEM'];

export class SocketsUnsupportedError extends ModmakeError {
  constructor(folder: string, cause: unknown) {
    super('no-sockets', 'this folder cannot hold a socket', { file: folder, cause });
  }
}

/** Calls `use` with a name for `folder` that is short enough for a socket's address. */
async function withShortName<T>(fs: FileSystem, folder: string, use: (name: string) => Promise<T>): Promise<T> {
  if (toBytes(folder).length <= MAX_FOLDER_BYTES && !hasEscapedBytes(folder)) return use(folder);
  if (existsSync('/proc/self/fd')) {
    const descriptor = openSync(toBytes(folder), 'r');
    return use(`/proc/self/fd/${descriptor}`).finally(() => closeSync(descriptor));
  }
  const scratch = mkdtempSync('/tmp/modmake-');
  fs.makeSymlink(folder, join(scratch, 'to'));
  return use(join(scratch, 'to')).finally(() => removeTree(fs, scratch));
}

/** Listens until the returned function is called, which also disconnects the waiting processes. */
function listen(address: string): Promise<Unlock> {
  const waiters: Socket[] = [];
  const server = createServer((socket) => waiters.push(socket.on('error', () => {})));
  const stop = () => {
    server.close();
    for (const socket of waiters) socket.destroy();
  };
  return new Promise((resolve, reject) => {
    server.on('error', reject).listen({ path: address, exclusive: true, writableAll: true }, () => resolve(stop));
  });
}

/** Resolves when the holder closes the socket, or at once if the holder is dead. */
function waitForClose(address: string, onWait: () => void): Promise<'released' | 'dead'> {
  return new Promise((resolve, reject) => {
    const socket = connect(address, onWait).resume();
    socket.on('close', (failed) => failed || resolve('released'));
    socket.on('error', (error) => {
      const code = systemErrorCode(error) ?? '';
      if (['ECONNREFUSED', 'ENOTSOCK'].includes(code)) resolve('dead');
      else if (['ECONNRESET', 'ENOENT'].includes(code)) resolve('released');
      else if (code === 'EAGAIN') setTimeout(resolve, FULL_BACKLOG_PAUSE_MS, 'released');
      else reject(error);
    });
  });
}

function removeClaim(fs: FileSystem, folder: string, id: string): void {
  const claim = join(folder, CLAIM_PREFIX + id);
  // The claim's owner and the lock's holder may both be removing it.
  const harmless = ['ENOENT', 'ENOTDIR', 'ENOTEMPTY', 'EACCES', 'EPERM'];
  ignoringErrors(harmless, () => fs.removeFile(join(claim, id)));
  ignoringErrors(harmless, () => fs.removeDirectory(claim));
}

async function tryLock(fs: FileSystem, folder: string, shortName: string): Promise<Unlock | undefined> {
  const id = Math.floor(Math.random() * 16 ** 12)
    .toString(16)
    .padStart(12, '0');
  const claim = join(folder, CLAIM_PREFIX + id);
  const held = join(folder, LOCK, id);
  let stop: Unlock | undefined;
  fs.makeDirectory(claim);
  try {
    // Whoever may write to the folder must be able to remove our socket if we die.
    setModeIfPossible(fs, claim, fs.stat(folder)?.mode ?? 0o755);
    stop = await listen(join(shortName, CLAIM_PREFIX + id, id)).catch((error) => {
      throw GENERAL_ERRORS.includes(systemErrorCode(error) ?? '') ? error : new SocketsUnsupportedError(folder, error);
    });
    fs.rename(claim, join(folder, LOCK));
  } catch (error) {
    const wasRemoved = !fs.lstat(claim);
    stop?.();
    removeClaim(fs, folder, id);
    if (wasRemoved || ['ENOTEMPTY', 'EEXIST', 'ENOENT'].includes(systemErrorCode(error) ?? '')) return undefined;
    throw error;
  }
  const unlock = () => {
    try {
      ignoringErrors(['ENOENT'], () => fs.removeFile(held));
      ignoringErrors(['ENOENT', 'ENOTEMPTY', 'EEXIST'], () => fs.removeDirectory(join(folder, LOCK)));
    } finally {
      stop();
    }
  };
  // The previous holder may have removed our socket as a stale claim, and an empty `lock` folder excludes nobody.
  if (fs.lstat(held)) return unlock;
  unlock();
  return undefined;
}

async function waitForHolder(fs: FileSystem, folder: string, shortName: string, onWait: () => void): Promise<void> {
  for (const { name } of ignoringErrors(['ENOENT'], () => fs.readDirectory(join(folder, LOCK))) ?? []) {
    if (!ID.test(name)) {
      throw new ModmakeError('bad-lock', 'modmake cannot lock the folder because of this unknown file', {
        file: join(folder, LOCK, name),
        hint: 'move or remove it',
      });
    }
    if ((await waitForClose(join(shortName, LOCK, name), onWait)) === 'released') continue;
    ignoringErrors(['ENOENT'], () => fs.removeFile(join(folder, LOCK, name)));
  }
}

export async function lockWithSocket(fs: FileSystem, folder: string, onWait: () => void): Promise<Unlock> {
  for (;;) {
    const unlock = await withShortName(fs, folder, async (shortName) => {
      await waitForHolder(fs, folder, shortName, onWait);
      return tryLock(fs, folder, shortName);
    });
    if (!unlock) continue;
    const claims = fs.readDirectory(folder).filter(({ name }) => name.startsWith(CLAIM_PREFIX));
    const ids = claims.map(({ name }) => name.slice(CLAIM_PREFIX.length)).filter((id) => ID.test(id));
    for (const id of ids) removeClaim(fs, folder, id);
    return unlock;
  }
}
