// Checks the target library: that it is writable, and that perl searches it.
import { dirname, join } from 'node:path';
import { requireInstallDestination } from '../builders/makefile-pl/built.ts';
import type { MakefileConfiguration } from '../builders/makefile-pl/configuration.ts';
import type { FileSystem } from '../fs/file-system.ts';
import { removeTree } from '../fs/files.ts';
import { INSTALL_ELSEWHERE } from '../install/records/perllocal.ts';
import { createFolderResolver } from '../install/transaction/resolve-paths.ts';
import { adviceForLibraryOutsideInc } from '../support/advice.ts';
import { ignoreSystemErrors, ModmakeError, systemErrorCode, systemErrorReason } from '../support/errors.ts';
import { type DoctorCheck, failed, failedWith, passed, warned } from './check.ts';

function nearestExisting(fs: FileSystem, path: string): string {
  return fs.lstat(path) ? path : nearestExisting(fs, dirname(path));
}

/** Tries an install's file operations in the folder, or in its nearest existing parent, and cleans up afterwards. */
async function whyUnwritable(fs: FileSystem, folder: string): Promise<string | undefined> {
  let trial: string | undefined;
  try {
    trial = join(nearestExisting(fs, createFolderResolver(fs, '/')(folder)), `.modmake-doctor-${process.pid}`);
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
    ignoreSystemErrors(() => trial && removeTree(fs, trial));
  }
}

export async function checkTarget(fs: FileSystem, probe: MakefileConfiguration): Promise<DoctorCheck[]> {
  try {
    requireInstallDestination(probe);
  } catch (error) {
    return [failedWith('install', error, INSTALL_ELSEWHERE)];
  }
  const { trees = [], destdir = '' } = probe.install ?? {};
  const library = trees.find(({ role }) => role === 'lib')?.to ?? '';
  const problems: string[] = [];
  for (const folder of trees.map(({ to }) => join(destdir || '/', to))) {
    const reason = await whyUnwritable(fs, folder);
    if (reason) problems.push(`cannot write to ${folder}: ${reason}`);
  }
  return [
    problems[0]
      ? failed('install', problems[0], INSTALL_ELSEWHERE)
      : passed('install', `can write to ${join(destdir, library)} and the other install folders`),
    probe.target.inc.includes(library)
      ? passed('inc', `perl searches ${library}`)
      : warned('inc', `perl does not search ${library}`, adviceForLibraryOutsideInc(library)),
  ];
}
