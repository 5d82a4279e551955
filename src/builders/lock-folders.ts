// Ensures that only one build at a time runs in a folder.
import { resolve } from 'node:path';
import { lockBuildFolder } from '../fs/lock/folder-lock.ts';
import { NodeFileSystem } from '../fs/node-file-system.ts';
import { disableUnusableCcache } from './ccache.ts';
import type { BuildContext } from './context.ts';
import { withUsableTmpdir } from './temporary-folder.ts';

/** Lists the folders that we have locked, so that a modmake started by an author's rule does not wait for them. */
const LOCKED_FOLDERS_VARIABLE = 'MODMAKE_BUILDING_IN';

/** Runs `work` with these build folders locked, and with a usable TMPDIR and ccache setup. */
export function withFoldersLocked<Result>(
  context: BuildContext,
  folders: readonly string[],
  work: (context: BuildContext) => Promise<Result>,
): Promise<Result> {
  return withLocks({ ...context, env: disableUnusableCcache(context.env) }, folders, (locked) =>
    withUsableTmpdir(locked, work),
  );
}

async function withLocks<Result>(
  context: BuildContext,
  folders: readonly string[],
  work: (context: BuildContext) => Promise<Result>,
): Promise<Result> {
  const { fs, env, report, signal } = context;
  const inherited = env[LOCKED_FOLDERS_VARIABLE]?.split(' ') ?? [];
  const real = folders.map((folder) => fs.realPath(resolve(folder)));
  const wanted = [...new Set(real)].filter((folder) => !inherited.includes(hashPath(folder)));
  if (wanted.length === 0) return work(context);
  const unlocks: (() => void)[] = [];
  try {
    // Always in the same order, or two runs could each hold a lock that the other waits for.
    for (const folder of wanted.toSorted()) {
      let hasWaited = false;
      const onWait = () => {
        if (!hasWaited) report({ kind: 'stage', text: `waiting for another modmake that is building in ${folder}` });
        hasWaited = true;
      };
      const isOnDisk = fs instanceof NodeFileSystem;
      unlocks.push(await (isOnDisk ? lockBuildFolder(fs, folder, onWait, signal) : fs.lock(folder, onWait)));
    }
    return await work({
      ...context,
      env: { ...env, [LOCKED_FOLDERS_VARIABLE]: [...inherited, ...wanted.map(hashPath)].join(' ') },
    });
  } finally {
    for (const unlock of unlocks) unlock();
  }
}

/** FNV-1a: short enough for hundreds of folders in one variable, and it avoids loading node:crypto. */
function hashPath(folder: string): string {
  let hash = 0xcbf29ce484222325n;
  for (const byte of Buffer.from(folder)) hash = BigInt.asUintN(64, (hash ^ BigInt(byte)) * 0x100000001b3n);
  return hash.toString(36);
}
