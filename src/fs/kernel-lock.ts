// flock(2) on a folder itself. It leaves nothing on the disk, needs no right to write, and ends with its process.
// Node has no such call, but open(2) takes the lock on macOS and the BSDs, and elsewhere flock(1) takes it on a
// descriptor that it shares with us.
import { spawn } from 'node:child_process';
import { closeSync, constants, fstatSync, openSync, statSync } from 'node:fs';
import { setTimeout as pause } from 'node:timers/promises';
import { systemErrorCode } from '../support/errors.ts';
import { native } from './native-path.ts';

export type Release = () => void;

const OPEN_TAKES_LOCK = ['darwin', 'freebsd', 'netbsd', 'openbsd'].includes(process.platform);

const O_EXLOCK = 0x20;
const RETRY_PAUSE_MS = 50;
const HELD_BY_ANOTHER = 1;

async function openLocked(folder: string, onWait: () => void, signal?: AbortSignal): Promise<number | undefined> {
  for (let attempt = 1; ; attempt++) {
    try {
      return openSync(native(folder), constants.O_RDONLY | constants.O_NONBLOCK | O_EXLOCK);
    } catch (error) {
      const code = systemErrorCode(error) ?? '';
      if (['ENOTSUP', 'EOPNOTSUPP', 'ENOLCK', 'EINVAL'].includes(code)) return undefined;
      if (code !== 'EAGAIN') throw error;
    }
    if (attempt === 1) onWait();
    await pause(RETRY_PAUSE_MS);
    signal?.throwIfAborted();
  }
}

/** The status of flock(1), or the signal that ended it. Undefined if there is no such program. */
function runFlock(descriptor: number, flag: string, signal?: AbortSignal): Promise<number | string | null | undefined> {
  return runWith([descriptor], ['flock', flag, '3'], signal);
}

/** The program gets the descriptors as 3 and up. */
function runWith(
  descriptors: readonly number[],
  [program = '', ...args]: string[],
  signal?: AbortSignal,
): Promise<number | string | null | undefined> {
  // Not the user's PATH: every process must come to the same answer.
  const env = { PATH: '/usr/bin:/bin:/run/current-system/sw/bin' };
  const child = spawn(program, args, { env, signal, stdio: ['ignore', 'ignore', 'ignore', ...descriptors] });
  return new Promise((resolve) => {
    child.on('error', () => resolve(undefined)).on('exit', (status, killer) => resolve(status ?? killer));
  });
}

async function openAndFlock(folder: string, onWait: () => void, signal?: AbortSignal): Promise<number | undefined> {
  const descriptor = openSync(native(folder), 'r');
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

export interface KernelLock {
  release: Release;
  /** A folder that was removed and made again is another one, and is not locked. */
  isStillThere(): boolean;
}

/** Undefined where the system or the disk has no such lock. */
export async function takeKernelLock(
  folder: string,
  onWait: () => void,
  signal?: AbortSignal,
): Promise<KernelLock | undefined> {
  const descriptor = await (OPEN_TAKES_LOCK ? openLocked : openAndFlock)(folder, onWait, signal);
  if (descriptor === undefined) return undefined;
  return {
    release: () => closeSync(descriptor),
    isStillThere: () => statSync(native(folder), { throwIfNoEntry: false })?.ino === fstatSync(descriptor).ino,
  };
}

const FLOCK_EACH = 'for (@ARGV) { open my $folder, "<&", $_ or exit 1; flock $folder, 6 or exit 1 }';

/** Many locks by one program, if all are free. Otherwise none is held, and each must be taken on its own. */
export async function tryKernelLocks(folders: readonly string[]): Promise<Release | undefined> {
  if (OPEN_TAKES_LOCK) return undefined;
  const descriptors: number[] = [];
  const release = () => {
    for (const descriptor of descriptors) closeSync(descriptor);
  };
  try {
    for (const folder of folders) descriptors.push(openSync(native(folder), 'r'));
    const numbers = descriptors.map((_, index) => String(index + 3));
    if ((await runWith(descriptors, ['perl', '-e', FLOCK_EACH, ...numbers])) === 0) return release;
  } catch (error) {
    if (!systemErrorCode(error)) throw error;
  }
  release();
  return undefined;
}
