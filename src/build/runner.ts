import type { FileSystem } from '../fs/file-system.ts';
import { BuildHistory, type StepDiscoveries } from './history.ts';
import { dependenciesOf, type PlanStep } from './step-graph.ts';

interface StepRunnerOptions<Action> {
  fs: FileSystem;
  folder: string;
  /** Covers the inputs that all steps share. When it changes, every step runs again. */
  globalKey: string;
  perform(step: PlanStep<Action>, reason: string): Promise<StepDiscoveries>;
  /** Whether an output that the plan no longer makes may be deleted. */
  mayRemove(path: string): boolean;
  signal?: AbortSignal | undefined;
  /** Run every step, and keep no record. */
  isDisposable?: boolean | undefined;
}

/**
 * Runs each stale step as soon as the steps that it needs have ended, and returns how many ran.
 * After a failure no new step starts. Running steps finish and are recorded, and then the first error is thrown.
 */
export async function runSteps<Action>(
  steps: readonly PlanStep<Action>[],
  options: StepRunnerOptions<Action>,
): Promise<number> {
  const history = options.isDisposable ? undefined : new BuildHistory(options.fs, options.folder, options.globalKey);
  const ended = new Map<PlanStep<Action>, Promise<void>>();
  const failures: unknown[] = [];
  let performed = 0;

  async function runStep(step: PlanStep<Action>, needed: PlanStep<Action>[]): Promise<void> {
    if (needed.length > 0) await Promise.all(needed.map((other) => ended.get(other)));
    if (failures.length > 0 || options.signal?.aborted) return;
    try {
      const reason = history ? history.whyStale(step) : 'it has not been built yet';
      if (reason === undefined) return;
      const attempt = history?.begin(step);
      const found = await options.perform(step, reason);
      if (attempt) history?.finish(step, attempt, found);
      performed++;
    } catch (error) {
      failures.push(error);
    }
  }

  // The map lists every step after those that it needs.
  const dependencies = dependenciesOf(steps);
  history?.removeObsoleteSteps(steps, options.mayRemove);
  for (const [step, needed] of dependencies) ended.set(step, runStep(step, needed));
  await Promise.all(ended.values());
  history?.save();
  options.signal?.throwIfAborted();
  if (failures.length > 0) throw failures[0];
  return performed;
}
