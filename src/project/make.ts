import type { Goal } from '../makemaker/plan/plan.ts';
import { adviceForMissingProgram } from '../support/advice.ts';
import { ModmakeError } from '../support/errors.ts';
import { findProgram } from '../support/process.ts';
import { splitShellWords } from '../support/shell.ts';
import type { Configuration } from './configuration.ts';
import type { Context } from './context.ts';
import { runFollowed } from './programs.ts';

export interface MakeCall {
  goal: Goal;
  /** The goal on whose account make is needed, if it is another. */
  neededFor?: Goal;
  arguments?: readonly string[];
  env?: Record<string, string>;
}

/** Authors' rules seldom declare all that they need, so they run one at a time unless the user gave -j. */
export async function runMake(context: Context, configuration: Configuration, call: MakeCall): Promise<void> {
  const { goal, neededFor = goal } = call;
  const [name = 'make', ...flags] = splitShellWords(configuration.make);
  const program = [name, 'gmake', 'bmake'].map((candidate) => findProgram(candidate, context.env)).find(Boolean);
  const reason = configuration.needsMake[neededFor];
  if (!program) {
    throw new ModmakeError('no-make', `make is needed and was not found: ${reason}`, {
      hint: adviceForMissingProgram(name),
    });
  }
  const { jobs } = context.options;
  const argv = [
    program,
    ...flags,
    ...(configuration.makefile === 'Makefile' ? [] : ['-f', configuration.makefile]),
    ...(jobs && goal === 'all' ? [`-j${jobs}`] : []),
    ...(call.arguments ?? []),
    // With no goal, as users run it: an author may have put a target of their own first.
    ...(goal === 'all' ? [] : [goal]),
  ];
  const description = `run make${goal === 'all' ? '' : ` ${goal}`}`;
  context.report({ kind: 'stage', text: `${description}: ${reason}` });
  const programCall = { argv, cwd: configuration.folder, description, env: { ...call.env } };
  await context.pool.run(() => runFollowed(context, programCall, goal === 'test'));
}
