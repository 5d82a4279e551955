// What `install --deps-only` takes from a cpanfile.
import { dirname } from 'node:path';
import type { Context } from '../builders/context.ts';
import type { Release } from '../cpan/release.ts';
import { readForParsing } from '../fs/files.ts';
import type { Requirement } from '../solver/provider.ts';
import { parseCpanfile, requiredBy } from './cpanfile/cpanfile.ts';
import { perlOnDemand, textOf } from './inputs.ts';
import { requirementsFrom } from './lock.ts';
import { pinnedReleases, pinsOf } from './pins.ts';

/** As for cpanm, the develop phase and features are left out. */
export async function readPrerequisites(
  { fs, env, signal, options }: Context,
  file: string,
): Promise<{ requirements: Requirement[]; pinned: Release[] }> {
  const evaluation = { env, signal, interpreter: perlOnDemand(options.perl) };
  const cpanfile = await parseCpanfile(file, textOf(readForParsing(fs, file)), evaluation);
  const required = requiredBy(cpanfile).filter(({ phase, feature }) => phase !== 'develop' && !feature);
  const pins = pinsOf(cpanfile, { cpanfile: file, root: dirname(file) });
  return {
    requirements: requirementsFrom(required),
    pinned: pinnedReleases(pins.filter((pin) => required.some(({ module }) => module === pin.module))),
  };
}
