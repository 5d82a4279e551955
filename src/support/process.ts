// Runs programs as a shell would: with real pipes and make's jobserver, and without waiting for background children.
import { resolve } from 'node:path';
import { Interrupted } from './errors.ts';
import { withJobserver } from './jobserver.ts';
import { cannotStart, type Environment, type Launch, type Listener } from './launch.ts';
import { OutputBuffer, runawayError } from './output-buffer.ts';
import { withoutServiceCredentials } from './service-credentials.ts';
import { spawnDirectly } from './spawn.ts';
import { startWithPipes } from './starter.ts';

export { cannotStart, type Environment, findProgram } from './launch.ts';

export interface ProcessOptions {
  cwd?: string | undefined;
  /** The whole environment, from which the credentials of mirrors are removed. Defaults to this process's. */
  env?: Environment | undefined;
  /** Standard input. The default is empty if the output is captured, and our own standard input if not. */
  input?: string | Uint8Array | undefined;
  /** The child reads our standard input though its output is captured. */
  sharesInput?: boolean | undefined;
  /** `capture` (the default) keeps both streams; `inherit` shares ours; `stderr` sends both to our standard error. */
  output?: 'capture' | 'inherit' | 'stderr' | undefined;
  /** Standard error joins standard output, so that their order is kept. Implies `isLog`. */
  merged?: boolean | undefined;
  /** Standard output is a log, as standard error always is: if it is long, its middle is left out. */
  isLog?: boolean | undefined;
  signal?: AbortSignal | undefined;
  /** With `inherit` or `stderr`: receives the standard output as it comes, instead of our stream. */
  onOutput?: ((chunk: Buffer) => void) | undefined;
  /** Called with a slow program's last line of output, and again whenever that line has changed. */
  onWaiting?: ((lastLine: string) => void) | undefined;
  /** What a message calls the program. By default, its name. */
  title?: string | undefined;
  /** Node starts it, not a starter perl. Its streams are then sockets, which cannot be opened as /dev/stdout. */
  direct?: boolean | undefined;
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

const SLOW_MS = 5000;

function launchOf(argv: readonly string[], options: ProcessOptions) {
  const { cwd = '.', env = process.env, input, sharesInput, output = 'capture' } = options;
  if ([cwd, ...argv, ...Object.values(env)].some((text) => text?.includes('\0'))) {
    throw cannotStart(argv[0] ?? '', 'an argument or an environment variable contains a null byte');
  }
  const detached = output === 'capture';
  const given = typeof input === 'string' ? Buffer.from(input) : input;
  const stdin: Launch['stdin'] = given ?? (detached && !sharesInput ? 'none' : 'shared');
  return { argv, cwd: resolve(cwd), env: withJobserver(withoutServiceCredentials(env)), stdin, detached };
}

function reportWhileSlow(lastLine: () => string, onWaiting: (lastLine: string) => void): NodeJS.Timeout {
  let reported: string | undefined;
  return setInterval(() => {
    const line = lastLine();
    if (line !== reported) onWaiting(line);
    reported = line;
  }, SLOW_MS);
}

/** `onMessage` receives what the child writes to its descriptor 3. */
export function startProcess(argv: readonly string[], options: ProcessOptions, onMessage?: Listener): StartedProcess {
  const { output = 'capture', merged, isLog, signal, onOutput, onWaiting, title = argv[0] ?? '' } = options;
  signal?.throwIfAborted();
  const captures = output === 'capture';
  const stdout = new OutputBuffer(captures && !merged && !isLog ? 'data' : 'log');
  const stderr = new OutputBuffer('log');
  let [lastWritten, failure]: [OutputBuffer, unknown] = [stdout, undefined];
  const captureIn = (buffer: OutputBuffer, passOn?: Listener) => (chunk: Buffer) => {
    if (failure) return;
    lastWritten = buffer;
    try {
      passOn?.(chunk);
      const problem = buffer.add(chunk);
      if (problem) throw runawayError(title, problem, buffer);
    } catch (error) {
      failure = error;
      running.stop();
    }
  };
  const launch: Launch = {
    ...launchOf(argv, options),
    stdout: captures ? captureIn(stdout) : onOutput ? captureIn(stdout, onOutput) : output === 'inherit' ? 1 : 2,
    stderr: merged ? 'merged' : captures ? captureIn(stderr) : 2,
    onMessage,
  };
  const running = typeof launch.stdout === 'number' || options.direct ? spawnDirectly(launch) : startWithPipes(launch);

  async function finish(): Promise<ProcessResult> {
    const watch = onWaiting && reportWhileSlow(() => lastWritten.lastLines(1).join(''), onWaiting);
    signal?.addEventListener('abort', running.stop);
    try {
      const status = await running.status;
      signal?.throwIfAborted();
      if (failure) throw failure;
      // A child that shares our terminal gets Ctrl-C as we do, and we may see its exit before our own signal.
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
