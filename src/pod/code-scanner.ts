import { POD_MESSAGES, type ReportPodProblem } from './problems.ts';
import { type FormattingCode, type Inline, MAX_NESTING } from './syntax-tree.ts';

interface OpenCode {
  code: FormattingCode;
  /** How many angle brackets opened it. */
  brackets: number;
}

const OPENING = /[A-Z]<(?:<+\s+)?/g;
const OPENING_OR_CLOSING = /[A-Z]<(?:<+\s+)?|>+/g;
const SPACE = /\s/;

function outline(open: OpenCode[]): string {
  return open.reduceRight((inner, { code, brackets }) => {
    const padding = brackets > 1 ? ' ' : '';
    const count = Math.max(1, brackets - 1);
    return `${code.letter}${'<'.repeat(count)}${padding}${inner}${padding}${'>'.repeat(count)}`;
  }, '...');
}

/** Builds a tree of formatting codes by matching their angle brackets. `parseInline` interprets the codes. */
export class CodeScanner {
  readonly root: Inline[] = [];
  /** The distinct code letters found. */
  letters = '';
  private readonly open: OpenCode[] = [];
  private content = this.root;
  private linkDepth = 0;
  /** The offset of the first character that has not been added to the tree yet. */
  private taken = 0;
  private readonly text: string;
  private readonly report: ReportPodProblem;

  constructor(text: string, report: ReportPodProblem) {
    this.text = text;
    this.report = report;
  }

  scan(): void {
    for (let offset = 0; ; ) {
      const pattern = this.open.length === 0 ? OPENING : OPENING_OR_CLOSING;
      pattern.lastIndex = offset;
      const match = pattern.exec(this.text);
      if (!match) break;
      const token = match[0];
      if (token.charAt(0) === '>') {
        offset = this.readClosing(match.index, token.length);
      } else if (this.open.length < MAX_NESTING) {
        offset = this.readOpening(match.index, token);
      } else {
        this.report(POD_MESSAGES.tooDeep);
        break;
      }
    }
    this.takeText(this.text.length);
    if (this.open.length > 0) this.report(POD_MESSAGES.unterminatedCode(outline(this.open)));
  }

  private takeText(end: number): void {
    if (end > this.taken) this.content.push(this.text.slice(this.taken, end));
    this.taken = end;
  }

  private readOpening(start: number, token: string): number {
    this.takeText(start);
    let letter = token.charAt(0);
    if (letter === 'L' && this.linkDepth > 0) {
      this.report(POD_MESSAGES.nestedLink);
      letter = 'X';
    }
    const code: FormattingCode = { letter, content: [] };
    this.content.push(code);
    this.content = code.content;
    this.open.push({ code, brackets: token.length === 2 ? 1 : token.trimEnd().length - 1 });
    if (letter === 'L') this.linkDepth = this.open.length;
    if (!this.letters.includes(letter)) this.letters += letter;
    this.taken = start + token.length;
    return this.taken;
  }

  /** A closing ` >>` needs its own space: it cannot share the one that belongs to the opening `C<< `. */
  private followsOwnSpace(offset: number): boolean {
    const isSpace = (index: number) => SPACE.test(this.text.charAt(index));
    return isSpace(offset - 1) && (offset > this.taken || isSpace(offset - 2));
  }

  /** Reads a run of `>`, and returns the offset at which to continue. */
  private readClosing(start: number, length: number): number {
    const brackets = this.open[this.open.length - 1]?.brackets ?? 1;
    if (brackets === 1) {
      this.takeText(start);
    } else if (length >= brackets && this.followsOwnSpace(start)) {
      this.takeText(this.taken + this.text.slice(this.taken, start).trimEnd().length);
    } else {
      // In a link, a URL can start after a `>` that closes nothing, so that `>` becomes a separate text node.
      if (this.linkDepth > 0) {
        this.takeText(start);
        this.takeText(start + length);
      }
      return start + length;
    }
    if (this.linkDepth === this.open.length) this.linkDepth = 0;
    this.open.pop();
    this.content = this.open[this.open.length - 1]?.code.content ?? this.root;
    this.taken = start + brackets;
    return this.taken;
  }
}
