// The checks of the place that modules are installed into.
import { dirname, join } from 'node:path';
import { refuseInstallToNowhere } from '../builders/makefile-pl/built.ts';
import type { Configuration } from '../builders/makefile-pl/configuration.ts';
import type { FileSystem } from '../fs/file-system.ts';
import { INSTALL_ELSEWHERE } from '../install/perllocal.ts';
import { adviceForLibraryOutsideInc } from '../support/advice.ts';
import { errorMessage, systemErrorCode } from '../support/errors.ts';
import { type Check, failed, failedWith, passed, warned } from './check.ts';

function nearestExisting(fs: FileSystem, path: string): string {
  return fs.lstat(path) ? path : nearestExisting(fs, dirname(path));
}

/** Tries the folder or, if an install would have to make it, its nearest parent. Leaves nothing behind. */
function whyUnwritable(fs: FileSystem, folder: string): string | undefined {
  try {
    const trial = join(nearestExisting(fs, folder), `.modmake-doctor-${process.pid}`);
    fs.writeFile(trial, '');
    fs.removeFile(trial);
    return undefined;
  } catch (error) {
    if (!systemErrorCode(error)) throw error;
    return errorMessage(error).replace(/^E\w+: |, \w+ '.*/gs, '');
  }
}

export function checkTarget(fs: FileSystem, probe: Configuration): Check[] {
  try {
    refuseInstallToNowhere(probe);
  } catch (error) {
    return [failedWith('install', error, INSTALL_ELSEWHERE)];
  }
  const { trees = [], destdir = '' } = probe.install ?? {};
  const library = trees.find(({ role }) => role === 'lib')?.to ?? '';
  const faults = trees.flatMap(({ to }) => {
    const reason = whyUnwritable(fs, join(destdir, to));
    return reason ? [`cannot write to ${join(destdir, to)}: ${reason}`] : [];
  });
  return [
    faults[0]
      ? failed('install', faults[0], INSTALL_ELSEWHERE)
      : passed('install', `can write to ${join(destdir, library)} and the other install folders`),
    probe.target.inc.includes(library)
      ? passed('inc', `perl searches ${library}`)
      : warned('inc', `perl does not search ${library}`, adviceForLibraryOutsideInc(library)),
  ];
}
