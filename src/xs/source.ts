import type { FileSystem } from '../fs/file-system.ts';
import { readText } from '../fs/files.ts';
import { ModmakeError } from '../support/errors.ts';
import type { SourceLine } from './diagnostics.ts';

/** Hands out a text's lines one by one. */
export class LineReader {
  /** What messages and `#line` directives call the text. */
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

  /** Consumes the line that matches, and returns those before it. Undefined if none matches. */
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
  // Without its mark, UTF-16 shows as a zero byte beside each of the first letters.
  if (/^(?:\0[^\0]){2}|^(?:[^\0]\0){2}/.test(text)) {
    throw new ModmakeError('not-text', 'this is UTF-16 without a byte-order mark, or is not text', {
      file: name,
      hint: 'save it as UTF-8',
    });
  }
  return new LineReader(text, name);
}
