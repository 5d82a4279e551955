// What a sync asks of the graph.
import type { Release, ReleaseSource } from '../cpan/release.ts';
import type { Goal, Outcome, ReleaseFacts } from '../resolve/goal.ts';
import type { Declaration } from './cpanfile/cpanfile.ts';
import { type Lock, wantsOf } from './lock.ts';
import { pathnameOf } from './pathnames.ts';
import { lockedRelease, type Pin, pinFor, pinnedReleases, unlockedPins } from './pins.ts';
import type { Request } from './request.ts';
import type { LockEntry } from './snapshot.ts';
import type { Copy } from './survey.ts';

export interface Ingredients {
  wanted: readonly Declaration[];
  leftOut: readonly Declaration[];
  pins: readonly Pin[];
  /** The entries that still hold. */
  lock: Lock;
  successors: ReadonlyMap<LockEntry, Release>;
  copies: readonly Copy[];
}

/** The copy in local/ that is this very release, and whole. */
export function wholeCopyOf(copies: readonly Copy[], { origin, sha256 }: Release): Copy | undefined {
  const pathname = pathnameOf(origin);
  return copies.find(({ release, fault }) => {
    if (fault || release?.pathname !== pathname) return false;
    // What a URL gives may change, so only a hash can vouch for it.
    return origin.kind === 'url'
      ? sha256 && sha256 === release.sha256
      : (sha256 ?? release.sha256) === (release.sha256 ?? sha256);
  });
}

export function keptCopies(copies: readonly Copy[], outcomes: readonly Outcome[]): Copy[] {
  return outcomes.flatMap(({ status, release }) => (status === 'kept' && wholeCopyOf(copies, release)) || []);
}

/** A kept release may have lost a file to one that now goes, and must then be installed again. Says whether any has. */
export function markLosersOfFiles(kept: readonly Copy[]): boolean {
  const staying = new Set(kept.map(({ module }) => module.name));
  for (const copy of kept) {
    const winner = Object.values(copy.record?.overruledBy ?? {}).find((name) => !staying.has(name));
    if (winner) copy.fault = `it shared a file with ${winner}`;
  }
  return kept.some(({ fault }) => fault);
}

/** Another installer's note does not say what configuring took. Nothing new is fetched for what is built already. */
function factsOfKept({ lock, copies }: Ingredients, release: Release): ReleaseFacts | undefined {
  const noted = wholeCopyOf(copies, release)?.release;
  if (!noted || noted.isFromSync) return noted?.facts;
  const isAtHand = (module: string) =>
    lock.providersOf(module).length > 0 ||
    copies.some((copy) => Object.hasOwn(copy.release?.facts.provides ?? {}, module));
  const { prerequisites } = noted.facts;
  const configure = Object.fromEntries(Object.entries(prerequisites.configure).filter(([module]) => isAtHand(module)));
  return { ...noted.facts, prerequisites: { ...prerequisites, configure } };
}

export function goalFor(ingredients: Ingredients, request: Request, source: ReleaseSource): Goal {
  const { wanted, leftOut, pins, lock, successors } = ingredients;
  const releaseOf = (entry: LockEntry) => successors.get(entry) ?? lockedRelease(lock, entry, pins);
  // A pinned release that is wanted is named, so that neither perl's core nor a range can put another in its place.
  const isWanted = ({ module }: Pin) => wanted.some((declaration) => declaration.module === module);
  const isNamed = (entry: LockEntry) => pinFor(entry, pins.filter(isWanted)) !== undefined;
  const unlocked = unlockedPins(pins, lock.entries);
  const buildsNothing = request.lockOnly || request.dryRun;
  return {
    releases: [...lock.entries.filter(isNamed).map(releaseOf), ...pinnedReleases(unlocked.filter(isWanted))],
    locked: [
      ...pinnedReleases(unlocked.filter((pin) => !isWanted(pin))),
      ...lock.entries.filter((entry) => !isNamed(entry)).map(releaseOf),
    ],
    wants: wantsOf(wanted),
    limits: wantsOf(leftOut),
    source,
    // A lock does not hold what tests need.
    whenUnknown: request.frozen && !request.test ? 'refuse' : 'find',
    counts: 'core',
    alreadyInstalled: (release) => factsOfKept(ingredients, release),
    through: buildsNothing ? 'configure' : request.test ? 'test' : 'build',
    keepGoing: Boolean(request.keepGoing),
  };
}
