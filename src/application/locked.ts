// Loads the cpanfile and the lockfile for the commands that do not run the solver: `tree`, `outdated` and `vendor`.
import type { Requirement } from '../solver/provider.ts';
import { type Cpanfile, requiredBy } from './cpanfile/cpanfile.ts';
import { cpanfileFrom, readSaved, type Saved, type Setting, textOf } from './inputs.ts';
import { Lock, noSnapshot, requirementsFrom } from './lock.ts';
import { type Pin, pinsOf } from './pins.ts';

export interface Locked {
  saved: Saved;
  cpanfile: Cpanfile;
  requirements: Requirement[];
  pins: Pin[];
  lock: Lock;
}

export async function readLocked(setting: Setting): Promise<Locked> {
  const { application } = setting;
  const saved = readSaved(setting);
  if (!saved.snapshot) throw noSnapshot(application);
  const cpanfile = await cpanfileFrom(setting, textOf(saved.cpanfile));
  const requirements = requirementsFrom(requiredBy(cpanfile));
  return { saved, cpanfile, requirements, pins: pinsOf(cpanfile, application), lock: Lock.from(application, saved) };
}
