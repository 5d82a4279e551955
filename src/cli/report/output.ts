// All printing. Control characters are escaped here, so no message needs to do that itself.
import { writeSync } from 'node:fs';
import { fromBytes, toBytes } from '../../support/bytes.ts';
import { ModmakeError, systemErrorCode } from '../../support/errors.ts';
import {
  escapeControls,
  escapeControlsInJson,
  escapeLineBreaks,
  hasControls,
  plainOutput,
} from './control-characters.ts';

const COLOURS = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33 } as const;
/** A placeholder for ESC in our own colour codes, so that they survive escaping. Untrusted text cannot guess it. */
const ESCAPE_PLACEHOLDER = `\0${Math.random()}\0`;
const CLEAR_LINE = '\r\x1b[K';
/** A wrapped line cannot be cleared, so turn wrapping off. Only the terminal knows how wide the text really is. */
const [NO_WRAP, WRAP] = ['\x1b[?7l', '\x1b[?7h'];

// Writes directly to the descriptor: setting up process.stdout takes longer than most commands spend printing.
export function writeAll(descriptor: number, data: string | Uint8Array): void {
  const bytes = typeof data === 'string' ? toBytes(data) : data;
  for (let offset = 0; offset < bytes.length; ) {
    try {
      offset += writeSync(descriptor, bytes, offset);
    } catch (error) {
      const code = systemErrorCode(error);
      if (code === 'EPIPE') return;
      if (code !== 'EAGAIN') throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
    }
  }
}

function escapeForDisplay(text: string): string {
  return text.split(ESCAPE_PLACEHOLDER).map(escapeControls).join('\x1b');
}

/** Results for people go to standard output. They are escaped in a pipe too, which may lead to a pager or a CI log. */
export function printResult(text: string): void {
  writeAll(1, escapeForDisplay(text));
}

/** A result that programs read. It keeps its exact bytes, unless standard output is a terminal. */
export function printData(data: string | Uint8Array): void {
  const text = typeof data === 'string' ? data : fromBytes(data);
  writeAll(1, hasControls(text) && isTerminal(1) ? escapeControls(text) : data);
}

export function printJson(value: unknown): void {
  const json = `${JSON.stringify(value, null, 2)}\n`;
  writeAll(1, hasControls(json) && isTerminal(1) ? escapeControlsInJson(json) : json);
}

/** Progress and errors go to standard error. */
export function printProgress(text: string): void {
  writeAll(2, escapeForDisplay(text));
}

/** Passes on what another program printed. */
export function printProgramOutput(output: Uint8Array): void {
  printProgress(plainOutput(fromBytes(output)));
}

/** Replaces the line that the cursor is on, for a terminal on standard error. */
export function printLiveLine(text: string): void {
  writeAll(2, CLEAR_LINE + NO_WRAP + escapeForDisplay(colour('dim', escapeLineBreaks(text))) + WRAP);
}

export function clearLiveLine(): void {
  writeAll(2, CLEAR_LINE);
}

export function isTerminal(descriptor: 0 | 1 | 2): boolean {
  return process.getBuiltinModule('node:tty').isatty(descriptor);
}

/** Whether a user can see a prompt and answer it. */
export function isInteractive(): boolean {
  return isTerminal(0) && isTerminal(2);
}

/** Colours text if standard error is a terminal that allows colour. Only this file's functions can print the result. */
export function colour(name: keyof typeof COLOURS, text: string): string {
  const wanted = !process.env.NO_COLOR && process.env.TERM !== 'dumb' && isTerminal(2);
  return wanted ? `${ESCAPE_PLACEHOLDER}[${COLOURS[name]}m${text}${ESCAPE_PLACEHOLDER}[0m` : text;
}

export function printWarning(message: string): void {
  printProgress(`${colour('yellow', 'warning')}: ${message}\n`);
}

function describeError(error: unknown): string {
  if (error instanceof ModmakeError) {
    const location = error.file ? `${escapeLineBreaks(error.file)}${error.line ? `:${error.line}` : ''}: ` : '';
    // Any lines after the first are another program's output.
    const message = error.message.replace(/\n.*/s, plainOutput);
    return `${location}${message.trimEnd()}${error.hint ? `\n  hint: ${error.hint}` : ''}`;
  }
  if (!(error instanceof Error)) return String(error);
  // Node formats system errors as "EACCES: permission denied, open '/path'". Any other error is a bug in modmake.
  return systemErrorCode(error) ? error.message.replace(/^E\w+: /, '') : `internal error: ${error.stack}`;
}

export function formatError(error: unknown): string {
  return `${colour('red', 'error')}: ${describeError(error)}\n`;
}
