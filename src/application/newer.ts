// The newer releases that there are of what is locked, for `update` and `outdated`.
import type { Release } from '../cpan/release.ts';
import type { MirrorSource } from '../cpan/source.ts';
import { satisfies } from '../perl/version.ts';
import { joinRanges } from '../resolve/chooser.ts';
import type { Want } from '../resolve/goal.ts';
import { ModmakeError } from '../support/errors.ts';
import { compareReleases } from './differences.ts';
import { type Lock, requirementsOf } from './lock.ts';
import { pathnameOf } from './pathnames.ts';
import type { LockEntry } from './snapshot.ts';

export interface Newer {
  entry: LockEntry;
  newest: Release;
  /** The wants that the newest fails. */
  heldBy: Want[];
  /** The newest that meets them all, if that is newer than the entry. */
  allowed: Release | undefined;
}

function mainModule({ provides }: LockEntry, distribution: string): string[] {
  const name = distribution.replaceAll('-', '::');
  return Object.hasOwn(provides, name) ? [name] : Object.keys(provides).slice(0, 1);
}

function isNewer(release: Release, entry: LockEntry, module: string): boolean {
  if (pathnameOf(release.origin) === entry.pathname) return false;
  const order = compareReleases(entry.name, release.name);
  const [now, then] = [release.provides?.[module], entry.provides[module]];
  return order < 0 || (order === 0 && Boolean(now && then && satisfies(now, `> ${then}`)));
}

async function unlessAbsent(finding: Promise<Release | 'core'>): Promise<Release | undefined> {
  try {
    const found = await finding;
    return found === 'core' ? undefined : found;
  } catch (error) {
    if (error instanceof ModmakeError && ['no-such-version', 'unknown-module'].includes(error.code)) return undefined;
    throw error;
  }
}

/** An index row names one package. The wants on the others are looked up one by one. */
async function versionIn(release: Release, module: string, source: MirrorSource): Promise<string | null | undefined> {
  if (release.provides && Object.hasOwn(release.provides, module)) return release.provides[module];
  const other = await source.newest(module);
  return other !== 'core' && other?.name === release.name ? other.provides?.[module] : undefined;
}

async function failedBy(release: Release, wants: readonly Want[], source: MirrorSource): Promise<Want[]> {
  const failed: Want[] = [];
  for (const want of wants.filter(({ range }) => range !== '0')) {
    const version = await versionIn(release, want.module, source);
    if (typeof version === 'string' && !satisfies(version, want.range)) failed.push(want);
  }
  return failed;
}

async function newerOf(entry: LockEntry, lock: Lock, wants: readonly Want[], source: MirrorSource): Promise<Newer[]> {
  const { distribution, origin } = lock.release(entry);
  const [module] = origin.kind === 'mirror' ? mainModule(entry, distribution) : [];
  const newest = module && (await source.newest(module));
  if (!module || !newest || newest === 'core' || !isNewer(newest, entry, module)) return [];
  const heldBy = await failedBy(newest, wants, source);
  const [limit] = heldBy;
  if (!limit) return [{ entry, newest, heldBy, allowed: newest }];

  const ranges = wants.filter((want) => want.module === limit.module).map(({ range }) => range);
  const locked = entry.provides[limit.module];
  const isExact = ranges.some((range) => range.startsWith('=='));
  const range = joinRanges([...ranges, ...(locked ? [`> ${locked}`] : [])]);
  const between = isExact ? undefined : await unlessAbsent(source.find(limit.module, range));
  const fits =
    between && isNewer(between, entry, limit.module) && (await failedBy(between, wants, source)).length === 0;
  return [{ entry, newest, heldBy, allowed: fits ? between : undefined }];
}

/** `limits` are the ranges that a newer release must keep to. */
export async function findNewer(
  lock: Lock,
  chosen: readonly LockEntry[],
  limits: readonly Want[],
  source: MirrorSource,
): Promise<Newer[]> {
  const wantsOn = (entry: LockEntry) => limits.filter((want) => lock.providerFor(want) === entry);
  return (await Promise.all(chosen.map((entry) => newerOf(entry, lock, wantsOn(entry), source)))).flat();
}

export function requirementsOutside(lock: Lock, moving: readonly LockEntry[]): Want[] {
  return lock.entries.filter((entry) => !moving.includes(entry)).flatMap(requirementsOf);
}
