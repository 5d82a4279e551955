// Runs programs as a shell would: with real pipes, make's jobserver, and no wait for what they leave in the background.
import { resolve } from 'node:path';
import { Interrupted } from './errors.ts';
import { withJobserver } from './jobserver.ts';
import { KeptOutput, runaway } from './kept-output.ts';
import { cannotStart, type Environment, type Launch, type Listener } from './launch.ts';
import { withoutServiceCredentials } from './service-credentials.ts';
import { spawnDirectly } from './spawn.ts';
import { startWithPipes } from './starter.ts';

export { cannotStart, type Environment, findProgram } from './launch.ts';

export interface ProcessOptions {
  cwd?: string | undefined;
  /** The whole environment, from which the credentials of mirrors are removed. Defaults to this process's. */
  env?: Environment | undefined;
  /** Standard input. Without it the child reads nothing if its output is captured, and ours if not. */
  input?: string | Uint8Array | undefined;
  /** The child reads our standard input though its output is captured. */
  sharesInput?: boolean | undefined;
  /** `capture` (the default) keeps both streams; `inherit` shares ours; `stderr` sends both to our standard error. */
  output?: 'capture' | 'inherit' | 'stderr' | undefined;
  /** Standard error joins standard output, so that their order is kept. Implies `isLog`. */
  merged?: boolean | undefined;
  /** Standard output is for people, as standard error always is: if it is long, its middle is left out. */
  isLog?: boolean | undefined;
  signal?: AbortSignal | undefined;
  /** With `inherit` or `stderr`: is handed the standard output as it comes, in place of our stream. */
  onOutput?: ((chunk: Buffer) => void) | undefined;
  /** Is told what a slow program last said, and again whenever that has changed. */
  onWaiting?: ((lastLine: string) => void) | undefined;
  /** What a message calls the program. By default, its name. */
  title?: string | undefined;
}

export interface ProcessResult {
  /** The exit status, or 128 + the number of the signal that ended the process. */
  status: number;
  stdout: Buffer;
  stderr: Buffer;
}

interface StartedProcess {
  /** Writes to the child's descriptor 3. */
  answer(line: string): void;
  result: Promise<ProcessResult>;
}

interface Wiring {
  /** Hears what the child writes to its descriptor 3. */
  onMessage?: Listener | undefined;
  /** It is a brief program of our own, for which a starter is not worth starting. */
  isBrief?: boolean;
}

const SLOW_MS = 5000;

function launchOf(argv: readonly string[], options: ProcessOptions) {
  const { cwd = '.', env = process.env, input, sharesInput, output = 'capture' } = options;
  if ([cwd, ...argv, ...Object.values(env)].some((text) => text?.includes('\0'))) {
    throw cannotStart(argv[0] ?? '', 'an argument or a variable holds a zero byte');
  }
  const apart = output === 'capture';
  const given = typeof input === 'string' ? Buffer.from(input) : input;
  const stdin: Launch['stdin'] = given ?? (apart && !sharesInput ? 'none' : 'shared');
  return { argv, cwd: resolve(cwd), env: withJobserver(withoutServiceCredentials(env)), stdin, apart };
}

function watchWhileSlow(lastLine: () => string, onWaiting: (lastLine: string) => void): NodeJS.Timeout {
  let told: string | undefined;
  return setInterval(() => {
    const line = lastLine();
    if (line !== told) onWaiting(line);
    told = line;
  }, SLOW_MS);
}

export function startProcess(argv: readonly string[], options: ProcessOptions, wiring: Wiring = {}): StartedProcess {
  const { output = 'capture', merged, isLog, signal, onOutput, onWaiting, title = argv[0] ?? '' } = options;
  signal?.throwIfAborted();
  const captures = output === 'capture';
  const stdout = new KeptOutput(captures && !merged && !isLog ? 'data' : 'log');
  const stderr = new KeptOutput('log');
  let [lastHeard, failure]: [KeptOutput, unknown] = [stdout, undefined];
  const keepIn = (kept: KeptOutput, passOn?: Listener) => (chunk: Buffer) => {
    if (failure) return;
    lastHeard = kept;
    try {
      passOn?.(chunk);
      const fault = kept.add(chunk);
      if (fault) throw runaway(title, fault, kept);
    } catch (error) {
      failure = error;
      running.stop();
    }
  };
  const launch: Launch = {
    ...launchOf(argv, options),
    stdout: captures ? keepIn(stdout) : onOutput ? keepIn(stdout, onOutput) : output === 'inherit' ? 1 : 2,
    stderr: merged ? 'merged' : captures ? keepIn(stderr) : 2,
    onMessage: wiring.onMessage,
  };
  const running = typeof launch.stdout === 'number' || wiring.isBrief ? spawnDirectly(launch) : startWithPipes(launch);

  async function finish(): Promise<ProcessResult> {
    const watch = onWaiting && watchWhileSlow(() => lastHeard.lastLines(1).join(''), onWaiting);
    signal?.addEventListener('abort', running.stop);
    try {
      const status = await running.status;
      signal?.throwIfAborted();
      if (failure) throw failure;
      // A child that shares our terminal gets Ctrl-C as we do, and word of its end may reach us before our own signal.
      if (signal && !captures && status === 130) throw new Interrupted('SIGINT');
      return { status, stdout: stdout.bytes(), stderr: stderr.bytes() };
    } finally {
      clearInterval(watch);
      signal?.removeEventListener('abort', running.stop);
    }
  }
  return { answer: running.answer, result: finish() };
}

/** Runs an argument array, with no shell. A non-zero status is a result; failing to start is an error. */
export async function runProcess(argv: readonly string[], options: ProcessOptions = {}): Promise<ProcessResult> {
  return startProcess(argv, options).result;
}
