// What `install --deps` and `--deps-only` take from a cpanfile.
import { dirname } from 'node:path';
import type { BuildContext } from '../../builders/context.ts';
import type { Release } from '../../cpan/release.ts';
import { readForParsing } from '../../fs/files.ts';
import type { Requirement } from '../../solver/provider.ts';
import { decodeText, perlOnDemand } from '../application-files.ts';
import { requirementsFrom } from '../lockfile/lockfile.ts';
import { parseCpanfile, requiresOf } from './cpanfile.ts';
import { pinnedReleases, pinsOf, pinWarnings } from './pins.ts';

export interface CpanfilePrerequisites {
  requirements: Requirement[];
  /** The releases that the cpanfile pins with `dist`, `url` or `git`. */
  pinned: Release[];
  mirrors: readonly string[];
}

/** Leaves out the develop phase and features, as cpanm does. */
export async function readPrerequisites(
  { fs, env, signal, options, report }: BuildContext,
  file: string,
): Promise<CpanfilePrerequisites> {
  const evaluation = { env, signal, interpreter: perlOnDemand(options.perl) };
  const cpanfile = await parseCpanfile(file, decodeText(readForParsing(fs, file)), evaluation);
  const required = requiresOf(cpanfile).filter(({ phase, feature }) => phase !== 'develop' && !feature);
  const pins = pinsOf(cpanfile, { cpanfile: file, root: dirname(file) });
  for (const message of pinWarnings(cpanfile)) report({ kind: 'warning', message });
  return {
    mirrors: cpanfile.mirrors,
    requirements: requirementsFrom(required),
    pinned: pinnedReleases(pins.filter((pin) => required.some(({ module }) => module === pin.module))),
  };
}
