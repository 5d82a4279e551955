// The cpanfile's `dist`, `url` and `git` options, which say where a module is to come from.
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Origin, Release } from '../../cpan/release.ts';
import { fullPathname, releaseAt, splitReleaseName } from '../../cpan/release-spec.ts';
import { ModmakeError } from '../../support/errors.ts';
import type { Application } from '../application.ts';
import type { Lockfile } from '../lockfile/lockfile.ts';
import { originOf, pathnameOf } from '../lockfile/pathnames.ts';
import type { LockfileEntry } from '../lockfile/snapshot.ts';
import type { Cpanfile, CpanfileDeclaration } from './cpanfile.ts';

export interface Pin {
  module: string;
  release: Release;
}

type CpanfileLocation = Pick<Application, 'cpanfile' | 'root'>;

function originFrom(
  { options, module, line }: CpanfileDeclaration,
  { cpanfile, root }: CpanfileLocation,
): Origin | undefined {
  const { git, ref, url, dist, mirror } = options;
  const refuse = (message: string, hint: string) => {
    return new ModmakeError('bad-cpanfile', `for ${module}, ${message}`, { file: cpanfile, line, hint });
  };
  if ([git, ref, url].some((text) => /\p{Cc}/u.test(text ?? ''))) {
    throw refuse('an option contains a line break or another control character', 'remove that character');
  }
  if (git) {
    // git treats an address with no colon before its first slash as a folder.
    const address = /^[^/]*:/.test(git) ? git : pathToFileURL(resolve(root, git)).href;
    return ref ? { kind: 'git', url: address, ref } : { kind: 'git', url: address };
  }
  if (ref) throw refuse('`ref` is given without `git`', "add git => 'URL'");
  if (url) {
    if (!/^(?:https?|file):\/\//i.test(url)) throw refuse('`url` is not a URL', 'start it with https:// or file:///');
    const pathname = fullPathname(url.split('/authors/id/')[1] ?? '');
    return pathname ? { kind: 'mirror', pathname, url } : { kind: 'url', url };
  }
  if (!dist) return undefined;
  const pathname = fullPathname(dist);
  if (!pathname) throw refuse(`'${dist}' is not the path of a release`, "write dist => 'AUTHOR/Foo-Bar-1.0.tar.gz'");
  if (!mirror) return { kind: 'mirror', pathname };
  return { kind: 'mirror', pathname, url: `${mirror.replace(/\/+$/, '')}/authors/id/${pathname}` };
}

/** A module's first pin wins. A pin on a `recommends` line counts too, in case a dependency requires the module. */
export function pinsOf(cpanfile: Cpanfile, application: CpanfileLocation): Pin[] {
  const pins = new Map<string, Pin>();
  for (const declaration of cpanfile.declarations) {
    const { module, relation } = declaration;
    const origin = relation === 'conflicts' ? undefined : originFrom(declaration, application);
    if (origin && !pins.has(module)) pins.set(module, { module, release: releaseAt(origin) });
  }
  return [...pins.values()];
}

/** The URL that the cpanfile gives for a release's archive. */
export function pinnedUrlOf({ origin }: Release): string | undefined {
  return origin.kind === 'url' || origin.kind === 'mirror' ? origin.url : undefined;
}

/** Warns of `mirror` without `dist`. cpanm ignores it too, but the user expects the release to come from there. */
export function pinWarnings({ declarations }: Cpanfile): string[] {
  return declarations
    .filter(({ options: { mirror, dist, url, git } }) => mirror && !dist && !url && !git)
    .map(
      ({ module, line }) => `\`mirror\` for ${module} has no effect without \`dist\` (line ${line} of the cpanfile)`,
    );
}

function isSameOrigin(left: Origin, right: Origin): boolean {
  if (left.kind === 'git' && right.kind === 'git') return left.url === right.url && left.ref === right.ref;
  return pathnameOf(left) === pathnameOf(right);
}

export function pinFor(entry: LockfileEntry, pins: readonly Pin[]): Pin | undefined {
  return pins.find(({ release }) => isSameOrigin(release.origin, originOf(entry.pathname)));
}

/**
 * Drops the entries that a pin replaces. An entry from a URL or git stays only while the cpanfile pins that source,
 * or may pin it on another platform.
 */
export function entriesMatchingPins(
  pins: readonly Pin[],
  { onlyMentioned }: Cpanfile,
  { entries }: Lockfile,
): LockfileEntry[] {
  const pinnedDistributions = pins.map(({ release }) => release.distribution);
  return entries.filter((entry) => {
    if (pinFor(entry, pins)) return true;
    const isDisplaced =
      pins.some(({ module }) => Object.hasOwn(entry.provides, module)) ||
      pinnedDistributions.includes(splitReleaseName(entry.name).distribution);
    const mayBePinnedElsewhere = onlyMentioned.some((module) => Object.hasOwn(entry.provides, module));
    return (originOf(entry.pathname).kind === 'mirror' || mayBePinnedElsewhere) && !isDisplaced;
  });
}

/** The pins that have no lockfile entry yet. */
export function unlockedPins(pins: readonly Pin[], entries: readonly LockfileEntry[]): Pin[] {
  return pins.filter((pin) => !entries.some((entry) => pinFor(entry, [pin])));
}

/** An entry's release, with the cpanfile's URL for it, which the lockfile does not store. */
export function lockedRelease(lockfile: Lockfile, entry: LockfileEntry, pins: readonly Pin[]): Release {
  const [release, pinned] = [lockfile.release(entry), pinFor(entry, pins)?.release.origin];
  return pinned?.kind === 'mirror' ? { ...release, origin: pinned } : release;
}

/** One release for each distinct origin, providing the modules pinned to it. Versions are unknown until the fetch. */
export function pinnedReleases(pins: readonly Pin[]): Release[] {
  const releases: Release[] = [];
  for (const { module, release } of pins) {
    const earlier = releases.find(({ origin }) => isSameOrigin(origin, release.origin));
    if (earlier) earlier.provides = { ...earlier.provides, [module]: null };
    else releases.push({ ...release, provides: { [module]: null }, skipsVendor: pinnedUrlOf(release) !== undefined });
  }
  return releases;
}
