import { compareReleases } from '../cpan/distribution-name.ts';
import type { Release } from '../cpan/release.ts';
import type { MirrorSource } from '../cpan/source.ts';
import { joinRanges, satisfies } from '../perl/version.ts';
import type { Requirement } from '../solver/provider.ts';
import { ModmakeError } from '../support/errors.ts';
import type { Lock } from './lock.ts';
import { pathnameOf } from './pathnames.ts';
import type { LockEntry } from './snapshot.ts';

export interface Newer {
  entry: LockEntry;
  newest: Release;
  /** The requirements that `newest` does not meet. */
  heldBy: Requirement[];
  /** The newest release that meets all requirements, if it is newer than the entry. */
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

/** An index row gives the version of only one package, so the release's other packages need lookups of their own. */
async function versionIn(release: Release, module: string, source: MirrorSource): Promise<string | null | undefined> {
  if (release.provides && Object.hasOwn(release.provides, module)) return release.provides[module];
  const other = await source.newest(module);
  return other !== 'core' && other?.name === release.name ? other.provides?.[module] : undefined;
}

async function failedBy(
  release: Release,
  requirements: readonly Requirement[],
  source: MirrorSource,
): Promise<Requirement[]> {
  const failed: Requirement[] = [];
  for (const requirement of requirements.filter(({ range }) => range !== '0')) {
    const version = await versionIn(release, requirement.module, source);
    if (typeof version === 'string' && !satisfies(version, requirement.range)) failed.push(requirement);
  }
  return failed;
}

async function newerOf(
  entry: LockEntry,
  lock: Lock,
  requirements: readonly Requirement[],
  source: MirrorSource,
): Promise<Newer[]> {
  const { distribution, origin } = lock.release(entry);
  const [module] = origin.kind === 'mirror' ? mainModule(entry, distribution) : [];
  const newest = module && (await source.newest(module));
  if (!module || !newest || newest === 'core' || !isNewer(newest, entry, module)) return [];
  const heldBy = await failedBy(newest, requirements, source);
  const [limit] = heldBy;
  if (!limit) return [{ entry, newest, heldBy, allowed: newest }];

  const ranges = requirements.filter((requirement) => requirement.module === limit.module).map(({ range }) => range);
  const locked = entry.provides[limit.module];
  const isExact = ranges.some((range) => range.startsWith('=='));
  const range = joinRanges([...ranges, ...(locked ? [`> ${locked}`] : [])]);
  const between = isExact ? undefined : await unlessAbsent(source.find(limit.module, range));
  const fits =
    between && isNewer(between, entry, limit.module) && (await failedBy(between, requirements, source)).length === 0;
  return [{ entry, newest, heldBy, allowed: fits ? between : undefined }];
}

/** `limits` are the requirements that a newer release must meet. */
export async function findNewer(
  lock: Lock,
  chosen: readonly LockEntry[],
  limits: readonly Requirement[],
  source: MirrorSource,
): Promise<Newer[]> {
  const requirementsOn = (entry: LockEntry) => limits.filter((requirement) => lock.providerFor(requirement) === entry);
  return (await Promise.all(chosen.map((entry) => newerOf(entry, lock, requirementsOn(entry), source)))).flat();
}
