// Solves, plans and builds. Nothing is installed here: the caller's `apply` does that.
import type { BuildContext } from '../builders/context.ts';
import type { Release } from '../cpan/release.ts';
import { JobFactory, withBuildFolders } from '../jobs/job-factory.ts';
import { openLookups } from '../jobs/lookups.ts';
import { createUnattendedContext } from '../jobs/parallel-jobs.ts';
import type { BuildResults, Resolution, ResolveGoal } from './goal.ts';
import { Resolver } from './resolver.ts';

export interface ResolveSteps<Plan, Result> {
  /** Called again if a build finds a requirement that was not declared. */
  plan(resolution: Resolution): Plan;
  /** The installed releases that the plan builds again. */
  rebuildsIn(plan: Plan): ReadonlySet<Release>;
  /** The build folders exist until this ends. A program run with `lockedContext` may call modmake in them again. */
  apply(plan: Plan, results: BuildResults, lockedContext: BuildContext): Promise<Result>;
}

export function resolveAndBuild<Plan, Result>(
  context: BuildContext,
  goal: ResolveGoal,
  steps: ResolveSteps<Plan, Result>,
): Promise<Result> {
  return withBuildFolders(context, goal.releases, async (lockedContext, space) => {
    const shared = createUnattendedContext(lockedContext);
    const lookups = await openLookups(shared, goal.installedScope, space);
    const resolver = new Resolver(shared, goal, lookups, new JobFactory(shared, space, lookups));

    async function repeatUntilBuilt(): Promise<[Plan, BuildResults]> {
      for (;;) {
        const resolution = await resolver.resolve();
        const plan = steps.plan(resolution);
        const results = await resolver.build(resolution, steps.rebuildsIn(plan));
        if (results) return [plan, results];
      }
    }

    try {
      const [plan, results] = await repeatUntilBuilt().finally(() => resolver.close());
      await resolver.explainChoices();
      await space.finishDiscarding();
      return await steps.apply(plan, results, lockedContext);
    } finally {
      lookups.cache?.store.close();
    }
  });
}
