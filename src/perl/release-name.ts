// Splits a release's name into distribution and version. The whole toolchain must agree on this, so the unusual cases
// follow CPAN::DistnameInfo, and a test compares the two.

import { memoize } from '../support/memoize.ts';
import { compareVersions } from './version.ts';

export interface SplitName {
  readonly distribution: string;
  readonly version: string | undefined;
}

/** An underscore between two digits belongs to a version. */
const WORD = /[-+.]*(?:[A-Za-z0-9]|(?<=\D)_|_(?=\D))*/y;

/** A name ends after a run of letters, or after a digit that a hyphen follows, but not after the v of a version. */
function canEndAt(name: string, end: number): boolean {
  const [before = '', last = '', next = ''] = [name[end - 2], name[end - 1], name[end]];
  if (/[._-]/.test(before) && /v/i.test(last)) return false;
  return /[a-z]/i.test(last) ? !/[a-z]/i.test(next) : /\d/.test(last) && next === '-';
}

function lengthOfLeadingWords(name: string): number {
  for (let start = 0; ; ) {
    WORD.lastIndex = start;
    let end = start + (WORD.exec(name)?.[0].length ?? 0);
    while (end > start && !canEndAt(name, end)) end--;
    if (end === start) return start;
    start = end;
  }
}

function split(name: string): SplitName {
  let cut = lengthOfLeadingWords(name);
  if (cut === 0) return { distribution: name, version: undefined };
  if (cut === name.length && name.endsWith('-undef')) name = name.slice(0, -'-undef'.length);
  const tail = name.slice(cut).replace(/-withoutworldwriteables$/, '');
  // In Foo-V3_1-0.1 and Foo5_14-1.0, what first looks like the version is still the name.
  const stillName = /^(?:-v.*|.+_.*)(?=-\d)/i.exec(tail)?.[0] ?? '';
  cut += stillName.length;

  let distribution = name.slice(0, cut).replace(/\.pm$/, '');
  let version = stillName ? tail.slice(stillName.length + 1) : tail;
  // In Foo-20a and Foo-b2, the last word is the version, or the start of it.
  const lastWord = version === '' ? /-(\d+\w)$/ : /^\d+$/.test(version) ? /-(\w+)$/ : undefined;
  const match = lastWord?.exec(distribution);
  if (match) [distribution, version] = [distribution.slice(0, match.index), `${match[1]}${version}`];
  return { distribution, version: version.replace(/\d\.\d/.test(version) ? /^[-_.]+/ : /^[-_]+/, '') || undefined };
}

/** Splits a name such as `Foo-Bar-1.20`. */
export const splitReleaseName: (name: string) => SplitName = memoize(split);

/** The same, with a version that can be compared with a module's: without `-TRIAL` or a similar last word. */
export function splitReleaseNameWithoutTrial(name: string): SplitName {
  const { distribution, version } = splitReleaseName(name);
  return { distribution, version: version?.replace(/-[A-Za-z]\w*$/, '') };
}

/** For a folder or file that a user has named. Without a hyphen, as in `Foo2`, a number is not taken for a version. */
export function distributionOfLocalName(name: string): string {
  return /-v?\d/.test(name) ? splitReleaseName(name).distribution : name;
}

/** Orders two release names by version. Returns 0 if either has no version. */
export function compareReleases(left: string, right: string): number {
  const [first, second] = [left, right].map((name) => /^v?[\d._]*\d/.exec(splitReleaseName(name).version ?? '')?.[0]);
  return first && second ? compareVersions(first, second) : 0;
}
