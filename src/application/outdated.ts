// `modmake outdated`: looks in the indexes for newer releases of what is locked.
import type { BuildContext } from '../builders/context.ts';
import type { Release } from '../cpan/release.ts';
import type { MirrorSource } from '../cpan/source.ts';
import { compareReleases } from '../perl/release-name.ts';
import { joinRanges, satisfies } from '../perl/version.ts';
import type { Requirement } from '../solver/provider.ts';
import { ModmakeError } from '../support/errors.ts';
import type { ApplicationContext } from './application-files.ts';
import { pinFor } from './cpanfile/pins.ts';
import { CoreModules, findEntriesInUse } from './lockfile/coverage.ts';
import { readLockedApplication } from './lockfile/locked-application.ts';
import { type Lockfile, requirementsOf } from './lockfile/lockfile.ts';
import { pathnameOf } from './lockfile/pathnames.ts';
import type { LockfileEntry } from './lockfile/snapshot.ts';
import type { MirrorOptions } from './sync-types.ts';
import { openApplicationSource } from './vendor/vendored-source.ts';

interface NewerRelease {
  entry: LockfileEntry;
  newest: Release;
  /** The requirements that `newest` does not meet. */
  heldBy: Requirement[];
  /** The newest release that meets all requirements, if it is newer than the entry. */
  allowed: Release | undefined;
}

function mainModule({ provides }: LockfileEntry, distribution: string): string[] {
  const name = distribution.replaceAll('-', '::');
  return Object.hasOwn(provides, name) ? [name] : Object.keys(provides).slice(0, 1);
}

function isNewer(release: Release, entry: LockfileEntry, module: string): boolean {
  if (pathnameOf(release.origin) === entry.pathname) return false;
  const order = compareReleases(entry.name, release.name);
  const [candidate, locked] = [release.provides?.[module], entry.provides[module]];
  return order < 0 || (order === 0 && Boolean(candidate && locked && satisfies(candidate, `> ${locked}`)));
}

async function ignoreNotFound(finding: Promise<Release | 'core'>): Promise<Release | undefined> {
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

async function findUnmetBy(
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

async function findNewerForEntry(
  entry: LockfileEntry,
  lockfile: Lockfile,
  requirements: readonly Requirement[],
  source: MirrorSource,
): Promise<NewerRelease[]> {
  const { distribution, origin } = lockfile.release(entry);
  const [module] = origin.kind === 'mirror' ? mainModule(entry, distribution) : [];
  const newest = module && (await source.newest(module));
  if (!module || !newest || newest === 'core' || !isNewer(newest, entry, module)) return [];
  const heldBy = await findUnmetBy(newest, requirements, source);
  const [limit] = heldBy;
  if (!limit) return [{ entry, newest, heldBy, allowed: newest }];

  const ranges = requirements.filter((requirement) => requirement.module === limit.module).map(({ range }) => range);
  const locked = entry.provides[limit.module];
  const isExact = ranges.some((range) => range.startsWith('=='));
  const range = joinRanges([...ranges, ...(locked ? [`> ${locked}`] : [])]);
  const between = isExact ? undefined : await ignoreNotFound(source.find(limit.module, range));
  const fits =
    between && isNewer(between, entry, limit.module) && (await findUnmetBy(between, requirements, source)).length === 0;
  return [{ entry, newest, heldBy, allowed: fits ? between : undefined }];
}

/** `limits` are the requirements that a newer release must meet. */
async function findNewer(
  lockfile: Lockfile,
  chosen: readonly LockfileEntry[],
  limits: readonly Requirement[],
  source: MirrorSource,
): Promise<NewerRelease[]> {
  const requirementsOn = (entry: LockfileEntry) =>
    limits.filter((requirement) => lockfile.providerFor(requirement) === entry);
  return (
    await Promise.all(chosen.map((entry) => findNewerForEntry(entry, lockfile, requirementsOn(entry), source)))
  ).flat();
}

export interface OutdatedRelease {
  distribution: string;
  /** Names of releases. `allowed` is the newest that every range permits, if that is newer than `locked`. */
  locked: string;
  allowed: string | null;
  newest: string;
  heldBy: { module: string; range: string; wantedBy: string }[];
}

export async function findOutdated(
  context: BuildContext,
  appContext: ApplicationContext,
  options: MirrorOptions,
): Promise<OutdatedRelease[]> {
  const { cpanfile, requirements, pins, lockfile } = await readLockedApplication(appContext);
  const pinned = lockfile.entries.flatMap((entry) => {
    const module = pinFor(entry, pins)?.module;
    const version = module && entry.provides[module];
    return version ? [{ module, range: `== ${version}`, requiredBy: 'cpanfile' }] : [];
  });
  const used = await findEntriesInUse(
    requirements,
    pins,
    lockfile,
    new CoreModules(context, await appContext.interpreter()),
  );
  const inUse = lockfile.entries.filter((entry) => used.has(entry));
  const source = openApplicationSource(context, appContext.application, cpanfile, { ...options, refresh: true });
  try {
    const limits = [...requirements, ...pinned, ...inUse.flatMap(requirementsOf)];
    return (await findNewer(lockfile, inUse, limits, source)).map(({ entry, allowed, newest, heldBy }) => {
      const { distribution } = lockfile.release(entry);
      const holds = heldBy.map(({ module, range, requiredBy }) => ({ module, range, wantedBy: requiredBy }));
      return { distribution, locked: entry.name, allowed: allowed?.name ?? null, newest: newest.name, heldBy: holds };
    });
  } finally {
    await source.close();
  }
}
