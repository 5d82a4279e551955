// `install` for anything but a single folder or archive. It removes nothing, so its plan is the resolution itself.
import type { BuildContext } from '../builders/context.ts';
import { type CommittedRelease, commitBuilt } from './commit-built.ts';
import type { BuildResults, ResolveGoal } from './goal.ts';
import { withoutOrphans } from './outcomes.ts';
import { resolveAndBuild } from './resolve-and-build.ts';
import { verifyRequirements } from './verify-requirements.ts';

export function installMany(
  context: BuildContext,
  goal: ResolveGoal,
  { keepGoing, dryRun }: { keepGoing?: boolean | undefined; dryRun?: boolean | undefined },
): Promise<{ results: BuildResults; committed: CommittedRelease[] }> {
  return resolveAndBuild(context, goal, {
    plan: (resolution) => resolution,
    rebuildsIn: () => new Set(),
    async apply(_, results, lockedContext) {
      const outcomes = keepGoing ? results.outcomes : withoutOrphans(results.outcomes);
      const built = outcomes.filter((outcome) => outcome.status === 'built');
      if (goal.whenUnknown !== 'report') verifyRequirements(context.fs, goal, built);
      return { results, committed: await commitBuilt(lockedContext, built, { dryRun }) };
    },
  });
}
