import type { FileSystem } from '../fs/file-system.ts';
import { readText } from '../fs/files.ts';
import { ModmakeError } from '../support/errors.ts';
import type { SourceLine } from './diagnostics.ts';

/** Reads a text line by line. */
export class LineReader {
  /** The file name to show in messages and `#line` directives. */
  readonly file: string;
  readonly #text: string;
  #offset = 0;
  #number = 0;

  constructor(text: string, file: string) {
    this.file = file;
    this.#text = text.replaceAll('\r\n', '\n');
  }

  next(): SourceLine | undefined {
    const start = this.#offset;
    if (start >= this.#text.length) return undefined;
    const newline = this.#text.indexOf('\n', start);
    const end = newline < 0 ? this.#text.length : newline;
    this.#offset = end + 1;
    return { file: this.file, number: ++this.#number, text: this.#text.slice(start, end) };
  }

  /** Reads through the first matching line, and returns the lines before it. Undefined if no line matches. */
  until(matches: (text: string) => boolean): SourceLine[] | undefined {
    const lines: SourceLine[] = [];
    for (let line = this.next(); line; line = this.next()) {
      if (matches(line.text)) return lines;
      lines.push(line);
    }
    return undefined;
  }

  rest(): SourceLine[] {
    const lines: SourceLine[] = [];
    for (let line = this.next(); line; line = this.next()) lines.push(line);
    return lines;
  }
}

export function openSource(fs: FileSystem, path: string, name: string): LineReader {
  const text = readText(fs, path);
  // Detects UTF-16 with no byte-order mark: each of the first characters has a zero byte next to it.
  if (/^(?:\0[^\0]){2}|^(?:[^\0]\0){2}/.test(text)) {
    throw new ModmakeError('not-text', 'this file is binary, or is UTF-16 without a byte-order mark', {
      file: name,
      hint: 'save it as UTF-8',
    });
  }
  return new LineReader(text, name);
}
