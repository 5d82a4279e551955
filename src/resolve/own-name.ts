// An author who copies a Makefile.PL may leave its NAME in. The packlist is named after that, so installing the
// release would pass for an upgrade of the other, and remove its files.
import type { FinishedBuild } from '../builders/builder.ts';
import { modulePath, PACKLIST } from '../installed/layout.ts';
import type { ResolvedRelease } from './goal.ts';

/** The build under its distribution's name, if its main module is one that only another release of the run has. */
export function underOwnName(
  built: FinishedBuild,
  own: ResolvedRelease,
  all: readonly ResolvedRelease[],
): FinishedBuild {
  const has = ({ provides }: ResolvedRelease) => Object.hasOwn(provides, built.module);
  const { placement } = built;
  const tail = `/auto/${modulePath(built.module)}/${PACKLIST}`;
  const isBorrowed = own.release.origin.kind === 'mirror' && !has(own) && all.some(has);
  // Install rules would write the other's packlist all the same.
  if (!isBorrowed || built.hook || !placement?.packlist?.endsWith(tail)) return built;
  const { distribution } = own.release;
  const module = distribution.replaceAll('-', '::');
  const { previousPacklist: _, ...rest } = placement;
  const packlist = `${placement.packlist.slice(0, -tail.length)}/auto/${modulePath(module)}/${PACKLIST}`;
  const perllocal = placement.perllocal && { perllocal: { ...placement.perllocal, name: module } };
  return { ...built, module, distribution, placement: { ...rest, packlist, ...perllocal } };
}
