// Computes the new lockfile from a resolution. An existing entry keeps its text, so that syncs with different perls do
// not keep rewriting each other's entries.
import type { VersionRanges } from '../../builders/builder.ts';
import { splitReleaseName } from '../../cpan/release-spec.ts';
import type { ReleaseInfo } from '../../jobs/release-job.ts';
import { cleanRequirements } from '../../meta/requirements.ts';
import type { ResolvedRelease } from '../../resolve/goal.ts';
import type { Requirement } from '../../solver/provider.ts';
import { parseMymeta, requiredIn } from '../local/installed-release.ts';
import { Lockfile } from '../lockfile/lockfile.ts';
import { pathnameOf } from '../lockfile/pathnames.ts';
import type { LockfileEntry } from '../lockfile/snapshot.ts';

/** A release whose requirements are known. */
export type KnownRelease = ResolvedRelease & { info: ReleaseInfo };

/** The requirements in MYMETA, as Carton writes them, plus any others that configuring or building needed. */
function lockedRequirements({ prerequisites, mymeta }: ReleaseInfo): VersionRanges {
  const phases = ['configure', 'build', 'runtime'] as const;
  const meta = parseMymeta(mymeta);
  const declared = cleanRequirements(...phases.map((phase) => requiredIn(meta, phase)));
  return { ...cleanRequirements(...phases.map((phase) => prerequisites[phase])), ...declared };
}

/** A git repository, or an archive such as `main.tar.gz`, is named after the module that was requested from it. */
function nameOf({ release, provides }: KnownRelease): string {
  const { kind } = release.origin;
  const hasUsableName = kind === 'mirror' || (kind === 'url' && splitReleaseName(release.name).version !== undefined);
  const [module] = Object.keys(release.provides ?? {});
  if (hasUsableName || !module) return release.name.replace(/\s/g, '_');
  return `${module.replaceAll('::', '-')}-${provides[module] ?? 0}`;
}

/**
 * With this perl, an old entry may require a release that it did not require when it was locked. Adds that requirement
 * to the old entry, because the new entry would otherwise be unreachable, and be dropped again.
 */
function linkNewEntries(entryOf: Map<KnownRelease, LockfileEntry>, old: Lockfile, roots: readonly Requirement[]): void {
  const oldPathnames = new Set(old.entries.map(({ pathname }) => pathname));
  const newEntries = [...entryOf].filter(([, entry]) => !oldPathnames.has(entry.pathname));
  if (newEntries.length === 0) return;
  const reached = new Lockfile([...entryOf.values()], old.sums).reachableFrom(roots);
  const byName = new Map([...entryOf].map(([{ release }, entry]) => [release.name, entry]));
  for (const [{ meets }] of newEntries.filter(([, entry]) => !reached.has(entry))) {
    for (const { module, range, requiredBy } of meets) {
      const dependant = byName.get(requiredBy);
      if (dependant) dependant.requirements = { [module]: range, ...dependant.requirements };
    }
  }
}

/** An old entry stays if it is in the resolution, or is reachable from `roots` through the locked requirements. */
export function updateLockfile(
  old: Lockfile,
  releases: readonly KnownRelease[],
  roots: readonly Requirement[],
): { lockfile: Lockfile; entryOf: Map<KnownRelease, LockfileEntry> } {
  const oldByPathname = new Map(old.entries.map((entry) => [entry.pathname, entry]));
  const entryOf = new Map<KnownRelease, LockfileEntry>();
  const hashes = new Map(old.sums);
  for (const resolved of releases) {
    const { info, sha256, commit, release, provides, meets } = resolved;
    const pathname = pathnameOf(release.origin, commit);
    const earlier = oldByPathname.get(pathname);
    const entry = earlier
      ? { ...earlier }
      : { name: nameOf(resolved), pathname, provides, requirements: lockedRequirements(info) };
    // A frozen sync looks only at the entry, so the entry must list every module that it was chosen for.
    const unlisted = meets.filter(
      ({ module }) => !Object.hasOwn(entry.provides, module) && Object.hasOwn(provides, module),
    );
    for (const { module } of unlisted) entry.provides = { ...entry.provides, [module]: provides[module] ?? null };
    entryOf.set(resolved, entry);
    if (sha256 && release.origin.kind !== 'git') hashes.set(pathname, sha256);
  }
  linkNewEntries(entryOf, old, roots);
  const resolved = [...entryOf.values()];
  const taken = new Set(resolved.map(({ name }) => splitReleaseName(name).distribution));
  const others = old.entries.filter(({ name }) => !taken.has(splitReleaseName(name).distribution));
  const entries = [...new Lockfile([...resolved, ...others], hashes).reachableFrom(roots, resolved)];
  const pathnames = new Set(entries.map(({ pathname }) => pathname));
  return {
    lockfile: new Lockfile(entries, new Map([...hashes].filter(([pathname]) => pathnames.has(pathname)))),
    entryOf,
  };
}
