import { ModmakeError } from '../support/errors.ts';

/** One line of XS or of a typemap. Lines that end in a backslash are joined with the next. */
export interface SourceLine {
  file: string;
  number: number;
  text: string;
  /** The whole source line, if `text` is only a part of it. */
  written?: string;
}

export interface Diagnostic {
  severity: 'error' | 'warning';
  message: string;
  file: string;
  line: number;
  /** The text of that line. */
  source: string;
  hint: string;
}

const MAX_REPORTED_ERRORS = 50;
const MAX_SHOWN_CHARACTERS = 200;

function truncateForDisplay(text: string): string {
  const [firstLine = ''] = text.split('\n', 1);
  const shown = firstLine.length > MAX_SHOWN_CHARACTERS ? `${firstLine.slice(0, MAX_SHOWN_CHARACTERS)}…` : firstLine;
  return shown.replace(/[^\P{Cc}\t]/gu, '?');
}

/** Formats three lines, with no final newline: the location and message, the source line, and the hint. */
export function formatDiagnostic({ severity, message, file, line, source, hint }: Diagnostic): string {
  const heading = `${file}:${line}: ${severity}: ${truncateForDisplay(message)}`;
  return `${heading}\n  ${String(line).padStart(4)} | ${truncateForDisplay(source)}\n  hint: ${hint}`;
}

/** Thrown when XS or a typemap has errors. The message lists every diagnostic. */
export class XsError extends ModmakeError {
  /** Errors and warnings, in the order of their lines. */
  readonly diagnostics: readonly Diagnostic[];
  readonly errorCount: number;

  constructor(filename: string, diagnostics: readonly Diagnostic[]) {
    const errorCount = diagnostics.filter(({ severity }) => severity === 'error').length;
    const count = errorCount === 1 ? '1 error' : `${errorCount} errors`;
    const summary = `${errorCount < MAX_REPORTED_ERRORS ? count : `stopped after ${count}`} in ${filename}`;
    super('bad-xs', [summary, ...diagnostics.map(formatDiagnostic)].join('\n'));
    this.diagnostics = diagnostics;
    this.errorCount = errorCount;
  }
}

/** Collects the diagnostics of one run, without duplicates. */
export class XsReporter {
  readonly #filename: string;
  readonly #found = new Map<string, Diagnostic>();
  #errorCount = 0;

  constructor(filename: string) {
    this.#filename = filename;
  }

  get diagnostics(): Diagnostic[] {
    const found = [...this.#found.values()];
    const files = [...new Set(found.map(({ file }) => file))];
    return found.sort((left, right) => files.indexOf(left.file) - files.indexOf(right.file) || left.line - right.line);
  }

  error(at: SourceLine, message: string, hint: string): void {
    if (this.#add('error', at, message, hint)) this.#errorCount++;
    if (this.#errorCount >= MAX_REPORTED_ERRORS) this.throwIfFailed();
  }

  warn(at: SourceLine, message: string, hint: string): void {
    this.#add('warning', at, message, hint);
  }

  throwIfFailed(): void {
    if (this.#errorCount > 0) throw new XsError(this.#filename, this.diagnostics);
  }

  #add(severity: Diagnostic['severity'], at: SourceLine, message: string, hint: string): boolean {
    const key = `${at.file}\0${at.number}\0${message}`;
    if (this.#found.has(key)) return false;
    this.#found.set(key, { severity, message, file: at.file, line: at.number, source: at.written ?? at.text, hint });
    return true;
  }
}
