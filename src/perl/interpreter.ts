import type { ProcessOptions, ProcessResult } from '../support/process.ts';
import type { BridgeHost } from './bridge.ts';

/** A perl's `%Config`. A key that is undefined there is absent or empty here. */
export type PerlConfig = Readonly<Record<string, string | undefined>>;

/** What modmake must know of the perl that it installs for. `modmake config --json` prints it. */
export interface PerlTarget {
  /** `$^X`, absolute. */
  path: string;
  config: PerlConfig;
  /** `@INC`, with PERL5LIB, and without modmake's own folder. */
  inc: readonly string[];
}

export interface PerlRunOptions extends ProcessOptions {
  /** Answers the calls that the program makes through Modmake::Bridge. */
  host?: BridgeHost | undefined;
}

/** A perl that can run programs: the system's or the bundled one. */
export interface Interpreter {
  readonly kind: 'system' | 'bundled';
  /** The argument array that starts this perl from another program. */
  readonly command: readonly string[];
  /** The real perl binary, where `command` may be a wrapper. */
  readonly executable?: string;
  /** Queries the perl once, and caches the result. */
  target(): Promise<PerlTarget>;
  /** Runs perl with these command-line arguments. */
  run(args: readonly string[], options?: PerlRunOptions): Promise<ProcessResult>;
}
