import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, resolve } from 'node:path';
import { ModmakeError, systemErrorCode } from './errors.ts';

export type Environment = Readonly<Record<string, string | undefined>>;

export interface ProcessOptions {
  cwd?: string | undefined;
  /** The whole environment. Defaults to this process's. */
  env?: Environment | undefined;
  /** Standard input. Without it the child reads nothing, unless `output` is `inherit`. */
  input?: string | Uint8Array | undefined;
  /** `capture` (the default) keeps both streams; `inherit` shares ours; `stderr` sends both to our standard error. */
  output?: 'capture' | 'inherit' | 'stderr' | undefined;
  signal?: AbortSignal | undefined;
}

export interface ProcessResult {
  /** The exit status, or 128 + the number of the signal that ended the process. */
  status: number;
  stdout: Buffer;
  stderr: Buffer;
}

function isExecutableFile(path: string): boolean {
  try {
    if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return false;
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

/** The absolute path that the shell would run for `name`. */
export function findProgram(name: string, env: Environment = process.env): string | undefined {
  if (name.includes('/')) return isExecutableFile(name) ? resolve(name) : undefined;
  const folders = (env.PATH ?? '').split(delimiter);
  return folders.map((folder) => resolve(folder, name)).find(isExecutableFile);
}

export async function exitStatus(code: number | null | undefined, signal: string | null | undefined): Promise<number> {
  if (typeof code === 'number') return code;
  const signals: Record<string, number | undefined> = { ...(await import('node:os')).constants.signals };
  return 128 + (signals[signal ?? ''] ?? 0);
}

export function cannotStart(program: string, reason: string | undefined): ModmakeError {
  const why = reason === 'ENOENT' ? 'it was not found' : reason;
  return new ModmakeError('cannot-start', `cannot run ${program}: ${why}`, {
    hint: `check that ${program} is installed, executable and on PATH`,
  });
}

function stopProcess(pid: number | undefined, withGroup: boolean): void {
  try {
    if (pid !== undefined) process.kill(withGroup ? -pid : pid, 'SIGTERM');
  } catch (error) {
    if (systemErrorCode(error) !== 'ESRCH') throw error;
  }
}

/** Runs an argument array, with no shell. A non-zero status is a result; failing to start is an error. */
export async function runProcess(argv: readonly string[], options: ProcessOptions = {}): Promise<ProcessResult> {
  const { execa } = await import('execa');
  const [program = '', ...args] = argv;
  const output = options.output ?? 'capture';
  const destination = ({ capture: 'pipe', inherit: 'inherit', stderr: 2 } as const)[output];
  // A compiler's own children outlive it, so a job that can be stopped gets a process group to stop.
  const inOwnGroup = options.signal !== undefined && output === 'capture';
  options.signal?.throwIfAborted();
  const child = execa(program, args, {
    cwd: options.cwd ?? process.cwd(),
    env: options.env ?? process.env,
    extendEnv: false,
    ...(options.input === undefined
      ? { stdin: output === 'capture' ? 'ignore' : 'inherit' }
      : { input: options.input }),
    stdout: destination,
    stderr: destination,
    encoding: 'buffer',
    stripFinalNewline: false,
    reject: false,
    detached: inOwnGroup,
  });
  const stop = () => stopProcess(child.pid, inOwnGroup);
  options.signal?.addEventListener('abort', stop);
  const result = await child;
  options.signal?.removeEventListener('abort', stop);
  options.signal?.throwIfAborted();
  if (result.exitCode === undefined && result.signal === undefined) throw cannotStart(program, result.code);
  const captured = (stream: unknown) => (stream instanceof Uint8Array ? Buffer.from(stream) : Buffer.alloc(0));
  return {
    status: await exitStatus(result.exitCode, result.signal),
    stdout: captured(result.stdout),
    stderr: captured(result.stderr),
  };
}
