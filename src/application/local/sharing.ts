// Decides which installed distributions a sync may remove from a library that others may use too.
import { splitReleaseName } from '../../cpan/release-spec.ts';
import type { LockfileEntry } from '../lockfile/snapshot.ts';
import type { InstalledDistribution } from './scan-local.ts';

/** What one application has in a library, by distribution name. */
export interface LibraryUsage {
  /** The distributions that its last sync needed. */
  uses: string[];
  /** The distributions that its syncs added. One that was already installed is not listed, even after an upgrade. */
  installed: string[];
  /** The library is this application's own local/. */
  isOwner: boolean;
}

export interface LibrarySharing {
  own: LibraryUsage;
  /** Keyed by the real path of each application's cpanfile. */
  others: Record<string, LibraryUsage>;
}

/** A release that the sync needs. */
export type NeededRelease = Pick<LockfileEntry, 'name' | 'provides'>;

export interface RemovalPlan {
  /** The distributions that the sync replaces or removes. */
  leaving: InstalledDistribution[];
  /** Not needed by this application, but left installed. */
  extraneous: InstalledDistribution[];
  /** This application's usage once the sync has succeeded. */
  usage: LibraryUsage;
}

/** Such as `Foo-Bar-1.20`, or as much of that as is known. */
export function releaseNameOf({ release, module, record }: InstalledDistribution): string {
  const distribution = record?.distribution ?? module.name.replaceAll('::', '-');
  return release?.name ?? (record?.version ? `${distribution}-${record.version}` : distribution);
}

export function distributionOf(installed: InstalledDistribution): string {
  return splitReleaseName(releaseNameOf(installed)).distribution;
}

/** False if another installer has reinstalled the distribution since the sync. */
export function isFromSync({ release, record }: InstalledDistribution): boolean {
  return Boolean(release?.isFromSync && record);
}

/** Returns `staying`, plus the candidates that they require at run time, directly or indirectly. */
function withDependencies(
  staying: readonly InstalledDistribution[],
  candidates: readonly InstalledDistribution[],
): Set<InstalledDistribution> {
  const all = new Set(staying);
  for (const { record, release } of all) {
    const required = Object.keys(record?.prerequisites ?? release?.info.prerequisites.runtime ?? {});
    for (const candidate of candidates) {
      if (required.some((module) => Object.hasOwn(candidate.release?.info.packages ?? {}, module))) all.add(candidate);
    }
  }
  return all;
}

/** `kept` is the part of `installed` that is needed and stays unchanged. With `exact`, all the rest is removed. */
export function planRemovals(
  { own, others }: LibrarySharing,
  installed: readonly InstalledDistribution[],
  kept: readonly InstalledDistribution[],
  needed: readonly NeededRelease[],
  exact = false,
): RemovalPlan {
  const nameOf = ({ name }: NeededRelease) => splitReleaseName(name).distribution;
  const uses = new Set(needed.map(nameOf));
  const usedByOthers = new Set(Object.values(others).flatMap((usage) => usage.uses));
  const isOwn = (each: InstalledDistribution) =>
    own.isOwner || (isFromSync(each) && own.installed.includes(distributionOf(each)));
  const isReplaced = (each: InstalledDistribution) => !each.isForOtherArchitecture && uses.has(distributionOf(each));
  const hasMainModuleOf = ({ provides }: NeededRelease, { module }: InstalledDistribution) =>
    Object.hasOwn(provides, module.name);
  // Without install metadata, only the packlist's module is known. If a needed release provides that module, the
  // transaction replaces the distribution.
  const mayBeReplaced = (each: InstalledDistribution) =>
    !exact &&
    !isOwn(each) &&
    !each.release &&
    !isReplaced(each) &&
    needed.some((release) => hasMainModuleOf(release, each));

  const notKept = installed.filter((each) => !kept.includes(each) && !mayBeReplaced(each));
  const unneeded = exact ? [] : notKept.filter((each) => !isReplaced(each));
  const foreign = unneeded.filter((each) => !isOwn(each) || usedByOthers.has(distributionOf(each)));
  const extraneous = [...withDependencies(foreign, unneeded)];

  const notOwn = installed.filter((each) => !isOwn(each) && !each.isForOtherArchitecture);
  const oldNames = new Set(notOwn.map(distributionOf));
  const added = needed.filter(
    (each) => !oldNames.has(nameOf(each)) && !notOwn.some((old) => hasMainModuleOf(each, old)),
  );
  const stillOwn = new Set([...added.map(nameOf), ...extraneous.filter(isOwn).map(distributionOf)]);
  return {
    leaving: notKept.filter((each) => !extraneous.includes(each)),
    extraneous,
    usage: { uses: [...uses].sort(), installed: [...stillOwn].sort(), isOwner: own.isOwner },
  };
}

/** For a sync that partly failed, and therefore removed nothing. */
export function mergeUsage(before: LibraryUsage, after: LibraryUsage): LibraryUsage {
  const both = (key: 'uses' | 'installed') => [...new Set([...before[key], ...after[key]])].sort();
  return { ...after, uses: both('uses'), installed: both('installed') };
}
