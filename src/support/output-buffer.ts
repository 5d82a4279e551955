// Captures a program's output in bounded memory, and recognises a program that will never stop printing.
import { ModmakeError } from './errors.ts';

const MIB = 1 << 20;
/** A failure is explained at the start of a log (a compiler's first error) or at its end. */
const [START_BYTES, END_BYTES] = [MIB / 4, MIB / 4];
const MAX_DATA_BYTES = 64 * MIB;
const MAX_LOG_BYTES = 1024 * MIB;
const PROMPT_CHECK_BYTES = 16 * MIB;
const SAMPLE_BYTES = 8192;
const MAX_LINE_LENGTH = 200;

/** One stream of a program. All of `data` is kept; of a `log`, the start and the end. */
export class OutputBuffer {
  readonly #kind: 'data' | 'log';
  #start: Buffer | undefined;
  #chunks: Buffer[] = [];
  #kept = 0;
  #total = 0;

  constructor(kind: 'data' | 'log') {
    this.#kind = kind;
  }

  /** If the program must be stopped, returns the reason. */
  add(chunk: Buffer): string | undefined {
    const before = this.#total;
    this.#total += chunk.length;
    if (this.#kind === 'data' && this.#total > MAX_DATA_BYTES) return `printed more than ${MAX_DATA_BYTES / MIB} MiB`;
    this.#chunks.push(chunk);
    this.#kept += chunk.length;
    if (this.#kind === 'data') return undefined;
    if (this.#kept > START_BYTES + END_BYTES * 2) this.#dropMiddle();
    if (this.#total > MAX_LOG_BYTES) return `printed more than ${MAX_LOG_BYTES / MIB} MiB`;
    const isDue = Math.floor(this.#total / PROMPT_CHECK_BYTES) > Math.floor(before / PROMPT_CHECK_BYTES);
    return isDue && repeatsQuestion(this.#sample()) ? 'asks the same question again and again' : undefined;
  }

  /** The last lines that are not blank, without repeats or control characters. */
  lastLines(count: number): string[] {
    const lines = this.#sample()
      .split(/[\r\n]/)
      .map((line) => line.replace(/\p{Cc}\[[\d;]*[A-Za-z]/gu, '').replace(/\p{Cc}/gu, ' '))
      .map((line) => line.trim().slice(-MAX_LINE_LENGTH))
      .filter(Boolean);
    return [...new Set(lines.reverse())].slice(0, count).reverse();
  }

  bytes(): Buffer {
    if (!this.#start) return Buffer.concat(this.#chunks);
    const gap = `\n[${this.#total - this.#start.length - this.#kept} bytes are left out]\n`;
    return Buffer.concat([this.#start, Buffer.from(gap), ...this.#chunks]);
  }

  #dropMiddle(): void {
    this.#start ??= Buffer.concat(this.#chunks, START_BYTES);
    let dropped = 0;
    for (const { length } of this.#chunks) {
      if (this.#kept - length < END_BYTES) break;
      this.#kept -= length;
      dropped++;
    }
    this.#chunks = this.#chunks.slice(dropped);
  }

  #sample(): string {
    let [first, length] = [this.#chunks.length, 0];
    while (first > 0 && length < SAMPLE_BYTES) length += this.#chunks[--first]?.length ?? 0;
    return Buffer.concat(this.#chunks.slice(first)).subarray(-SAMPLE_BYTES).toString();
  }
}

export function runawayError(title: string, problem: string, output: OutputBuffer): ModmakeError {
  const hint = problem.startsWith('asks')
    ? 'install this distribution separately, and answer in a terminal or through a pipe'
    : undefined;
  const message = [`stopped ${title}, which ${problem}. Its last output was:`, ...output.lastLines(5)].join('\n  ');
  return new ModmakeError('runaway', message, { hint });
}

/** Whether the text repeats a few phrases, one of which is a prompt. An unanswered prompt often has no newline. */
function repeatsQuestion(text: string): boolean {
  const phrases = text.replace(/\d+/g, '0').split(/[\n?:>]/);
  if (phrases.length < 30 || new Set(phrases.slice(1, -1)).size > 12) return false;
  // Not `: $`: the sample may end in the middle of any line.
  return !text.includes('\n') || /\?|: [\r\n]|\b(enter|choose|answer|please|try again|y\/n)\b/i.test(text);
}
