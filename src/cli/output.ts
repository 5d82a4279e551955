import { writeSync } from 'node:fs';
import { toBytes } from '../support/bytes.ts';
import { ModmakeError, systemErrorCode } from '../support/errors.ts';

const COLOURS = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33 } as const;

// Straight to the descriptor: setting up process.stdout costs more than most commands print.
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

/** Results go to standard output. */
export function printResult(data: string | Uint8Array): void {
  writeAll(1, data);
}

export function printJson(value: unknown): void {
  printResult(`${JSON.stringify(value, null, 2)}\n`);
}

/** Progress and errors go to standard error. */
export function printProgress(data: string | Uint8Array): void {
  writeAll(2, data);
}

export function isTerminal(descriptor: 0 | 1 | 2): boolean {
  return process.getBuiltinModule('node:tty').isatty(descriptor);
}

/** Somebody is there to see a question, and to answer it. */
export function isInteractive(): boolean {
  return isTerminal(0) && isTerminal(2);
}

/** Colours text that is bound for standard error, if that is a terminal that wants it. */
export function colour(name: keyof typeof COLOURS, text: string): string {
  const wanted = !process.env.NO_COLOR && process.env.TERM !== 'dumb' && isTerminal(2);
  return wanted ? `\x1b[${COLOURS[name]}m${text}\x1b[0m` : text;
}

export function printWarning(message: string): void {
  printProgress(`${colour('yellow', 'warning')}: ${message}\n`);
}

function describeError(error: unknown): string {
  if (error instanceof ModmakeError) {
    const place = error.file ? `${error.file}${error.line ? `:${error.line}` : ''}: ` : '';
    return `${place}${error.message.trimEnd()}${error.hint ? `\n  hint: ${error.hint}` : ''}`;
  }
  if (!(error instanceof Error)) return String(error);
  // Node words these as "EACCES: permission denied, open '/path'". Anything else is a fault of ours.
  return systemErrorCode(error) ? error.message.replace(/^E\w+: /, '') : `internal fault: ${error.stack}`;
}

export function formatError(error: unknown): string {
  return `${colour('red', 'error')}: ${describeError(error)}\n`;
}
