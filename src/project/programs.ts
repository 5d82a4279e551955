// Runs the programs of a build, and words their failures.
import { adviceForCompilerOutput, adviceForMissingProgram } from '../support/advice.ts';
import { fromBytes } from '../support/bytes.ts';
import { ModmakeError } from '../support/errors.ts';
import { type Environment, runProcess } from '../support/process.ts';
import { shownCommand } from '../support/shell.ts';
import { type Context, childEnvironment } from './context.ts';

export interface ProgramCall {
  argv: readonly string[];
  cwd: string;
  /** What is being done, such as `compile Foo.c`. */
  description: string;
  input?: Uint8Array | undefined;
  env?: Environment;
}

async function start(context: Context, call: ProgramCall, output: 'capture' | 'inherit' | 'stderr') {
  const { argv, cwd, input } = call;
  context.report({ kind: 'command', argv });
  try {
    return await runProcess(argv, {
      cwd,
      input,
      output,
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
  const { status, stdout, stderr } = await start(context, call, 'capture');
  if (status === 0) {
    if (stderr.length > 0) context.report({ kind: 'output', text: fromBytes(stderr) });
    return stdout;
  }
  const printed = fromBytes(call.input ? stderr : Buffer.concat([stdout, stderr]));
  const message = `failed to ${call.description} (status ${status})\n$ ${shownCommand(call.argv)}\n${printed}`;
  throw new ModmakeError('step-failed', message, { hint: adviceForCompilerOutput(printed) });
}

/** For make and tests, whose output the user follows. `results` marks output that belongs on standard output. */
export async function runFollowed(context: Context, call: ProgramCall, results = false): Promise<void> {
  const merged = { ...call, argv: ['/bin/sh', '-c', 'exec "$@" 2>&1', 'sh', ...call.argv] };
  const { status, stdout } = context.attached
    ? await start(context, call, results ? 'inherit' : 'stderr')
    : await start(context, merged, 'capture');
  const printed = fromBytes(stdout);
  if (status === 0) {
    if (printed) context.report({ kind: 'output', text: printed });
    return;
  }
  const message = `failed to ${call.description} (status ${status})${printed && `\n${printed}`}`;
  throw new ModmakeError('step-failed', message, { hint: adviceForCompilerOutput(printed) });
}
