// What the solver is given. It does no I/O: where an answer is not there yet, the provider says so, and is asked again
// in a later solve.
import { satisfies, withoutUpperBounds } from '../perl/version.ts';

/** A module and a range of its versions. */
export interface Requirement {
  module: string;
  range: string;
  /** For messages: `cpanfile`, or a release's name. */
  requiredBy: string;
  /** When a release is preferred to an installed module that is in the range. By default, never. */
  upgrade?: 'if-newer' | 'always' | 'unless-core';
}

export interface Named {
  /** Such as `Foo-Bar-1.20`. */
  name: string;
  /** A solution has one release of each. */
  distribution: string;
}

export interface Package {
  /** Null if it has none. Undefined while that is not known, and any range is then taken to hold. */
  version: string | null | undefined;
  /** Perl would load it from this release, so it must meet every requirement on the module, whoever else has it. */
  isLoaded: boolean;
}

export interface Metadata {
  packages: ReadonlyMap<string, Package>;
  requirements: readonly Requirement[];
  /** False while more requirements may follow. */
  isComplete: boolean;
}

/** The module is there without any release: in perl's core, or in the library. */
export const INSTALLED = 'installed';

export interface Candidates<Release> {
  /** In order of preference. They need not all be in the range. */
  list: readonly (Release | typeof INSTALLED)[];
  /** False while more may follow at the end of the list. */
  isComplete: boolean;
}

export interface Provider<Release> {
  candidates(requirement: Requirement): Candidates<Release>;
  metadata(release: Release): Metadata;
}

export interface Problem<Release> {
  requirements: readonly Requirement[];
  /** Ranges that must hold if a release has the module, but that ask for nothing. */
  constraints: readonly Requirement[];
  /** Part of every solution. */
  pinned: readonly Release[];
  /** A small whole number. Where two modules cannot both have their first choice, the lower number gets it. */
  priority(module: string): number;
}

/** Equal for requirements that differ only in who has them. */
export function requirementKey({ module, range, upgrade }: Requirement): string {
  return upgrade ? `${module} ${range} ${upgrade}` : `${module} ${range}`;
}

/** The requirement without its upper bounds. The same object if it has none. */
export function relaxed(requirement: Requirement): Requirement {
  const range = withoutUpperBounds(requirement.range);
  return range === requirement.range ? requirement : { ...requirement, range };
}

export function describeRequirement({ module, range }: Pick<Requirement, 'module' | 'range'>): string {
  return range === '0' ? module : `${module} ${range}`;
}

export function meets({ packages }: Metadata, { module, range }: Requirement): boolean {
  const found = packages.get(module);
  return found !== undefined && (found.version === undefined || satisfies(found.version ?? undefined, range));
}
