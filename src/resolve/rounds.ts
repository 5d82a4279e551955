// Runs rounds until every pick meets every want.
import type { Resolution } from './goal.ts';
import { resolutionOf } from './outcomes.ts';
import { Round } from './round.ts';
import { type Run, Workers } from './workers.ts';

export async function runRounds(run: Run): Promise<Resolution> {
  const { context, goal, lookups } = run;
  for (;;) {
    const workers = new Workers(run);
    const round = context.isAlone
      ? new Round(goal, workers)
      : new Round(goal, workers, lookups?.chooser, lookups?.bindings);
    await round.run();
    context.signal?.throwIfAborted();
    const mayMatter = round.nodes.filter(({ wantedBy }) => wantedBy.length > 0 || round.unmet.length > 0);
    for (const node of mayMatter) await workers.jobOf(node).scanIfDeferred();
    const review = await lookups?.bindings.review(round.nodes, round.wantsOn);
    if (review !== 'again') return resolutionOf(run, round, workers, review ?? []);
  }
}
