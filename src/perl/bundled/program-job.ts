import type { MessagePort } from 'node:worker_threads';
import type { Environment } from '../../support/process.ts';

/** One run of the interpreter, as it is handed to its worker thread. */
export interface ProgramJob {
  module: WebAssembly.Module;
  args: readonly string[];
  env: Environment;
  cwd: string;
  umask: number;
  /** Undefined means this process's own standard input. */
  input: Uint8Array | undefined;
  /** For standard output and standard error: a descriptor of this process, or undefined to report the bytes. */
  outputs: readonly [number | undefined, number | undefined];
  /** What perl/bundled/Modmake/Bundled.pm reads: names and values, each ended by a NUL. */
  settings: string;
  /** Lines for the bridge arrive on the port, and the counter goes up with each. */
  bridge: { port: MessagePort; counter: Int32Array };
}

export type ProgramMessage =
  | { kind: 'stdout' | 'stderr' | 'bridge'; bytes: Uint8Array }
  | {
      kind: 'exit';
      status: number /** The last bytes of standard error, even if not captured. */;
      lastErrors: Uint8Array;
    };

export const BRIDGE_DEVICE = '/dev/modmake/bridge';
export const SETTINGS_DEVICE = '/dev/modmake/settings';
