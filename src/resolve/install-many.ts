// `install` for anything but a single folder or archive. It removes nothing, so its plan is the resolution itself.
import type { BuildContext } from '../builders/context.ts';
import { type Committed, commitBuilt } from './commit.ts';
import type { BuildResults, Goal } from './goal.ts';
import { withoutOrphans } from './outcomes.ts';
import { resolveAndBuild } from './run.ts';
import { verifyRequirements } from './verify.ts';

export function installMany(
  context: BuildContext,
  goal: Goal,
  { keepGoing, dryRun }: { keepGoing?: boolean | undefined; dryRun?: boolean | undefined },
): Promise<{ results: BuildResults; committed: Committed[] }> {
  return resolveAndBuild(context, goal, {
    plan: (resolution) => resolution,
    rebuildsIn: () => new Set(),
    async apply(_, results, locked) {
      const outcomes = keepGoing ? results.outcomes : withoutOrphans(results.outcomes);
      const built = outcomes.filter((outcome) => outcome.status === 'built');
      if (goal.whenUnknown !== 'report') verifyRequirements(context.fs, goal, built);
      return { results, committed: await commitBuilt(locked, built, { dryRun }) };
    },
  });
}
