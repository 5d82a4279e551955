// Loads the cpanfile and the lockfile for the commands that do not run the solver: `tree`, `outdated` and `vendor`.
import type { Requirement } from '../../solver/provider.ts';
import {
  type ApplicationContext,
  type ApplicationFiles,
  decodeText,
  parseApplicationCpanfile,
  readApplicationFiles,
} from '../application-files.ts';
import { type Cpanfile, requiresOf } from '../cpanfile/cpanfile.ts';
import { type Pin, pinsOf } from '../cpanfile/pins.ts';
import { Lockfile, noLockfileError, requirementsFrom } from './lockfile.ts';

export interface LockedApplication {
  saved: ApplicationFiles;
  cpanfile: Cpanfile;
  requirements: Requirement[];
  pins: Pin[];
  lockfile: Lockfile;
}

export async function readLockedApplication(appContext: ApplicationContext): Promise<LockedApplication> {
  const { application } = appContext;
  const saved = readApplicationFiles(appContext);
  if (!saved.snapshot) throw noLockfileError(application);
  const cpanfile = await parseApplicationCpanfile(appContext, decodeText(saved.cpanfile));
  const requirements = requirementsFrom(requiresOf(cpanfile));
  return {
    saved,
    cpanfile,
    requirements,
    pins: pinsOf(cpanfile, application),
    lockfile: Lockfile.from(application, saved),
  };
}
