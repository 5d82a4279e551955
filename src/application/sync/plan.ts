// Compares a resolution with what is installed, and says what a sync is to do. It changes nothing.
import type { Resolution } from '../../resolve/goal.ts';
import { sharedModules } from '../../resolve/resolution.ts';
import type { BuiltWith } from '../local/installed-release.ts';
import type { InstalledDistribution } from '../local/scan-local.ts';
import { type LibraryUsage, planRemovals, releaseNameOf } from '../local/sharing.ts';
import { type Lockfile, lockfileRootsOf } from '../lockfile/lockfile.ts';
import { BuildInputs, type PlannedRelease } from './built-with.ts';
import { installedAs } from './goal.ts';
import { nextLock, type ReadRelease } from './next-lock.ts';
import { diffReleases, type SyncChange } from './release-diff.ts';
import type { LibraryState, SyncState } from './state.ts';

export interface PlannedInstall extends PlannedRelease {
  reason: string;
  builtWith: BuiltWith;
  /** The same release is installed and whole, and is installed again because of another. */
  isRebuild: boolean;
}

export interface SyncPlan {
  keep: (PlannedRelease & { installed: InstalledDistribution })[];
  /** The cache has these, unless one of their dependencies turns out otherwise when it is built. */
  fromCache: PlannedInstall[];
  build: PlannedInstall[];
  /** Removed, or replaced by one of the above. */
  remove: InstalledDistribution[];
  /** Not needed, but not this application's to remove. */
  extraneous: InstalledDistribution[];
  /** The files of install hooks that go. */
  hookFiles: string[];
  /** What the application then has in the library. */
  usage: LibraryUsage;
  lock: Lockfile;
  /** The same as the lists above, for the user. */
  changes: SyncChange[];
}

/** Leaves out what only tests need, and what failed before it could be read. */
function releasesToInstall({ releases }: Resolution, installed: readonly InstalledDistribution[]): ReadRelease[] {
  const byRelease = new Map(releases.map((each) => [each.release, each]));
  const needed = new Set(releases.filter(({ isAskedFor }) => isAskedFor));
  for (const { dependencies } of needed) {
    const lasting = dependencies.filter(({ phase }) => phase !== 'test');
    for (const dependency of lasting.flatMap(({ provider }) => byRelease.get(provider) ?? [])) needed.add(dependency);
  }
  return releases.flatMap((each) => {
    const { facts, release } = each;
    if (!facts || !needed.has(each)) return [];
    return { ...each, facts, sha256: each.sha256 ?? installedAs(installed, release)?.release?.sha256 };
  });
}

/** Why each release that is installed and whole must be installed again all the same. One may lead to the next. */
function findRebuilds(
  releases: readonly PlannedRelease[],
  whole: ReadonlyMap<PlannedRelease, InstalledDistribution>,
  { installed, hookFiles }: LibraryState,
  inputs: BuildInputs,
  extraneous: readonly InstalledDistribution[],
): Map<PlannedRelease, string> {
  const rebuilds = new Map<PlannedRelease, string>();
  const compared = new Map([...whole].map(([release, copy]) => [release, inputs.compare(release, copy, installed)]));
  const withFacts = releases.map((release) => ({ release, facts: release.resolved.facts }));
  const sharing = whole.size > 0 && whole.size < releases.length ? sharedModules(withFacts) : [];
  const stale = new Set([...compared].flatMap(([release, { changed }]) => (changed ? [release] : [])));
  for (const release of stale) {
    rebuilds.set(release, `it was built without ${compared.get(release)?.changed?.entry.name}`);
  }
  for (const dependency of stale) {
    for (const [release, { dependencies }] of compared) {
      if (stale.has(release) || !dependencies.includes(dependency)) continue;
      stale.add(release);
      rebuilds.set(release, `it was built with an earlier build of ${dependency.entry.name}`);
    }
  }
  for (let count = -1; count < rebuilds.size; ) {
    count = rebuilds.size;
    const kept = new Map([...whole].filter(([release]) => !rebuilds.has(release)));
    const staying = new Set([...kept.values()].map(({ module }) => module.name));
    const outdated = hookFiles.findOutdated(installed, [...kept.values()], extraneous);
    for (const [release, copy] of kept) {
      const pair = sharing.find(
        (each) => each.pair.some((one) => one.release === release) && each.pair.some((one) => !kept.has(one.release)),
      )?.pair;
      const other =
        Object.values(copy.record?.overruledBy ?? {}).find((name) => !staying.has(name)) ??
        pair?.find((one) => one.release !== release)?.release.entry.name;
      const hookFile = outdated.find((path) => hookFiles.isWrittenBy(path, copy));
      if (other) rebuilds.set(release, `it shares a file with ${other}`);
      else if (hookFile) rebuilds.set(release, `its install rules must write ${hookFile} anew`);
    }
  }
  return rebuilds;
}

function reasonFor({ action, previous, reason }: SyncChange): string {
  return reason ?? (action === 'add' ? 'it is not installed' : `${previous} is installed`);
}

export function planSync(
  { cpanfile, request, lock: old }: SyncState,
  library: LibraryState,
  resolution: Resolution,
): SyncPlan {
  const { installed, sharing, hookFiles } = library;
  const { lock, entryOf } = nextLock(old, releasesToInstall(resolution, installed), lockfileRootsOf(cpanfile));
  const releases = [...entryOf].map(([resolved, entry]) => ({ resolved, entry }));
  const whole = new Map(
    releases.flatMap((each) => {
      const copy = installedAs(installed, each.resolved.release);
      return copy ? [[each, copy] as const] : [];
    }),
  );

  const needed = releases.map(({ entry }) => entry);
  const removalsWith = (kept: readonly InstalledDistribution[]) =>
    planRemovals(sharing, installed, kept, needed, request.exact);
  const inputs = new BuildInputs(releases);
  const rebuilds = findRebuilds(releases, whole, library, inputs, removalsWith([...whole.values()]).extraneous);
  const keep = [...whole].flatMap(([release, copy]) => (rebuilds.has(release) ? [] : { ...release, installed: copy }));
  const kept = keep.map((each) => each.installed);
  const { leaving, extraneous, usage } = removalsWith(kept);

  const faults = new Map([...rebuilds].map(([release, reason]) => [whole.get(release), reason]));
  const changes = diffReleases(
    [...kept, ...leaving].map((copy) => {
      const { pathname, sha256 } = copy.release ?? {};
      return { name: releaseNameOf(copy), pathname, sha256, problem: copy.problem ?? faults.get(copy) };
    }),
    releases.map(({ entry, resolved }) => ({ ...entry, sha256: resolved.sha256 })),
  );
  const reasons = new Map(changes.map((change) => [change.release, reasonFor(change)]));
  const installs = releases
    .filter((release) => !whole.has(release) || rebuilds.has(release))
    .map((release) => {
      const reason = reasons.get(release.entry.name) ?? 'it is fetched again';
      return { ...release, reason, builtWith: inputs.of(release), isRebuild: rebuilds.has(release) };
    });
  return {
    keep,
    fromCache: installs.filter(({ resolved }) => resolved.isCached),
    build: installs.filter(({ resolved }) => !resolved.isCached),
    remove: leaving,
    extraneous,
    hookFiles: hookFiles.findOutdated(installed, kept, extraneous),
    usage,
    lock,
    changes,
  };
}

export function installsIn({ fromCache, build }: SyncPlan): PlannedInstall[] {
  return [...fromCache, ...build];
}
