// cpanfile.sums: the SHA-256 of each locked archive, as sha256sum writes them.
import { sortedByBytes } from '../../packlist/format.ts';
import { ModmakeError } from '../../support/errors.ts';
import { isConflictMarker, MERGE_HINT } from './snapshot.ts';

/** A hash for each pathname of the snapshot. */
export type Sums = Map<string, string>;

const USUAL_LINE = /^(?<escaped>\\?)(?<hash>[\da-f]{64})[ \t]+\*?(?<path>\S.*)$/i;
/** As `sha256sum --tag` and BSD's sha256 write it. */
const TAGGED_LINE = /^(?<escaped>\\?)SHA256 ?\((?<path>.+)\) ?= ?(?<hash>[\da-f]{64})$/i;

/** An unknown hash matches any other, because other installers store no hashes. */
export function hashesMatch(left: string | undefined, right: string | undefined): boolean {
  return left === undefined || right === undefined || left === right;
}

/** `text` must have LF line ends. */
export function parseSums(text: string, file: string): Sums {
  const sums: Sums = new Map();
  for (const [index, written] of text.split('\n').entries()) {
    const line = written.trim();
    if (line === '' || line.startsWith('#')) continue;
    const refuse = (message: string, hint: string) => {
      return new ModmakeError('bad-sums', message, { file, line: index + 1, hint });
    };
    if (isConflictMarker(line)) throw refuse('unresolved merge conflict', MERGE_HINT);
    const { escaped, hash, path } = (USUAL_LINE.exec(line) ?? TAGGED_LINE.exec(line))?.groups ?? {};
    if (!hash || !path) {
      throw refuse('this is not a SHA-256 followed by a path', 'restore the line, or remove it and run `modmake lock`');
    }
    const pathname = (escaped ? path.replaceAll('\\\\', '\\') : path).replace(
      /^(?:\.\/)?(?:vendor\/cache\/)?(?:authors\/id\/)?/,
      '',
    );
    if ((sums.get(pathname) ?? hash.toLowerCase()) !== hash.toLowerCase()) {
      throw refuse(
        `${pathname} has two different hashes`,
        'find out which archive is the right one, and keep its line',
      );
    }
    sums.set(pathname, hash.toLowerCase());
  }
  return sums;
}

export function formatSums(sums: Sums): string {
  const lineFor = (path: string) =>
    `${path.includes('\\') ? '\\' : ''}${sums.get(path)}  ${path.replaceAll('\\', '\\\\')}\n`;
  return sortedByBytes(sums.keys()).map(lineFor).join('');
}
