// What is kept of a program's output, in bounded memory, and how a program that will never stop is recognised.
import { ModmakeError } from './errors.ts';

const MIB = 1 << 20;
/** A compiler's first error and a build's last words are what explain a failure. */
const [START_BYTES, END_BYTES] = [MIB / 4, MIB / 4];
const MOST_DATA = 64 * MIB;
const MOST_LOG = 1024 * MIB;
const LOOK_FOR_QUESTIONS_EVERY = 16 * MIB;
const SAMPLE_BYTES = 8192;
const LINE_LETTERS = 200;

/** One stream of a program. All of `data` is kept; of a `log`, the start and the end. */
export class KeptOutput {
  readonly #kind: 'data' | 'log';
  #start: Buffer | undefined;
  #chunks: Buffer[] = [];
  #kept = 0;
  #total = 0;

  constructor(kind: 'data' | 'log') {
    this.#kind = kind;
  }

  /** Returns what the program has done wrong, if it must be stopped. */
  add(chunk: Buffer): string | undefined {
    const before = this.#total;
    this.#total += chunk.length;
    if (this.#kind === 'data' && this.#total > MOST_DATA) return `printed more than ${MOST_DATA / MIB} MiB`;
    this.#chunks.push(chunk);
    this.#kept += chunk.length;
    if (this.#kind === 'data') return undefined;
    if (this.#kept > START_BYTES + END_BYTES * 2) this.#dropMiddle();
    if (this.#total > MOST_LOG) return `printed more than ${MOST_LOG / MIB} MiB`;
    const isDue = Math.floor(this.#total / LOOK_FOR_QUESTIONS_EVERY) > Math.floor(before / LOOK_FOR_QUESTIONS_EVERY);
    return isDue && repeatsQuestion(this.#sample()) ? 'asks again and again, and gets no answer' : undefined;
  }

  /** The last lines that say something, once each, and harmless to a terminal. */
  lastLines(count: number): string[] {
    const lines = this.#sample()
      .split(/[\r\n]/)
      .map((line) => line.replace(/\p{Cc}\[[\d;]*[A-Za-z]/gu, '').replace(/\p{Cc}/gu, ' '))
      .map((line) => line.trim().slice(-LINE_LETTERS))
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

export function runaway(title: string, fault: string, kept: KeptOutput): ModmakeError {
  const hint = fault.startsWith('asks') ? 'install it alone, at a terminal or with the answers piped in' : undefined;
  const message = [`stopped ${title}, which ${fault}. It last said:`, ...kept.lastLines(5)].join('\n  ');
  return new ModmakeError('runaway', message, { hint });
}

/** A few phrases over and over, one of which asks. A question with no answer leaves its line open. */
function repeatsQuestion(text: string): boolean {
  const phrases = text.replace(/\d+/g, '0').split(/[\n?:>]/);
  if (phrases.length < 30 || new Set(phrases.slice(1, -1)).size > 12) return false;
  return !text.includes('\n') || /\?|: $|\b(enter|choose|answer|please|try again|y\/n)\b/im.test(text);
}
