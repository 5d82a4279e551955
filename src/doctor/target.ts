// Checks the target library: that it is writable, and that perl searches it.
import { dirname, join } from 'node:path';
import { refuseInstallToNowhere } from '../builders/makefile-pl/built.ts';
import type { Configuration } from '../builders/makefile-pl/configuration.ts';
import type { FileSystem } from '../fs/file-system.ts';
import { removeTree } from '../fs/files.ts';
import { INSTALL_ELSEWHERE } from '../install/perllocal.ts';
import { folderPlacer } from '../install/places.ts';
import { adviceForLibraryOutsideInc } from '../support/advice.ts';
import { ModmakeError, systemErrorCode, systemErrorReason, unlessRefused } from '../support/errors.ts';
import { type Check, failed, failedWith, passed, warned } from './check.ts';

function nearestExisting(fs: FileSystem, path: string): string {
  return fs.lstat(path) ? path : nearestExisting(fs, dirname(path));
}

/** Tries an install's file operations in the folder, or in its nearest existing parent, and cleans up afterwards. */
async function whyUnwritable(fs: FileSystem, folder: string): Promise<string | undefined> {
  let trial: string | undefined;
  try {
    trial = join(nearestExisting(fs, folderPlacer(fs, '/')(folder)), `.modmake-doctor-${process.pid}`);
    fs.makeDirectory(trial);
    (await fs.lock(trial, () => {}))();
    fs.writeFile(join(trial, 'new'), 'trial', 0o444);
    fs.rename(join(trial, 'new'), join(trial, 'placed'));
    return undefined;
  } catch (error) {
    if (error instanceof ModmakeError) return error.message;
    if (!systemErrorCode(error)) throw error;
    return systemErrorReason(error);
  } finally {
    unlessRefused(() => trial && removeTree(fs, trial));
  }
}

export async function checkTarget(fs: FileSystem, probe: Configuration): Promise<Check[]> {
  try {
    refuseInstallToNowhere(probe);
  } catch (error) {
    return [failedWith('install', error, INSTALL_ELSEWHERE)];
  }
  const { trees = [], destdir = '' } = probe.install ?? {};
  const library = trees.find(({ role }) => role === 'lib')?.to ?? '';
  const faults: string[] = [];
  for (const folder of trees.map(({ to }) => join(destdir || '/', to))) {
    const reason = await whyUnwritable(fs, folder);
    if (reason) faults.push(`cannot write to ${folder}: ${reason}`);
  }
  return [
    faults[0]
      ? failed('install', faults[0], INSTALL_ELSEWHERE)
      : passed('install', `can write to ${join(destdir, library)} and the other install folders`),
    probe.target.inc.includes(library)
      ? passed('inc', `perl searches ${library}`)
      : warned('inc', `perl does not search ${library}`, adviceForLibraryOutsideInc(library)),
  ];
}
