// Compares a resolution with what is installed, and lists what the sync must do. Planning changes nothing.
import type { Resolution } from '../../resolve/goal.ts';
import { sharedModules } from '../../resolve/resolution.ts';
import type { BuiltWith } from '../local/installed-release.ts';
import type { InstalledDistribution } from '../local/scan-local.ts';
import { type LibraryUsage, planRemovals, releaseNameOf } from '../local/sharing.ts';
import { type Lockfile, lockfileRootsOf } from '../lockfile/lockfile.ts';
import { BuildDependencies, type PlannedRelease } from './built-with.ts';
import { diffReleases, type SyncChange } from './release-diff.ts';
import type { LibraryState, SyncState } from './state.ts';
import { findInstalledRelease } from './sync-goal.ts';
import { type KnownRelease, updateLockfile } from './update-lockfile.ts';

export interface PlannedInstall extends PlannedRelease {
  reason: string;
  builtWith: BuiltWith;
  /** This release is already installed and intact, but must be reinstalled because of another release. */
  isRebuild: boolean;
}

export interface SyncPlan {
  keep: (PlannedRelease & { installed: InstalledDistribution })[];
  /** Expected to come from the cache. One is still built if a dependency's build gives different files than before. */
  fromCache: PlannedInstall[];
  build: PlannedInstall[];
  /** Removed, or replaced by one of the above. */
  remove: InstalledDistribution[];
  /** Not needed by this application, which may not remove them. */
  extraneous: InstalledDistribution[];
  /** The files written by install hooks that are to be removed. */
  hookFiles: string[];
  /** What the application has in the library after the sync. */
  usage: LibraryUsage;
  lockfile: Lockfile;
  /** The lists above, in the form that is shown to the user. */
  changes: SyncChange[];
}

/** Leaves out the releases that only tests need, and those that failed before their requirements were known. */
function releasesToInstall({ releases }: Resolution, installed: readonly InstalledDistribution[]): KnownRelease[] {
  const byRelease = new Map(releases.map((each) => [each.release, each]));
  const needed = new Set(releases.filter(({ isRequested }) => isRequested));
  for (const { dependencies } of needed) {
    const nonTest = dependencies.filter(({ phase }) => phase !== 'test');
    for (const dependency of nonTest.flatMap(({ provider }) => byRelease.get(provider) ?? [])) needed.add(dependency);
  }
  return releases.flatMap((each) => {
    const { info, release } = each;
    if (!info || !needed.has(each)) return [];
    return { ...each, info, sha256: each.sha256 ?? findInstalledRelease(installed, release)?.release?.sha256 };
  });
}

/** The intact releases that must be reinstalled anyway, each with the reason. One rebuild can cause another. */
function findRebuilds(
  releases: readonly PlannedRelease[],
  intact: ReadonlyMap<PlannedRelease, InstalledDistribution>,
  { installed, hookFiles }: LibraryState,
  buildDependencies: BuildDependencies,
  extraneous: readonly InstalledDistribution[],
): Map<PlannedRelease, string> {
  const rebuilds = new Map<PlannedRelease, string>();
  const compared = new Map(
    [...intact].map(([release, dist]) => [release, buildDependencies.compare(release, dist, installed)]),
  );
  const withInfo = releases.map((release) => ({ release, info: release.resolved.info }));
  const sharing = intact.size > 0 && intact.size < releases.length ? sharedModules(withInfo) : [];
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
    const kept = new Map([...intact].filter(([release]) => !rebuilds.has(release)));
    const staying = new Set([...kept.values()].map(({ module }) => module.name));
    const outdated = hookFiles.findOutdated(installed, [...kept.values()], extraneous);
    for (const [release, dist] of kept) {
      const pair = sharing.find(
        (each) => each.pair.some((one) => one.release === release) && each.pair.some((one) => !kept.has(one.release)),
      )?.pair;
      const other =
        Object.values(dist.record?.overruledBy ?? {}).find((name) => !staying.has(name)) ??
        pair?.find((one) => one.release !== release)?.release.entry.name;
      const hookFile = outdated.find((path) => hookFiles.isWrittenBy(path, dist));
      if (other) rebuilds.set(release, `it shares a file with ${other}`);
      else if (hookFile) rebuilds.set(release, `its install hook must write ${hookFile} again`);
    }
  }
  return rebuilds;
}

function reasonFor({ action, previous, reason }: SyncChange): string {
  return reason ?? (action === 'add' ? 'it is not installed' : `${previous} is installed`);
}

export function planSync(
  { cpanfile, request, lockfile: old }: SyncState,
  library: LibraryState,
  resolution: Resolution,
): SyncPlan {
  const { installed, sharing, hookFiles } = library;
  const { lockfile, entryOf } = updateLockfile(
    old,
    releasesToInstall(resolution, installed),
    lockfileRootsOf(cpanfile),
  );
  const releases = [...entryOf].map(([resolved, entry]) => ({ resolved, entry }));
  const intact = new Map(
    releases.flatMap((each) => {
      const dist = findInstalledRelease(installed, each.resolved.release);
      return dist ? [[each, dist] as const] : [];
    }),
  );

  const needed = releases.map(({ entry }) => entry);
  const removalsWith = (kept: readonly InstalledDistribution[]) =>
    planRemovals(sharing, installed, kept, needed, request.exact);
  const buildDependencies = new BuildDependencies(releases);
  const rebuilds = findRebuilds(
    releases,
    intact,
    library,
    buildDependencies,
    removalsWith([...intact.values()]).extraneous,
  );
  const keep = [...intact].flatMap(([release, dist]) => (rebuilds.has(release) ? [] : { ...release, installed: dist }));
  const kept = keep.map((each) => each.installed);
  const { leaving, extraneous, usage } = removalsWith(kept);

  const problems = new Map([...rebuilds].map(([release, reason]) => [intact.get(release), reason]));
  const changes = diffReleases(
    [...kept, ...leaving].map((dist) => {
      const { pathname, sha256 } = dist.release ?? {};
      return { name: releaseNameOf(dist), pathname, sha256, problem: dist.problem ?? problems.get(dist) };
    }),
    releases.map(({ entry, resolved }) => ({ ...entry, sha256: resolved.sha256 })),
  );
  const reasons = new Map(changes.map((change) => [change.release, reasonFor(change)]));
  const installs = releases
    .filter((release) => !intact.has(release) || rebuilds.has(release))
    .map((release) => {
      const reason = reasons.get(release.entry.name) ?? 'it is fetched again';
      return { ...release, reason, builtWith: buildDependencies.builtWith(release), isRebuild: rebuilds.has(release) };
    });
  return {
    keep,
    fromCache: installs.filter(({ resolved }) => resolved.isCached),
    build: installs.filter(({ resolved }) => !resolved.isCached),
    remove: leaving,
    extraneous,
    hookFiles: hookFiles.findOutdated(installed, kept, extraneous),
    usage,
    lockfile,
    changes,
  };
}

export function installsIn({ fromCache, build }: SyncPlan): PlannedInstall[] {
  return [...fromCache, ...build];
}
