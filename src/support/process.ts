import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, resolve } from 'node:path';
import type { Duplex } from 'node:stream';
import { Interrupted, ModmakeError, systemErrorCode } from './errors.ts';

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
  /** With `inherit` or `stderr`: is handed the standard output as it comes, in place of our stream. */
  onOutput?: ((chunk: Buffer) => void) | undefined;
}

export interface ProcessResult {
  /** The exit status, or 128 + the number of the signal that ended the process. */
  status: number;
  stdout: Buffer;
  stderr: Buffer;
}

const DESTINATIONS = { capture: 'pipe', inherit: 'inherit', stderr: 2 } as const;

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

function exitStatus(code: number | null | undefined, signal: string | null | undefined): number {
  if (typeof code === 'number') return code;
  const signals: Record<string, number | undefined> = { ...process.getBuiltinModule('node:os').constants.signals };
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

/** A child that shares our terminal gets Ctrl-C as we do, and word of its end may reach us before our own signal. */
function tookCtrlC({ signal, output = 'capture' }: ProcessOptions, status: number): boolean {
  return signal !== undefined && output !== 'capture' && status === 130;
}

interface StartedProcess {
  /** The child's descriptor 3, if it was asked for. */
  channel: Duplex | undefined;
  result: Promise<ProcessResult>;
}

/** Not through execa, which takes longer to load than perl or a small compile takes to start. */
export function startProcess(argv: readonly string[], options: ProcessOptions, withChannel = false): StartedProcess {
  const [program = '', ...args] = argv;
  const { cwd, env = process.env, input, output = 'capture', signal } = options;
  signal?.throwIfAborted();
  // A compiler's own children outlive it, so a job that can be stopped gets a process group to stop.
  const inOwnGroup = signal !== undefined && output === 'capture';
  const destination = DESTINATIONS[output];
  const defaultInput = output === 'capture' ? 'ignore' : 'inherit';
  const child = process.getBuiltinModule('node:child_process').spawn(program, args, {
    cwd,
    env,
    detached: inOwnGroup,
    stdio: [
      input === undefined ? defaultInput : 'pipe',
      destination,
      destination,
      ...(withChannel ? ['pipe' as const] : []),
    ],
  });
  const stdout: Buffer[] = [];
  const stderr: Buffer[] = [];
  child.stdout?.on('data', (chunk: Buffer) => stdout.push(chunk));
  child.stderr?.on('data', (chunk: Buffer) => stderr.push(chunk));
  // A program may end without reading its input or its last answer; its status tells the rest.
  const ignore = () => {};
  child.stdin?.on('error', ignore).end(input);
  const channel = (child.stdio[3] as Duplex | undefined)?.on('error', ignore);

  const stop = () => stopProcess(child.pid, inOwnGroup);
  signal?.addEventListener('abort', stop);
  const result = new Promise<ProcessResult>((settle, fail) => {
    child.on('error', (error) => fail(cannotStart(program, systemErrorCode(error))));
    child.on('close', (code, signalName) => {
      signal?.removeEventListener('abort', stop);
      const status = exitStatus(code, signalName);
      if (signal?.aborted) fail(signal.reason);
      else if (tookCtrlC(options, status)) fail(new Interrupted('SIGINT'));
      else settle({ status, stdout: Buffer.concat(stdout), stderr: Buffer.concat(stderr) });
    });
  });
  return { channel, result };
}

/** For long work that shares our streams, such as make. execa ends it if we end, by force if it will not stop. */
async function runAttached(argv: readonly string[], options: ProcessOptions): Promise<ProcessResult> {
  const { execa } = await import('execa');
  const [program = '', ...args] = argv;
  const { cwd = process.cwd(), env = process.env, input, output = 'inherit', signal, onOutput } = options;
  const child = execa(program, args, {
    cwd,
    env,
    extendEnv: false,
    ...(input === undefined ? { stdin: 'inherit' } : { input }),
    stdout: onOutput ? 'pipe' : DESTINATIONS[output],
    stderr: DESTINATIONS[output],
    buffer: false,
    reject: false,
    ...(signal && { cancelSignal: signal }),
  });
  if (onOutput) child.stdout?.on('data', onOutput);
  // Once stopped, it is not worth waiting for a grandchild that still holds the pipe.
  child.on('exit', () => signal?.aborted && child.stdout?.destroy());
  const { exitCode, signal: endedBy, code } = await child;
  signal?.throwIfAborted();
  if (exitCode === undefined && endedBy === undefined) throw cannotStart(program, code);
  const status = exitStatus(exitCode, endedBy);
  if (tookCtrlC(options, status)) throw new Interrupted('SIGINT');
  return { status, stdout: Buffer.alloc(0), stderr: Buffer.alloc(0) };
}

/** Runs an argument array, with no shell. A non-zero status is a result; failing to start is an error. */
export async function runProcess(argv: readonly string[], options: ProcessOptions = {}): Promise<ProcessResult> {
  return (options.output ?? 'capture') === 'capture' ? startProcess(argv, options).result : runAttached(argv, options);
}
