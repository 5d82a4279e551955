// Parses the CHECKSUMS file of an author's folder. It is Perl code, but is only read as data: a hash of hashes.
import { dirname } from 'node:path';
import { withoutByteOrderMark } from '../../fs/files.ts';
import { fromBytes } from '../../support/bytes.ts';
import { ModmakeError } from '../../support/errors.ts';

/** The fields of each file, by its name. */
export type Checksums = Map<string, Map<string, string>>;

const SPACE = /\s+|#[^\n]*/y;
const SCALAR = /'((?:[^'\\]|\\.){0,4096})'|"((?:[^"\\]|\\.){0,4096})"|(-?[\w.]+)/sy;
const COMMA = /=>|,/y;
const AUTHOR_FOLDER = /^([A-Z])\/\1[A-Z0-9-]\//;

function unescapeDoubleQuoted(text: string): string {
  return text.replace(/\\(?:x\{([0-9a-f]{1,5})\}|(.))/gis, (_, hex?: string, letter = '') =>
    hex === undefined ? letter : String.fromCodePoint(Number.parseInt(hex, 16)),
  );
}

class ChecksumsParser {
  readonly #text: string;
  readonly #source: string;
  #position: number;

  constructor(text: string, position: number, source: string) {
    this.#text = text;
    this.#position = position;
    this.#source = source;
  }

  #take(pattern: RegExp): RegExpExecArray | null {
    SPACE.lastIndex = this.#position;
    while (SPACE.test(this.#text)) this.#position = SPACE.lastIndex;
    pattern.lastIndex = this.#position;
    const match = pattern.exec(this.#text);
    this.#position += match?.[0].length ?? 0;
    return match;
  }

  #expect(pattern: RegExp): RegExpExecArray {
    const match = this.#take(pattern);
    if (match) return match;
    if (this.#position === this.#text.length) throw badChecksums(this.#source, 'is truncated');
    const line = this.#text.slice(0, this.#position).split('\n').length;
    throw badChecksums(this.#source, `has something other than plain data on line ${line}`);
  }

  scalar(): string {
    const [, single, double, bare = ''] = this.#expect(SCALAR);
    return single?.replace(/\\([\\'])/g, '$1') ?? (double === undefined ? bare : unescapeDoubleQuoted(double));
  }

  table<Value>(readValue: () => Value): Map<string, Value> {
    const table = new Map<string, Value>();
    this.#expect(/\{/y);
    while (!this.#take(/\}/y)) {
      const key = this.scalar();
      this.#expect(COMMA);
      table.set(key, readValue());
      this.#expect(/,|(?=\})/y);
    }
    return table;
  }
}

function badChecksums(source: string, why: string): ModmakeError {
  return new ModmakeError('bad-checksums', `${source} ${why}`, {
    hint: "ask the mirror's maintainer to regenerate it, or use another mirror",
  });
}

export function parseChecksums(bytes: Buffer, source: string): Checksums {
  const text = fromBytes(withoutByteOrderMark(bytes)).replace(/\r\n?/g, '\n');
  const assignment = /^[ \t]*(?:(?:my|our)[ \t]+)?\$(?:cksum|VAR1)\s*=/m.exec(text);
  if (!assignment) throw badChecksums(source, 'is not a list of checksums');
  const reader = new ChecksumsParser(text, assignment.index + assignment[0].length, source);
  return reader.table(() => reader.table(() => reader.scalar()));
}

/**
 * CPAN::Checksums writes `cpan_path` relative to authors/id/ only if its caller gives that root. Pinto and older
 * CPAN::Mini::Inject do not, so their path is relative to the folder they ran in, and only its end can be compared.
 */
function matchesFolderOf(cpanPath: string, pathname: string): boolean {
  const written = cpanPath
    .split(/[/\\]/)
    .filter((part) => !/^\.{0,2}$/.test(part))
    .join('/');
  // PAUSE signs files with this form of path. Authors choose their subfolders' names, so match from the start.
  if (AUTHOR_FOLDER.test(written)) return pathname.startsWith(`${written}/`);
  const folder = dirname(pathname);
  if (written === '' || `/authors/id/${folder}`.endsWith(`/${written}`) || written.endsWith(`/${folder}`)) return true;
  return pathname.startsWith(`${written.replace(/^(?:.*\/)?authors\/id\//, '')}/`);
}

/** Rejects an entry written for another folder. Otherwise a signed CHECKSUMS could validate any author's file. */
export function checkFolderOf(entry: Map<string, string>, pathname: string, source: string): void {
  const folder = entry.get('cpan_path');
  if (folder === undefined || matchesFolderOf(folder, pathname)) return;
  throw badChecksums(
    source,
    `was written for the folder ${JSON.stringify(folder)}, and cannot be used to verify ${pathname}`,
  );
}
