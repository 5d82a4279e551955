// Compares two sets of releases, to show the user what was added, upgraded or removed.
import { compareReleases, splitReleaseName } from '../../perl/release-name.ts';
import { hashesMatch } from '../lockfile/sums.ts';

export interface SyncChange {
  action: 'add' | 'upgrade' | 'downgrade' | 'replace' | 'repair' | 'remove';
  /** Such as `Foo-Bar-1.20`. */
  release: string;
  /** The release that it replaces. */
  previous?: string;
  /** For `repair`, what was wrong. */
  reason?: string;
}

export interface ComparedRelease {
  name: string;
  pathname?: string | undefined;
  sha256?: string | undefined;
  problem?: string | undefined;
}

function compareWithPrevious(old: ComparedRelease, { name, pathname, sha256 }: ComparedRelease): SyncChange[] {
  const isSameArchive = old.pathname === pathname && hashesMatch(old.sha256, sha256);
  if (isSameArchive) return old.problem ? [{ action: 'repair', release: name, reason: old.problem }] : [];
  const order = compareReleases(old.name, name);
  return [{ action: order === 0 ? 'replace' : order < 0 ? 'upgrade' : 'downgrade', release: name, previous: old.name }];
}

export function diffReleases(before: readonly ComparedRelease[], after: readonly ComparedRelease[]): SyncChange[] {
  const distributionOf = ({ name }: ComparedRelease) => splitReleaseName(name).distribution;
  const unmatched = new Set(before);
  const byDistribution = new Map(before.toReversed().map((old) => [distributionOf(old), old]));
  const byPathname = new Map(before.toReversed().map((old) => [old.pathname, old]));
  const changes = after.flatMap((release): SyncChange[] => {
    const old = byPathname.get(release.pathname) ?? byDistribution.get(distributionOf(release));
    return old && unmatched.delete(old)
      ? compareWithPrevious(old, release)
      : [{ action: 'add', release: release.name }];
  });
  const staying = new Set(after.map(({ name }) => name));
  for (const { name } of unmatched) if (!staying.has(name)) changes.push({ action: 'remove', release: name });
  return changes.sort((left, right) => (left.release < right.release ? -1 : 1));
}
