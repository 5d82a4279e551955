import { ModmakeError } from '../support/errors.ts';
import type { Arrival } from './arrival.ts';
import { type Joint, some } from './leftovers.ts';
import type { Predecessor } from './predecessors.ts';
import type { Source } from './sources.ts';

/**
 * Throws if the install would overwrite a file that no packlist lists, such as the user's own script in a shared
 * library. `earlier` holds the installs that are being replaced or removed.
 */
export function refuseUnownedFiles(
  { survey, inc }: Joint,
  { module, sources }: Arrival,
  skipped: ReadonlySet<Source>,
  earlier: readonly Predecessor[],
): void {
  const present = sources.filter((source) => !skipped.has(source) && survey.isRemovable(source.to)).map(({ to }) => to);
  if (present.length === 0) return;
  const listed = new Set(earlier.flatMap(({ files }) => files.map(survey.canonical)));
  const neighbours = survey.neighboursOf(module.home, inc);
  const unowned = present.filter(
    (path) => !listed.has(survey.canonical(path)) && neighbours.otherOwners(path, () => false).length === 0,
  );
  if (unowned.length === 0) return;
  const message = `${module.name} would overwrite ${some(unowned)}, which no packlist owns; nothing was changed`;
  throw new ModmakeError('unowned-file', message, { hint: 'move the file away, or use another folder with --lib DIR' });
}
