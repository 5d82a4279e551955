// A .packlist is one path a line. Perl's own installer adds attributes: `PATH type=link from=OTHER`.
// Nothing is quoted, so a name such as `a b=c` can be told from attributes only by looking at the disk.
import { dirname, relative } from 'node:path';
import { toBytes } from '../support/bytes.ts';
import { ModmakeError } from '../support/errors.ts';

export type PacklistAttributes = Record<string, string>;

export interface PacklistLine {
  path: string;
  attributes: PacklistAttributes | undefined;
}

const ATTRIBUTE_START = / (?=\w+=)/;
const PERLS_OWN_ATTRIBUTE = /^(?:type|from|relocate_as)=/;
const END_OF_A_PATH = /\/|\.[A-Za-z]\w*$|\s/;
/** Four times PATH_MAX: room for a path and its attributes. */
const MAX_LINE_LENGTH = 16_384;

export function damagedPacklistError(file: string, reason: string, line?: number): ModmakeError {
  return new ModmakeError('damaged-packlist', `damaged packlist: ${reason}`, {
    file,
    line,
    hint: 'install the module again, which writes a new one',
  });
}

/** How many of a line's parts, split before each `KEY=`, make up the path. */
function partsInPath(parts: readonly string[], exists: (path: string) => boolean): number {
  for (let count = parts.length; count > 1; count--) {
    if (exists(parts.slice(0, count).join(' '))) return count;
  }
  const isAttribute = (part: string) => PERLS_OWN_ATTRIBUTE.test(part) || !END_OF_A_PATH.test(part);
  return Math.max(1, parts.findLastIndex((part) => !isAttribute(part)) + 1);
}

function removeDotSegments(path: string): string {
  return path.includes('/./') ? path.replace(/\/(?:\.\/)+/g, '/') : path;
}

function parseLine(line: string, exists: (path: string) => boolean): PacklistLine {
  if (!line.includes('=')) return { path: removeDotSegments(line), attributes: undefined };
  const parts = line.split(ATTRIBUTE_START);
  const count = partsInPath(parts, exists);
  const pairs = parts.slice(count).map((part) => [part.slice(0, part.indexOf('=')), part.slice(part.indexOf('=') + 1)]);
  return {
    path: removeDotSegments(parts.slice(0, count).join(' ')),
    attributes: pairs[0] && Object.fromEntries(pairs),
  };
}

export function parsePacklist(text: string, file: string, exists: (path: string) => boolean): PacklistLine[] {
  const entries: PacklistLine[] = [];
  let number = 0;
  for (const line of text.split('\n')) {
    number++;
    if (line.includes('\0')) throw damagedPacklistError(file, 'it holds binary data', number);
    if (line.length > MAX_LINE_LENGTH) throw damagedPacklistError(file, 'a line is longer than any path', number);
    if (line.trim() !== '') entries.push(parseLine(line, exists));
  }
  return entries;
}

/** The format has no way to write a line break in a name. */
export function fitsInPacklist(text: string): boolean {
  return !/[\n\r\0]/.test(text);
}

/** Sorts as Perl does: by bytes, which for UTF-8 is by code point. */
export function sortedByBytes(texts: Iterable<string>): string[] {
  const sorted = [...texts].sort();
  if (!sorted.some((text) => /[\ud800-\udfff]/.test(text))) return sorted;
  return sorted.sort((left, right) => toBytes(left).compare(toBytes(right)));
}

/** Adds `relocate_as` to each entry: its path relative to the packlist, which a relocatable perl uses. */
export function withRelocations(
  file: string,
  entries: ReadonlyMap<string, PacklistAttributes | undefined>,
): Map<string, PacklistAttributes> {
  return new Map([...entries].map(([path, given]) => [path, { ...given, relocate_as: relative(dirname(file), path) }]));
}

export function formatPacklist(entries: ReadonlyMap<string, PacklistAttributes | undefined>): string {
  const lines = sortedByBytes(entries.keys()).map((path) => {
    const attributes = entries.get(path);
    const pairs = attributes && sortedByBytes(Object.keys(attributes)).map((key) => ` ${key}=${attributes[key]}`);
    const line = pairs ? path + pairs.join('') : path;
    if (fitsInPacklist(line)) return `${line}\n`;
    throw new ModmakeError('bad-packlist-entry', `a packlist cannot store the line break in ${JSON.stringify(line)}`, {
      hint: 'rename the file',
    });
  });
  return lines.join('');
}
