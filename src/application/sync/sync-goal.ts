// Builds the Goal that a sync gives to the solver.
import type { Release, ReleaseSource } from '../../cpan/release.ts';
import type { ReleaseInfo } from '../../jobs/release-job.ts';
import { withoutUpperBounds } from '../../perl/version.ts';
import type { LockedRelease, ResolveGoal } from '../../resolve/goal.ts';
import type { Requirement } from '../../solver/provider.ts';
import { lockedRelease, type Pin, pinFor, pinnedReleases, pinnedUrlOf, unlockedPins } from '../cpanfile/pins.ts';
import type { InstalledDistribution } from '../local/scan-local.ts';
import { lockfileRootsOf, meets, requirementsFrom, requirementsOf } from '../lockfile/lockfile.ts';
import { pathnameOf } from '../lockfile/pathnames.ts';
import type { LockfileEntry } from '../lockfile/snapshot.ts';
import { hashesMatch } from '../lockfile/sums.ts';
import type { LibraryState, SyncState } from './state.ts';

/** The installed distribution that is exactly this release, if it is intact. */
export function findInstalledRelease(
  installed: readonly InstalledDistribution[],
  wanted: Release,
): InstalledDistribution | undefined {
  const { origin, sha256, skipsVendor } = wanted;
  const pathname = pathnameOf(origin);
  // The archive at a URL may change, so the hashes must match. Carton's lockfile and install metadata have no hashes.
  const needsHash = origin.kind === 'url' || skipsVendor || (pinnedUrlOf(wanted) && sha256);
  return installed.find(({ release, problem }) => {
    if (problem || release?.pathname !== pathname) return false;
    return needsHash ? sha256 && sha256 === release.sha256 : hashesMatch(sha256, release.sha256);
  });
}

/**
 * Another installer's install metadata does not say which configure requirements were really used. Only those that are
 * locked or installed are kept, so that nothing new is fetched for a release that is already built.
 */
function factsOfInstalled(
  { lockfile }: SyncState,
  { installed }: LibraryState,
  release: Release,
): ReleaseInfo | undefined {
  const installedRelease = findInstalledRelease(installed, release)?.release;
  if (!installedRelease || installedRelease.isFromSync) return installedRelease?.info;
  const isLockedOrInstalled = (module: string) =>
    lockfile.providersOf(module).length > 0 ||
    installed.some((each) => Object.hasOwn(each.release?.info.packages ?? {}, module));
  const { prerequisites } = installedRelease.info;
  const configure = Object.fromEntries(
    Object.entries(prerequisites.configure).filter(([module]) => isLockedOrInstalled(module)),
  );
  return { ...installedRelease.info, prerequisites: { ...prerequisites, configure } };
}

/** The entries to update, and all entries that require one of them, directly or indirectly. */
function dependantsOf({ lockfile, updating }: SyncState): Set<LockfileEntry> {
  const found = new Set(updating);
  const requires = (entry: LockfileEntry, other: LockfileEntry) =>
    requirementsOf(entry).some((each) => lockfile.providerFor(each) === other);
  for (const other of found)
    for (const entry of lockfile.entries) if (!found.has(entry) && requires(entry, other)) found.add(entry);
  return found;
}

/** Entries for another platform, or for an omitted phase or feature, do not change. So their upper bounds apply. */
function boundsOfUnusedEntries({ cpanfile, required, lockfile }: SyncState): Requirement[] {
  const inUse = lockfile.reachableFrom(requirementsFrom(required));
  const unused = [...lockfile.reachableFrom(lockfileRootsOf(cpanfile))].filter((entry) => !inUse.has(entry));
  return unused.flatMap(requirementsOf).filter((each) => {
    const entry = lockfile.providerFor(each);
    return withoutUpperBounds(each.range) !== each.range && entry && meets(entry, each);
  });
}

export function syncGoalOf(state: SyncState, library: LibraryState, source: ReleaseSource): ResolveGoal {
  const { required, leftOut, pins, lockfile, updating, request } = state;
  // A required pin goes into `releases`, so that the solver cannot use a core module or another release instead.
  const requiredPins = pins.filter(({ module }) => required.some((declaration) => declaration.module === module));
  const isNamed = (entry: LockfileEntry) => pinFor(entry, requiredPins) !== undefined;
  const unlocked = unlockedPins(pins, lockfile.entries);
  const unlockedReleases = (isRequired: boolean) =>
    pinnedReleases(unlocked.filter((pin: Pin) => requiredPins.includes(pin) === isRequired));
  const dependants = dependantsOf(state);
  const asLocked = (entry: LockfileEntry): LockedRelease => ({
    release: lockedRelease(lockfile, entry, pins),
    requirements: entry.requirements,
    role: updating.includes(entry) ? 'update' : dependants.has(entry) ? 'hold' : undefined,
  });
  const buildsNothing = request.lockOnly || request.dryRun;
  return {
    releases: [
      ...lockfile.entries.filter(isNamed).map((entry) => lockedRelease(lockfile, entry, pins)),
      ...unlockedReleases(true),
    ],
    locked: [
      ...lockfile.entries.filter((entry) => !isNamed(entry)).map(asLocked),
      ...unlockedReleases(false).map((release) => ({ release })),
    ],
    requirements: requirementsFrom(required),
    constraints: [...requirementsFrom(leftOut), ...(request.update ? boundsOfUnusedEntries(state) : [])],
    source,
    // A lockfile does not include test requirements.
    whenUnknown: request.frozen && !request.test ? 'refuse' : 'find',
    installedScope: 'core',
    alreadyInstalled: (release) => factsOfInstalled(state, library, release),
    lastStage: buildsNothing ? 'configure' : request.test ? 'test' : 'build',
    testsMove: request.test ? (request.frozen ? 'nothing' : 'upward') : undefined,
    keepGoing: Boolean(request.keepGoing),
  };
}
