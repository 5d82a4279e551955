// Parses and writes cpanfile.snapshot. Carton's parser rejects any unknown line, so the format cannot be extended.
import type { VersionRanges } from '../../builders/builder.ts';
import type { Provides } from '../../cpan/release.ts';
import { sortedByBytes } from '../../packlist/format.ts';
import { parseRange } from '../../perl/version.ts';
import { ModmakeError } from '../../support/errors.ts';
import { memoize } from '../../support/memoize.ts';

export interface LockfileEntry {
  /** Such as `Foo-Bar-1.20`. */
  name: string;
  /** Below a mirror's `authors/id/`, or one of the other forms that pathnames.ts describes. */
  pathname: string;
  provides: Provides;
  /** What it requires to be configured, built and run. */
  requirements: VersionRanges;
}

const HEADER = '# carton snapshot format: version 1.0';
const ANY_HEADER = /^# carton snapshot format: version (\S+)/;
const CONFLICT_MARKER = /^(?:<{7}|={7}|>{7}|\|{7})/;
const PACKAGE = /^\w[\w:]*$/;
const RELEASE_NAME = /^(?!\.)[^\s/\0]+$/;
const VALUE = /^(?:[v\d._,=!<> ]+|undef$)/;

export const MERGE_HINT = 'keep either side of the conflict, and run `modmake lock`';

export function isConflictMarker(line: string): boolean {
  return CONFLICT_MARKER.test(line);
}

const isRange = memoize((text) => {
  try {
    return Boolean(parseRange(text));
  } catch {
    return false;
  }
});

/** `text` must have LF line ends. Blank lines, comments and indentation are ignored. */
export function parseSnapshot(text: string, file: string): LockfileEntry[] {
  const entries: LockfileEntry[] = [];
  let number = 0;
  let stage: 'start' | 'header' | 'entry' | 'provides' | 'requirements' = 'start';
  let entry: LockfileEntry | undefined;
  const refuse = (message: string, hint = 'restore it from version control, or remove it and run `modmake lock`') => {
    return new ModmakeError('bad-snapshot', message, { file, line: Math.max(number, 1), hint });
  };
  const lines = text.split('\n').map((line) => line.trim());
  const nextLine = () => lines.slice(number, number + 10).find((line) => line !== '' && line[0] !== '#');

  for (const line of lines) {
    number++;
    if (line === '') continue;
    if (isConflictMarker(line)) throw refuse('unresolved merge conflict', MERGE_HINT);
    const space = line.search(/\s/);
    const [key, value] = space < 0 ? [line, ''] : [line.slice(0, space), line.slice(space).trimStart()];
    if (stage === 'start') {
      const version = ANY_HEADER.exec(line)?.[1];
      if (version === undefined) throw refuse(`this is not a snapshot, which starts with "${HEADER}"`);
      if (version !== '1.0') throw refuse(`version ${version} of the snapshot format is not known`, 'upgrade modmake');
      stage = 'header';
    } else if (line[0] === '#' || line === 'DISTRIBUTIONS') {
      // Comments and the section heading carry no data.
    } else if (entry && key === 'pathname:' && value && !entry.pathname) {
      entry.pathname = value;
    } else if (entry && (line === 'provides:' || line === 'requirements:')) {
      stage = line === 'provides:' ? 'provides' : 'requirements';
    } else if (entry && stage === 'provides' && value && PACKAGE.test(key)) {
      entry.provides[key] = value === 'undef' ? null : value;
    } else if (entry && stage === 'requirements' && PACKAGE.test(key) && value) {
      if (value !== 'undef' && !isRange(value)) throw refuse(`'${value}' is not a range of versions`);
      entry.requirements[key] = value === 'undef' ? '0' : value;
    } else if (RELEASE_NAME.test(line) && nextLine()?.startsWith('pathname:')) {
      entry = { name: line, pathname: '', provides: {}, requirements: {} };
      entries.push(entry);
      stage = 'entry';
    } else {
      throw refuse(`cannot read ${JSON.stringify(line.slice(0, 60))}: a line is missing or damaged`);
    }
  }
  if (stage === 'start') throw refuse('the snapshot is empty');
  if (entry && stage !== 'requirements') throw refuse(`the snapshot ends in the middle of ${entry.name}`);
  return entries;
}

/** Leaves out the names that Carton's parser would die on, and writes `none` for such versions. */
function formatRows(table: Readonly<Record<string, string | null>>, none: string): string {
  const names = sortedByBytes(Object.keys(table).filter((name) => PACKAGE.test(name)));
  const readable = (text: string) => (VALUE.test(text) && !/[\r\n]/.test(text) ? text : none);
  return names.map((name) => `      ${name} ${readable(table[name] ?? '')}\n`).join('');
}

export function formatSnapshot(entries: readonly LockfileEntry[]): string {
  // A line break sorts before any letter, so the blocks sort as their names do.
  const blocks = entries.map(({ name, pathname, provides, requirements }) => {
    return `  ${name}
    pathname: ${pathname}
    provides:
${formatRows(provides, 'undef')}    requirements:
${formatRows(requirements, '0')}`;
  });
  return `${HEADER}\nDISTRIBUTIONS\n${sortedByBytes(blocks).join('')}`;
}
