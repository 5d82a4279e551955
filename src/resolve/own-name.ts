import type { FinishedBuild } from '../builders/builder.ts';
import { modulePath, PACKLIST } from '../installed/layout.ts';
import type { ResolvedRelease } from './goal.ts';

/**
 * An author who copies another distribution's Makefile.PL may forget to change NAME. The packlist is named after NAME,
 * so the install would look like an upgrade of the other distribution, and remove its files. If only another release of
 * the run has the build's main module, this renames the build after its own distribution.
 */
export function underOwnName(
  built: FinishedBuild,
  own: ResolvedRelease,
  all: readonly ResolvedRelease[],
): FinishedBuild {
  const has = ({ provides }: ResolvedRelease) => Object.hasOwn(provides, built.module);
  const { placement } = built;
  const tail = `/auto/${modulePath(built.module)}/${PACKLIST}`;
  const isBorrowed = own.release.origin.kind === 'mirror' && !has(own) && all.some(has);
  // An install hook would still write the other distribution's packlist.
  if (!isBorrowed || built.hook || !placement?.packlist?.endsWith(tail)) return built;
  const { distribution } = own.release;
  const module = distribution.replaceAll('-', '::');
  const { previousPacklist: _, ...rest } = placement;
  const packlist = `${placement.packlist.slice(0, -tail.length)}/auto/${modulePath(module)}/${PACKLIST}`;
  const perllocal = placement.perllocal && { perllocal: { ...placement.perllocal, name: module } };
  return { ...built, module, distribution, placement: { ...rest, packlist, ...perllocal } };
}
