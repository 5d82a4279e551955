import { toBytes } from '../../support/bytes.ts';
import { stringLiteral } from '../c-text.ts';
import type { CodeBlock } from '../syntax.ts';

// Text is converted to bytes in small batches, because long-lived strings slow down garbage collection.
const BATCH_CHARACTERS = 16 * 1024;

function countNewlines(text: string): number {
  let count = 0;
  for (let offset = text.indexOf('\n'); offset >= 0; offset = text.indexOf('\n', offset + 1)) count++;
  return count;
}

/** Collects the generated C. It adds `#line` directives, so that compiler messages point to the original file. */
export class CWriter {
  readonly #batches: Buffer[] = [];
  /** Buffered text: `#counted` is already included in `#lineCount`, and `#uncounted` follows it. */
  #counted = '';
  #uncounted = '';
  #lineCount = 0;
  readonly #cName: string | undefined;
  readonly #literals = new Map<string, string>();

  /** If `cName`, the name of the C file, is undefined, no `#line` directives are written. */
  constructor(cName: string | undefined) {
    this.#cName = cName;
  }

  line(text: string): void {
    this.#uncounted += `${text}\n`;
    if (this.#counted.length + this.#uncounted.length > BATCH_CHARACTERS) this.#flush();
  }

  lines(texts: readonly string[]): void {
    if (texts.length > 0) this.line(texts.join('\n'));
  }

  blocks(blocks: readonly CodeBlock[]): void {
    for (let index = 0; index < blocks.length; index++) this.block(blocks[index] as CodeBlock);
  }

  /** Writes the author's own C. */
  block({ lines }: CodeBlock): void {
    const first = lines[0];
    if (!first) return;
    if (this.#cName !== undefined) this.#writeLineDirective(first.number, first.file);
    let expected = first.number;
    for (const { number, text } of lines) {
      // Pad with blank lines where the parser dropped lines. Unlike `#line`, they also work inside a comment.
      this.line(number > expected ? '\n'.repeat(number - expected) + text : text);
      expected = number + 1 + countNewlines(text);
    }
    if (lines.at(-1)?.text.endsWith('\\')) this.line('');
    if (this.#cName === undefined) return;
    this.#count();
    this.#writeLineDirective(this.#lineCount + 2, this.#cName);
  }

  append(other: CWriter): void {
    this.#flush();
    this.#batches.push(other.toBytes());
    this.#lineCount += other.#lineCount;
  }

  toBytes(): Buffer {
    this.#flush();
    return Buffer.concat(this.#batches);
  }

  #writeLineDirective(number: number, file: string): void {
    if (!this.#literals.has(file)) this.#literals.set(file, stringLiteral(file));
    this.line(`#line ${number} ${this.#literals.get(file)}`);
  }

  #count(): void {
    this.#lineCount += countNewlines(this.#uncounted);
    this.#counted += this.#uncounted;
    this.#uncounted = '';
  }

  #flush(): void {
    this.#count();
    const bytes = Buffer.from(this.#counted);
    const isAscii = bytes.length === this.#counted.length;
    this.#batches.push(isAscii ? bytes : toBytes(this.#counted));
    this.#counted = '';
  }
}
