// Flushes files to the disk. Node has only fsync(2), which costs one file-system journal commit for each file on Linux,
// and which Node turns into a flush of the whole drive on macOS.
import { closeSync, fsync, openSync, statfsSync, statSync } from 'node:fs';
import { toBytes } from '../support/bytes.ts';
import { systemErrorCode } from '../support/errors.ts';
import { toNativePath } from './native-path.ts';

const SYNCS_AT_ONCE = 32;

/** A missing or unreadable path has nothing for us to flush, and some file systems cannot sync a folder. */
const NOTHING_TO_SYNC = ['ENOENT', 'ENOTDIR', 'EACCES', 'EINVAL', 'ENOTSUP'];

/** ext4, XFS, Btrfs, F2FS, ZFS, overlayfs and tmpfs. Over FUSE or a network, syncfs(2) may stop short of the disk. */
const HONOURS_SYNCFS = [0xef53, 0x58465342, 0x9123683e, 0xf2f52010, 0x2fc12fc1, 0x794c7630, 0x01021994];

/** Perl code that calls fsync(2) on each path it reads. On macOS that reaches only the drive's cache. */
const PLAIN_FSYNC = 'chomp; open my $file, "<", $_ or next; IO::Handle::sync($file) or exit 1';

async function syncOne(path: string): Promise<void> {
  let descriptor: number | undefined;
  try {
    const opened = openSync(toNativePath(path), 'r');
    descriptor = opened;
    await new Promise<void>((resolve, reject) => fsync(opened, (error) => (error ? reject(error) : resolve())));
  } catch (error) {
    if (!NOTHING_TO_SYNC.includes(systemErrorCode(error) ?? '')) throw error;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

async function syncEach(paths: readonly string[]): Promise<void> {
  const queue = paths.values();
  const drain = async () => {
    for (const path of queue) await syncOne(path);
  };
  await Promise.all(Array.from({ length: Math.min(paths.length, SYNCS_AT_ONCE) }, drain));
}

async function succeeds(program: string, args: readonly string[], input?: Buffer): Promise<boolean> {
  const { spawn } = await import('node:child_process');
  const child = spawn(program, args, { env: {}, stdio: [input ? 'pipe' : 'ignore', 'ignore', 'ignore'] });
  child.stdin?.on('error', () => {}).end(input);
  return new Promise((resolve) => child.on('error', () => resolve(false)).on('exit', (code) => resolve(code === 0)));
}

/** Flushes many paths at once, given one folder on each of their devices. `run` returns whether it succeeded. */
interface BulkSync {
  /** With fewer paths than this, starting a program costs more than it saves. */
  worthwhileFrom: number;
  run(paths: readonly string[], devices: readonly string[]): Promise<boolean>;
}

const BULK_SYNCS: Readonly<Record<string, BulkSync>> = {
  linux: {
    worthwhileFrom: 128,
    async run(_paths, devices) {
      const isLocal = (folder: string) => HONOURS_SYNCFS.includes(statfsSync(toNativePath(folder)).type >>> 0);
      return devices.every(isLocal) && succeeds('/bin/sync', ['-f', ...devices]);
    },
  },
  darwin: {
    worthwhileFrom: 4,
    async run(paths, devices) {
      const names = toBytes(paths.map((path) => `${path}\0`).join(''));
      if (!(await succeeds('/usr/bin/perl', ['-MIO::Handle', '-0', '-ne', PLAIN_FSYNC], names))) return false;
      // A full sync also flushes everything on its device that the plain fsync calls left in the drive's cache.
      await syncEach(devices);
      return true;
    },
  },
};

/** `FileSystem.sync` for the real disk. Returns the method that it used. */
export async function syncPaths(
  paths: readonly string[],
  volumes: readonly string[] = [],
  platform: string = process.platform,
): Promise<'in bulk' | 'one by one'> {
  const bulk = BULK_SYNCS[platform];
  if (bulk && volumes.length > 0 && paths.length >= bulk.worthwhileFrom) {
    try {
      const devices = new Map(volumes.map((folder) => [statSync(toNativePath(folder)).dev, folder]));
      if (await bulk.run(paths, [...devices.values()])) return 'in bulk';
    } catch (error) {
      // Fall back to syncing each path, which reports a real disk error with the name of the file.
      if (!systemErrorCode(error)) throw error;
    }
  }
  await syncEach(paths);
  return 'one by one';
}
