import { toBytes } from '../../support/bytes.ts';
import { stringLiteral } from '../c-text.ts';
import type { CodeBlock } from '../syntax.ts';

function countLines(text: string): number {
  let count = 1;
  for (let offset = text.indexOf('\n'); offset >= 0; offset = text.indexOf('\n', offset + 1)) count++;
  return count;
}

/** Gathers C, with `#line` directives that send the compiler's messages to the file that a line came from. */
export class CWriter {
  readonly #finished: string[] = [];
  #finishedLines = 0;
  /** Generated lines since the author's last code. */
  #pending: string[] = [];
  readonly #cName: string | undefined;
  readonly #literals = new Map<string, string>();

  /** Without the C file's name, there are no `#line` directives. */
  constructor(cName: string | undefined) {
    this.#cName = cName;
  }

  line(text: string): void {
    this.#pending.push(text);
  }

  lines(texts: readonly string[]): void {
    if (texts.length > 0) this.#pending.push(texts.join('\n'));
  }

  blocks(blocks: readonly CodeBlock[]): void {
    for (let index = 0; index < blocks.length; index++) this.block(blocks[index] as CodeBlock);
  }

  /** Writes the author's own C. */
  block({ lines }: CodeBlock): void {
    const first = lines[0];
    if (!first) return;
    if (this.#cName !== undefined) this.#locate(first.number, first.file);
    let expected = first.number;
    for (const { number, text } of lines) {
      // Blank lines stand for what the parser dropped: unlike `#line`, they can go inside a comment.
      this.line(number > expected ? '\n'.repeat(number - expected) + text : text);
      expected = number + countLines(text);
    }
    if (lines.at(-1)?.text.endsWith('\\')) this.line('');
    if (this.#cName === undefined) return;
    this.#finish();
    this.#locate(this.#finishedLines + 2, this.#cName);
  }

  toBytes(): Buffer {
    this.line('');
    this.#finish();
    const text = this.#finished.join('\n');
    const isAscii = Buffer.byteLength(text) === text.length;
    return isAscii ? Buffer.from(text, 'latin1') : toBytes(text);
  }

  #locate(number: number, file: string): void {
    if (!this.#literals.has(file)) this.#literals.set(file, stringLiteral(file));
    this.line(`#line ${number} ${this.#literals.get(file)}`);
  }

  #finish(): void {
    if (this.#pending.length === 0) return;
    const text = this.#pending.join('\n');
    this.#finished.push(text);
    this.#finishedLines += countLines(text);
    this.#pending = [];
  }
}
