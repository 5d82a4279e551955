import { removeStaleMarkers, requireCompleteBlib } from '../../makemaker/blib-check.ts';
import type { MakeGoal } from '../../makemaker/plan/makefile-plan.ts';
import { adviceForMissingProgram } from '../../support/advice.ts';
import { ModmakeError } from '../../support/errors.ts';
import { type Environment, findProgram } from '../../support/process.ts';
import { splitShellWords } from '../../support/shell.ts';
import { ccacheEnvironment } from '../ccache.ts';
import type { BuildContext } from '../context.ts';
import { compilerEnvironment, runStreamed } from '../programs.ts';
import type { MakefileConfiguration } from './configuration.ts';

interface MakeCall {
  goal: MakeGoal;
  /** The goal that makes make necessary, if it is not `goal`. */
  neededFor?: MakeGoal;
  arguments?: readonly string[];
  env?: Record<string, string>;
}

/** `command` is the MAKE macro. If its program is missing, gmake or bmake is used instead. */
export function findMake(command: string, env: Environment): { name: string; argv?: string[] } {
  const [name = 'make', ...flags] = splitShellWords(command);
  const program = [name, 'gmake', 'bmake'].map((candidate) => findProgram(candidate, env)).find(Boolean);
  return program ? { name, argv: [program, ...flags] } : { name };
}

/** The command that runs make on the distribution's Makefile. `reason` says why make is needed. */
export function makeCommand(
  { env }: BuildContext,
  configuration: MakefileConfiguration,
  reason: string | undefined,
): string[] {
  const make = findMake(configuration.make, env);
  if (make.argv)
    return [...make.argv, ...(configuration.makefile === 'Makefile' ? [] : ['-f', configuration.makefile])];
  throw new ModmakeError('no-make', `make is needed and was not found: ${reason}`, {
    hint: adviceForMissingProgram(make.name),
  });
}

/** Authors' rules seldom declare all their prerequisites, so they run one at a time unless the user gave -j. */
export async function runMake(
  context: BuildContext,
  configuration: MakefileConfiguration,
  call: MakeCall,
): Promise<void> {
  const { goal, neededFor = goal } = call;
  const reason = configuration.needsMake[neededFor];
  const { makeJobs: jobs } = context;
  const argv = [
    ...makeCommand(context, configuration, reason),
    ...(jobs && goal === 'all' ? [`-j${jobs}`] : []),
    ...(call.arguments ?? []),
    // Give no goal, as users do: the author may have put their own target first.
    ...(goal === 'all' ? [] : [goal]),
  ];
  const description = `run make${goal === 'all' ? '' : ` ${goal}`}`;
  context.report({ kind: 'stage', text: `${description}: ${reason}` });
  const compiling = goal === 'all' && {
    ...compilerEnvironment(context),
    ...ccacheEnvironment(context, configuration.folder, configuration.compiler ?? []),
  };
  // Turn off the Makefile's check for undefined symbols, because modmake runs the same check after the build.
  const env = { ...compiling, ...call.env, MODMAKE_CHECKS_SYMBOLS: '1' };
  const programCall = { argv, cwd: configuration.folder, description, env };
  const kind = goal === 'test' ? 'tests' : goal === 'all' ? 'build' : 'other';
  const run = () => context.pool.run(() => runStreamed(context, programCall, kind));
  if (goal !== 'all') return run();

  const { folder, makefile, headStart = [] } = configuration;
  const tree = { fs: context.fs, folder, makefile, env: context.env };
  removeStaleMarkers(tree);
  if (!jobs && context.pool.size > 1 && headStart.length > 0) {
    const { runHeadStart } = await import('./run-early-make-calls.ts');
    const make = findMake(configuration.make, context.env).argv ?? [];
    await runHeadStart({ ...context, env: { ...context.env, ...compiling } }, folder, make, headStart);
  }
  await run();
  if (neededFor === 'install') requireCompleteBlib(tree);
}
