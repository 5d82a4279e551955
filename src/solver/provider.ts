// The solver's input. The solver does no I/O: if an answer is not known yet, the provider marks it as incomplete, and a
// later solve asks again.
import { satisfies, withoutUpperBounds } from '../perl/version.ts';

/** A module and a range of its versions. */
export interface Requirement {
  module: string;
  range: string;
  /** For messages: `cpanfile`, or a release's name. */
  requiredBy: string;
  /** When to prefer a release to an installed module that is in the range. By default, never. */
  upgrade?: 'if-newer' | 'always' | 'unless-core';
}

export interface NamedRelease {
  /** Such as `Foo-Bar-1.20`. */
  name: string;
  /** A solution has at most one release of each distribution. */
  distribution: string;
}

export interface PackageInfo {
  /** Null if the package has no version. Undefined while the version is unknown, which meets any range. */
  version: string | null | undefined;
  /** Perl would load the module from this release, so this version must meet every requirement on the module. */
  isLoaded: boolean;
}

export interface ReleaseMetadata {
  packages: ReadonlyMap<string, PackageInfo>;
  requirements: readonly Requirement[];
  /** False while more requirements may follow. */
  isComplete: boolean;
}

/** The candidate that needs no release: the module is in perl's core, or is already in the library. */
export const INSTALLED = 'installed';

export interface Candidates<Release> {
  /** In order of preference. Some may be outside the range. */
  list: readonly (Release | typeof INSTALLED)[];
  /** False while more may follow at the end of the list. */
  isComplete: boolean;
}

export interface Provider<Release> {
  candidates(requirement: Requirement): Candidates<Release>;
  metadata(release: Release): ReleaseMetadata;
}

export interface SolverProblem<Release> {
  requirements: readonly Requirement[];
  /** Ranges that must hold if a selected release has the module. They do not cause any release to be selected. */
  constraints: readonly Requirement[];
  /** Part of every solution. */
  pinned: readonly Release[];
  /** A small whole number. If two modules cannot both get their first choice, the lower number wins. */
  priority(module: string): number;
}

/** The same for requirements that differ only in `requiredBy`. */
export function requirementKey({ module, range, upgrade }: Requirement): string {
  return upgrade ? `${module} ${range} ${upgrade}` : `${module} ${range}`;
}

/** The requirement without its upper bounds. The same object if it has none. */
export function relaxRequirement(requirement: Requirement): Requirement {
  const range = withoutUpperBounds(requirement.range);
  return range === requirement.range ? requirement : { ...requirement, range };
}

export function describeRequirement({ module, range }: Pick<Requirement, 'module' | 'range'>): string {
  return range === '0' ? module : `${module} ${range}`;
}

export function meets({ packages }: ReleaseMetadata, { module, range }: Requirement): boolean {
  const found = packages.get(module);
  return found !== undefined && (found.version === undefined || satisfies(found.version ?? undefined, range));
}
