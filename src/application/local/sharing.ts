// Decides which installed distributions a sync may remove from a library that others may use too.
import { splitReleaseName } from '../../cpan/names.ts';
import type { LockEntry } from '../snapshot.ts';
import type { Copy } from '../survey.ts';

/** What one application has in a library, by distribution name. */
export interface Usage {
  /** All that its last sync needed. */
  uses: string[];
  /** What its syncs added. One that was there before is not listed, even after an upgrade. */
  installed: string[];
  /** The library is this application's own local/. */
  isOwner: boolean;
}

export interface Sharing {
  own: Usage;
  /** By the real path of each cpanfile. */
  others: Record<string, Usage>;
}

/** A release that the sync needs. */
export type Needed = Pick<LockEntry, 'name' | 'provides'>;

export interface RemovalPlan {
  /** Replaced or removed. */
  leaving: Copy[];
  /** Not needed by this application, but left installed. */
  extraneous: Copy[];
  /** This application's usage once the sync has succeeded. */
  usage: Usage;
}

/** Such as `Foo-Bar-1.20`, or as much of that as is known. */
export function releaseNameOf({ release, module, record }: Copy): string {
  const distribution = record?.distribution ?? module.name.replaceAll('::', '-');
  return release?.name ?? (record?.version ? `${distribution}-${record.version}` : distribution);
}

export function distributionOf(installed: Copy): string {
  return splitReleaseName(releaseNameOf(installed)).distribution;
}

/** False once another installer has installed it again. */
export function isFromSync({ release, record }: Copy): boolean {
  return Boolean(release?.isFromSync && record);
}

/** Adds the candidates that they require at run time, directly or not. */
function withDependencies(staying: readonly Copy[], candidates: readonly Copy[]): Set<Copy> {
  const all = new Set(staying);
  for (const { record, release } of all) {
    const required = Object.keys(record?.prerequisites ?? release?.facts.prerequisites.runtime ?? {});
    for (const candidate of candidates) {
      if (required.some((module) => Object.hasOwn(candidate.release?.facts.packages ?? {}, module))) all.add(candidate);
    }
  }
  return all;
}

/** `kept` are those of `installed` that are needed as they are. `exact` removes all the others. */
export function planRemovals(
  { own, others }: Sharing,
  installed: readonly Copy[],
  kept: readonly Copy[],
  needed: readonly Needed[],
  exact = false,
): RemovalPlan {
  const nameOf = ({ name }: Needed) => splitReleaseName(name).distribution;
  const uses = new Set(needed.map(nameOf));
  const usedByOthers = new Set(Object.values(others).flatMap((usage) => usage.uses));
  const isOwn = (each: Copy) => own.isOwner || (isFromSync(each) && own.installed.includes(distributionOf(each)));
  const isReplaced = (each: Copy) => !each.isForOtherArchitecture && uses.has(distributionOf(each));
  const hasMainModuleOf = ({ provides }: Needed, { module }: Copy) => Object.hasOwn(provides, module.name);
  // With no note, only its packlist's name is known. If a needed release has the same, the transaction replaces it.
  const mayBeReplaced = (each: Copy) =>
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

/** For a sync that failed in part, and so removed nothing. */
export function mergeUsage(before: Usage, after: Usage): Usage {
  const both = (key: 'uses' | 'installed') => [...new Set([...before[key], ...after[key]])].sort();
  return { ...after, uses: both('uses'), installed: both('installed') };
}
