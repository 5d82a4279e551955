// The text of MANIFEST: a name on each line, in single quotes if it has spaces, and then an optional comment.
import { join } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { isFile, readText } from '../fs/files.ts';

export interface ManifestLine {
  text: string;
  /** Undefined on a blank line or a comment. */
  name: string | undefined;
}

const QUOTED_WORD = /^'((?:[^\\']|\\.|'(?=\S))+)'(?!\S)/;

/** The word that starts a line of MANIFEST or MANIFEST.SKIP, without its quotes. */
export function firstWord(line: string): string | undefined {
  const quoted = QUOTED_WORD.exec(line)?.[1];
  return quoted?.replace(/\\([\\'])/g, '$1') ?? /^[^# \t][^ \t]*/.exec(line)?.[0];
}

/** Undefined if the folder has no MANIFEST. */
export function readManifest(fs: FileSystem, folder: string): ManifestLine[] | undefined {
  const path = join(folder, 'MANIFEST');
  if (!isFile(fs, path)) return undefined;
  const lines = readText(fs, path).split('\n');
  if (lines.at(-1) === '') lines.pop();
  return lines.map((text) => ({ text, name: firstWord(text)?.replace(/^\.\//, '') }));
}

export function listedNames(lines: readonly ManifestLine[]): string[] {
  return [...new Set(lines.flatMap(({ name }) => name ?? []))];
}

export function manifestLine(name: string, comment?: string): ManifestLine {
  const word = /\s|^['#]/.test(name) ? `'${name.replace(/[\\']/g, '\\$&')}'` : name;
  return { name, text: comment ? `${word.padEnd(40)} ${comment}` : word };
}

export function formatManifest(lines: readonly ManifestLine[]): string {
  return lines.map(({ text }) => `${text}\n`).join('');
}

/** MANIFEST's order: without regard to case, and the same in every locale. */
export function compareNames(left: string, right: string): number {
  const order = (first: string, second: string) => Number(first > second) - Number(first < second);
  return order(left.toLowerCase(), right.toLowerCase()) || order(left, right);
}
