// Runs the programs of a build, and turns their failures into error messages.
import { adviceForCompilerOutput, adviceForMissingProgram } from '../support/advice.ts';
import { fromBytes } from '../support/bytes.ts';
import { ModmakeError } from '../support/errors.ts';
import { withJobToken } from '../support/jobserver.ts';
import { type Environment, type ProcessOptions, runProcess } from '../support/process.ts';
import { displayCommand } from '../support/shell.ts';
import { type BuildContext, childEnvironment } from './context.ts';

interface ProgramCall {
  argv: readonly string[];
  cwd: string;
  /** What is being done, such as `compile Foo.c`. */
  description: string;
  input?: Uint8Array | undefined;
  env?: Environment;
  /** The standard output is only a log for the user, so the middle of a long one may be dropped. */
  isLog?: boolean | undefined;
}

type StreamOptions = Pick<ProcessOptions, 'output' | 'onOutput' | 'merged'>;

/** How long a prompt waits for input on an open pipe before it uses its default answer. */
const PROMPT_TIMEOUT_SECONDS = '5';

/** Makes glibc's malloc use transparent huge pages. Fewer page faults save a compiler about 10% of its time. */
export function compilerEnvironment({ env }: BuildContext): Environment {
  return { GLIBC_TUNABLES: env.GLIBC_TUNABLES ?? 'glibc.malloc.hugetlb=1' };
}

function slownessReporter({ report }: BuildContext, description: string): ProcessOptions['onWaiting'] {
  return (lastLine) => report({ kind: 'waiting', description, lastLine });
}

/** How to run a Makefile.PL or Build.PL, which may prompt. Unless the run is interactive, its output is captured. */
export function configureScriptOptions(context: BuildContext, script: string, env: Environment): ProcessOptions {
  const { signal, interactive, pipedAnswers: sharesInput } = context;
  if (interactive) return { env, signal, output: 'stderr' };
  return {
    env: sharesInput ? { ...env, MODMAKE_ANSWER_WAIT: env.MODMAKE_ANSWER_WAIT ?? PROMPT_TIMEOUT_SECONDS } : env,
    signal,
    sharesInput,
    isLog: true,
    title: script,
    onWaiting: slownessReporter(context, `configure with ${script}`),
  };
}

async function start(context: BuildContext, call: ProgramCall, streams: StreamOptions = {}) {
  const { argv, cwd, input, isLog, description } = call;
  context.report({ kind: 'command', argv });
  const options: ProcessOptions = {
    cwd,
    input,
    isLog,
    ...streams,
    env: { ...childEnvironment(context), ...call.env },
    signal: context.signal,
    title: `the command to ${description}`,
    // No "waiting" events are needed when the user can see the program's output.
    onWaiting: streams.output ? undefined : slownessReporter(context, description),
  };
  try {
    return await withJobToken(() => runProcess(argv, options));
  } catch (error) {
    if (!(error instanceof ModmakeError) || error.code !== 'cannot-start') throw error;
    throw new ModmakeError(error.code, error.message, { hint: adviceForMissingProgram(argv[0] ?? '') });
  }
}

/** Returns the program's standard output, and reports its standard error, where compilers put their warnings. */
export async function runCaptured(context: BuildContext, call: ProgramCall): Promise<Buffer> {
  const { status, stdout, stderr } = await start(context, call);
  if (status === 0) {
    if (stderr.length > 0) context.report({ kind: 'output', text: fromBytes(stderr) });
    return stdout;
  }
  const printed = fromBytes(call.input ? stderr : Buffer.concat([stdout, stderr]));
  const message = `failed to ${call.description} (status ${status})\n$ ${displayCommand(call.argv)}\n${printed}`;
  throw new ModmakeError('step-failed', message, { hint: adviceForCompilerOutput(printed) });
}

/**
 * Runs make or tests, whose output the user watches. Test output is a result, so it goes to standard output.
 * Build output is also captured, to be searched for known errors.
 */
export async function runStreamed(
  context: BuildContext,
  call: ProgramCall,
  kind: 'build' | 'tests' | 'other' = 'other',
): Promise<void> {
  const { echo } = context;
  const streamsByKind: Record<typeof kind, StreamOptions> = {
    build: { output: 'stderr', merged: true, onOutput: echo },
    tests: { output: 'inherit' },
    other: { output: 'stderr' },
  };
  const { status, stdout } = await start(context, call, echo ? streamsByKind[kind] : { merged: true });
  const unseen = echo ? '' : fromBytes(stdout);
  if (status === 0) {
    if (unseen) context.report({ kind: 'output', text: unseen });
    return;
  }
  const message = `failed to ${call.description} (status ${status})${unseen && `\n${unseen}`}`;
  const hint = adviceForCompilerOutput(fromBytes(stdout));
  throw new ModmakeError('step-failed', message, { hint });
}
