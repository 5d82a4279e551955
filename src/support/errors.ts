export interface ErrorDetails {
  /** What the user can do about it. */
  hint?: string | undefined;
  file?: string | undefined;
  line?: number | undefined;
  cause?: unknown;
}

export function adviceForTooManyOpenFiles(code: string | undefined): string | undefined {
  if (code !== 'EMFILE' && code !== 'ENFILE') return undefined;
  return 'too many files are open: raise the limit (`ulimit -n`), or run fewer jobs at once with -j';
}

/** A failure that the user can act on. The command prints it without a stack trace. */
export class ModmakeError extends Error {
  override name = 'ModmakeError';
  /** A stable kebab-case name for the kind of failure. */
  readonly code: string;
  readonly hint: string | undefined;
  readonly file: string | undefined;
  readonly line: number | undefined;

  constructor(code: string, message: string, details: ErrorDetails = {}) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    this.code = code;
    // If the cause is too many open files, the caller's hint would be misleading.
    this.hint = adviceForTooManyOpenFiles(systemErrorCode(details.cause)) ?? details.hint;
    this.file = details.file;
    this.line = details.line;
  }
}

/** The command was called wrongly: exit status 2. */
export class UsageError extends ModmakeError {
  constructor(message: string, hint?: string) {
    super('usage', message, { hint });
  }
}

const SIGNAL_STATUS = { SIGHUP: 129, SIGINT: 130, SIGTERM: 143 } as const;

/** Ctrl-C or another signal has stopped the work. */
export class Interrupted extends ModmakeError {
  /** The exit status, as a shell would report the signal. */
  readonly status: number;

  constructor(signal: keyof typeof SIGNAL_STATUS) {
    super('interrupted', 'interrupted');
    this.status = SIGNAL_STATUS[signal];
  }
}

/** The `ENOENT`-style code of a failed system call. */
export function systemErrorCode(error: unknown): string | undefined {
  if (error instanceof ModmakeError || !(error instanceof Error) || !('code' in error)) return undefined;
  return typeof error.code === 'string' && /^E[A-Z0-9]+$/.test(error.code) ? error.code : undefined;
}

export function rethrowUnlessSystemError(error: unknown): undefined {
  if (systemErrorCode(error) === undefined) throw error;
  return undefined;
}

/** The result of the work, or undefined if a system call in it fails. */
export function ignoreSystemErrors<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch (error) {
    return rethrowUnlessSystemError(error);
  }
}

export function errorMessage(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The message of a failed system call, without its code and paths: `permission denied`. */
export function systemErrorReason(error: unknown): string {
  return /\bE[A-Z]+: (.+?)(?:,| \/|$)/.exec(errorMessage(error))?.[1] ?? systemErrorCode(error) ?? errorMessage(error);
}
