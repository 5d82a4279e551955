// The errors for a module or version that no index has.
import { basename } from 'node:path';
import { ModmakeError } from '../../support/errors.ts';
import { nearestName } from '../../support/suggest.ts';
import type { CpanSession } from '../session.ts';
import type { MirrorIndex } from './mirror-index.ts';
import type { IndexRow } from './rows.ts';

/** CPAN has so many names that one with more typos than this is rarely the intended one. */
const MAX_TYPOS = 3;

/** Counts the letters that a name has too many or too few. This is a fast lower bound on the edit distance. */
function letterDifferenceFrom(word: string): (name: string) => number {
  const slotOf = (text: string, index: number) => text.charCodeAt(index) & 0x5f;
  const wanted = new Int16Array(0x60);
  for (let index = 0; index < word.length; index++) {
    wanted[slotOf(word, index)] = (wanted[slotOf(word, index)] ?? 0) + 1;
  }
  const left = new Int16Array(wanted.length);
  return (name) => {
    left.set(wanted);
    let shared = 0;
    for (let index = 0; index < name.length; index++) {
      const count = left[slotOf(name, index)] ?? 0;
      left[slotOf(name, index)] = count - 1;
      if (count > 0) shared++;
    }
    return Math.max(word.length, name.length) - shared;
  };
}

function nearestModule(module: string, names: readonly string[]): string | undefined {
  const differenceOf = letterDifferenceFrom(module);
  const close = names.filter(
    (name) => Math.abs(name.length - module.length) <= MAX_TYPOS && differenceOf(name) <= MAX_TYPOS,
  );
  // `nearestName` takes the first of equally near names, so put those with the most letters in common first.
  close.sort((left, right) => differenceOf(left) - differenceOf(right));
  return nearestName(module, close);
}

export function unknownModule({ options }: CpanSession, module: string, indexes: readonly MirrorIndex[]): ModmakeError {
  const shown = indexes.filter(({ mirror, absence }) => mirror.kind !== 'vendor' || absence === undefined);
  const locations = shown.map(({ mirror, absence }) => `${mirror.location}${absence ? ` (which ${absence})` : ''}`);
  const names = indexes.flatMap((index) => index.names());
  const nearest = nearestModule(module, names);
  const isOffline = options.offline && indexes.some(({ mirror }) => mirror.kind === 'http');
  const otherwise = isOffline
    ? 'run this once without --offline'
    : 'check the name, or choose another mirror with --mirror';
  return new ModmakeError('unknown-module', `there is no module ${module} in ${[...new Set(locations)].join(' or ')}`, {
    hint: nearest ? `did you mean ${nearest}?` : otherwise,
  });
}

export function noSuchVersion(
  session: CpanSession,
  module: string,
  range: string,
  rows: readonly IndexRow[],
): ModmakeError {
  const offers = new Set(rows.map(({ version, pathname }) => `${version ?? 'no version'} (in ${basename(pathname)})`));
  const wanted = /^[v\d][^,]*$/.test(range) ? `${range} or later` : range;
  const byPath = 'give the path of the release, as AUTHOR/Name-1.0.tar.gz';
  const { metacpan, metadb } = session.mirrorConfig;
  let hint = `check the version, or ${byPath}`;
  if (!metacpan && !metadb)
    hint = `an index lists only one version of each module; for another version, ${byPath}, or set MODMAKE_METADB to the URL of a MetaDB server`;
  else if (session.options.offline) hint = 'run this once without --offline';
  const message = `found no release with ${module} ${wanted}: the index has ${[...offers].join(' and ')}`;
  return new ModmakeError('no-such-version', message, { hint });
}

export function onlyInPerl(module: string): ModmakeError {
  return new ModmakeError('only-in-perl', `${module} comes only with perl itself`, { hint: 'use a newer perl' });
}
