// Runs the programs of a build, and words their failures.
import { adviceForCompilerOutput, adviceForMissingProgram } from '../support/advice.ts';
import { fromBytes } from '../support/bytes.ts';
import { ModmakeError } from '../support/errors.ts';
import { type Environment, type ProcessOptions, runProcess } from '../support/process.ts';
import { shownCommand } from '../support/shell.ts';
import { type Context, childEnvironment } from './context.ts';

interface ProgramCall {
  argv: readonly string[];
  cwd: string;
  /** What is being done, such as `compile Foo.c`. */
  description: string;
  input?: Uint8Array | undefined;
  env?: Environment;
}

interface Streams extends Pick<ProcessOptions, 'output' | 'onOutput'> {
  /** Standard error joins standard output, so that their order is kept. */
  merged?: boolean;
}

async function start(context: Context, call: ProgramCall, streams: Streams = {}) {
  const { argv, cwd, input } = call;
  const { merged, ...destination } = streams;
  context.report({ kind: 'command', argv });
  try {
    return await runProcess(merged ? ['/bin/sh', '-c', 'exec "$@" 2>&1', 'sh', ...argv] : argv, {
      cwd,
      input,
      ...destination,
      env: { ...childEnvironment(context), ...call.env },
      signal: context.signal,
    });
  } catch (error) {
    if (!(error instanceof ModmakeError) || error.code !== 'cannot-start') throw error;
    throw new ModmakeError(error.code, error.message, { hint: adviceForMissingProgram(argv[0] ?? '') });
  }
}

/** Gives the program's standard output, and reports its standard error, where compilers put their warnings. */
export async function runCaptured(context: Context, call: ProgramCall): Promise<Buffer> {
  const { status, stdout, stderr } = await start(context, call);
  if (status === 0) {
    if (stderr.length > 0) context.report({ kind: 'output', text: fromBytes(stderr) });
    return stdout;
  }
  const printed = fromBytes(call.input ? stderr : Buffer.concat([stdout, stderr]));
  const message = `failed to ${call.description} (status ${status})\n$ ${shownCommand(call.argv)}\n${printed}`;
  throw new ModmakeError('step-failed', message, { hint: adviceForCompilerOutput(printed) });
}

/**
 * For make and tests, whose output the user follows. That of tests is a result, and goes to standard output.
 * That of a build passes through here, to be searched for known faults.
 */
export async function runFollowed(
  context: Context,
  call: ProgramCall,
  kind: 'build' | 'tests' | 'other' = 'other',
): Promise<void> {
  const { echo } = context;
  const echoed: Buffer[] = [];
  const onOutput = (chunk: Buffer) => {
    echoed.push(chunk);
    echo?.(chunk);
  };
  const followed: Record<typeof kind, Streams> = {
    build: { output: 'stderr', merged: true, onOutput },
    tests: { output: 'inherit' },
    other: { output: 'stderr' },
  };
  const { status, stdout } = await start(context, call, echo ? followed[kind] : { merged: true });
  const unseen = fromBytes(stdout);
  if (status === 0) {
    if (unseen) context.report({ kind: 'output', text: unseen });
    return;
  }
  const message = `failed to ${call.description} (status ${status})${unseen && `\n${unseen}`}`;
  const hint = adviceForCompilerOutput(unseen || fromBytes(Buffer.concat(echoed)));
  throw new ModmakeError('step-failed', message, { hint });
}
