// Loosens the lock for the releases that the user wants moved, and for no others.
import type { Context } from '../builders/context.ts';
import type { Release } from '../cpan/release.ts';
import type { MirrorSource } from '../cpan/source.ts';
import { describeWant } from '../resolve/chooser.ts';
import type { Want } from '../resolve/goal.ts';
import { Lock } from './lock.ts';
import { findNewer, type Newer, requirementsOutside } from './newer.ts';
import { type Pin, pinFor } from './pins.ts';
import type { LockEntry } from './snapshot.ts';

export interface Loosened {
  /** Without what is to be fetched again from a URL or git. */
  lock: Lock;
  /** The release to try in an entry's place. */
  successors: Map<LockEntry, Release>;
}

export function describeHold({ heldBy }: Pick<Newer, 'heldBy'>): string {
  return heldBy.map((want) => `${want.wantedBy} wants ${describeWant(want)}`).join('; ');
}

/** The successor is taken for whatever the entry was. Versions that the index does not give are checked once it is open. */
function inPlaceOf(entry: LockEntry, release: Release, distribution: string): Release {
  const unknown = Object.keys(entry.provides).map((module) => [module, null]);
  return release.distribution === distribution
    ? { ...release, provides: { ...Object.fromEntries(unknown), ...release.provides } }
    : release;
}

export async function loosen(
  { report }: Context,
  { lock, pins, wants }: { lock: Lock; pins: readonly Pin[]; wants: readonly Want[] },
  names: readonly string[],
  source: MirrorSource,
): Promise<Loosened> {
  const chosen =
    names.length > 0 ? [...new Set(await Promise.all(names.map((name) => lock.named(name))))] : lock.entries;
  const free = chosen.filter((entry) => !pinFor(entry, pins));
  const found = await findNewer(lock, free, [...wants, ...requirementsOutside(lock, chosen)], source);
  const successors = new Map<LockEntry, Release>();
  for (const newer of found) {
    const { entry, newest, allowed } = newer;
    if (allowed) successors.set(entry, inPlaceOf(entry, allowed, lock.release(entry).distribution));
    if (allowed !== newest)
      report({ kind: 'stage', text: `note: ${newest.name} is not taken: ${describeHold(newer)}` });
  }
  const refetched = chosen.filter((entry) => lock.release(entry).origin.kind !== 'mirror');
  for (const { name } of names.length > 0 ? chosen.filter((entry) => ![...free, ...refetched].includes(entry)) : []) {
    report({ kind: 'stage', text: `note: ${name} stays, as the cpanfile names that release` });
  }
  // A git pathname has the commit in it, so the sum of its vendored archive still holds.
  const urls = refetched.filter((entry) => lock.release(entry).origin.kind === 'url');
  const sums = [...lock.sums].filter(([pathname]) => !urls.some((entry) => entry.pathname === pathname));
  return {
    lock: new Lock(
      lock.entries.filter((entry) => !refetched.includes(entry)),
      new Map(sums),
    ),
    successors,
  };
}
