import { commentTracker } from '../c-text.ts';
import type { SourceLine, XsReporter } from '../diagnostics.ts';

const CONDITIONAL = /^#\s*(if|elif|else|endif)(?:n?def)?\b/;

/** Returns `if`, `elif`, `else` or `endif`. Forms such as `#ifdef` and `#elifndef` count as `if` and `elif`. */
export function conditionalKind(line: SourceLine): string | undefined {
  return line.text.startsWith('#') ? CONDITIONAL.exec(line.text)?.[1] : undefined;
}

interface Branch {
  opening: SourceLine;
  afterElse: boolean;
  guard: string | undefined;
  symbols: Set<string>;
}

/** Tracks the `#if` blocks that are open between XSUBs. */
export class Conditionals {
  readonly #reporter: XsReporter;
  readonly #open: Branch[] = [];
  readonly #unconditionalSymbols = new Set<string>();
  /** `#if` lines that were opened inside one XSUB and must be closed by a later XSUB. */
  readonly #openInCode: SourceLine[] = [];
  #guardCount = 0;

  constructor(reporter: XsReporter) {
    this.#reporter = reporter;
  }

  /** Updates the state for a directive that appears between XSUBs. */
  trackDirective(line: SourceLine): void {
    const kind = conditionalKind(line);
    if (kind === undefined) return;
    const closed = kind === 'if' ? undefined : this.#open.pop();
    if (kind !== 'if' && !closed) {
      this.#reporter.error(line, `#${kind} without #if`, 'add the #if below the MODULE line, or remove this line');
      return;
    }
    if (kind === 'endif') return;
    if (closed?.afterElse) {
      this.#reporter.error(line, `#${kind} after #else`, `close the #if of line ${closed.opening.number} first`);
    }
    const opening = closed?.opening ?? line;
    this.#open.push({ opening, afterElse: kind === 'else', guard: undefined, symbols: new Set() });
  }

  /** The macro that tells the boot function whether this branch was compiled. `define` is called if it is new. */
  guard(define: (name: string) => void): string | undefined {
    const branch = this.#open.at(-1);
    if (branch && branch.guard === undefined) {
      branch.guard = `MODMAKE_XS_BRANCH_${++this.#guardCount}`;
      define(branch.guard);
    }
    return branch?.guard;
  }

  /** Records a C function's name. Returns whether it is already defined in this `#if` branch or an enclosing scope. */
  isRedefinition(symbol: string): boolean {
    const seen = this.#unconditionalSymbols.has(symbol) || this.#open.some(({ symbols }) => symbols.has(symbol));
    (this.#open.at(-1)?.symbols ?? this.#unconditionalSymbols).add(symbol);
    return seen;
  }

  /**
   * Returns the end index of the XSUB or BOOT section that begins at `start`. Trailing conditional directives with no
   * matching directive inside the section are not part of it, even if no blank line separates them from it.
   */
  endOfSection(lines: readonly SourceLine[], start: number): number {
    if (!lines.some(conditionalKind)) return lines.length;
    const isCommented = commentTracker();
    const open: number[] = [];
    for (let index = start; index < lines.length; index++) {
      const line = lines[index] as SourceLine;
      const kind = isCommented(line) ? undefined : conditionalKind(line);
      if (kind === 'if') open.push(index);
      else if (kind && open.length + this.#openInCode.length === 0) return index;
      else if (kind === 'endif') (open.length > 0 ? open : this.#openInCode).pop();
    }
    const lastCode = lines.findLastIndex(({ text }) => !text.startsWith('#'));
    for (const index of open) {
      if (index > lastCode) return index;
      this.#openInCode.push(lines[index] as SourceLine);
    }
    return lines.length;
  }

  reportUnclosed(): void {
    for (const line of [...this.#open.map(({ opening }) => opening), ...this.#openInCode]) {
      this.#reporter.error(line, 'this #if is never closed', 'add an #endif, with its # in the first column');
    }
  }
}
