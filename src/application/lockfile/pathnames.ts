// An entry's `pathname` says where the release comes from. Carton accepts any text, but can use only the first form:
//
//   A/AU/AUTHOR/Foo-1.0.tar.gz       below a mirror's authors/id/
//   https://example.org/Foo.tar.gz   the cpanfile's `url`
//   git+URL@COMMIT#REF               the cpanfile's `git`; #REF only if it has a `ref`

import type { Origin, Release } from '../../cpan/release.ts';
import { checkPathname, fullPathname, releaseAt } from '../../cpan/release-spec.ts';
import type { LockfileEntry } from './snapshot.ts';

const GIT = /^git\+(.+)@([\da-f]{40}|[\da-f]{64})(?:#(.+))?$/;
const URL = /^(?:https?|file):\/\//i;

export function originOf(pathname: string, file?: string): Origin {
  const [, url, commit, ref] = GIT.exec(pathname) ?? [];
  if (url && commit) return { kind: 'git', url, commit, ...(ref && { ref }) };
  if (URL.test(pathname)) return { kind: 'url', url: pathname };
  return { kind: 'mirror', pathname: checkPathname(fullPathname(pathname) ?? pathname, file) };
}

/** `commit` is the commit that was actually fetched. */
export function pathnameOf(origin: Origin, commit?: string): string {
  if (origin.kind === 'git') return `git+${origin.url}@${commit ?? origin.commit}${origin.ref ? `#${origin.ref}` : ''}`;
  if (origin.kind === 'mirror') return origin.pathname;
  return origin.kind === 'url' ? origin.url : origin.path;
}

export function releaseOf({ name, pathname, provides }: LockfileEntry, sha256: string | undefined): Release {
  return { ...releaseAt(originOf(pathname)), name, provides, ...(sha256 && { sha256 }) };
}
