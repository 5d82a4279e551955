// Runs the solver and the jobs together. A release's requirements are often known only after it is configured, and
// that may need other releases to be built first. So `resolve` repeats these steps:
//
//   1. Solve with what is known so far. On a conflict or a failed lookup, relax the problem and solve again.
//   2. Pass this provisional solution to the scheduler, whose jobs fetch, configure and build its releases.
//   3. Return if the solution is complete. Otherwise, ask the sources for more candidates for each pending requirement.
//   4. Wait until a job or a lookup finds something new (`#needsSolve`).
//
// `build` then makes the solution final, and waits for the remaining jobs.
import type { BuildContext } from '../builders/context.ts';
import type { Release } from '../cpan/release.ts';
import type { JobNode } from '../jobs/graph.ts';
import type { JobFactory } from '../jobs/job-factory.ts';
import type { RunLookups } from '../jobs/lookups.ts';
import { type ReleaseTask, Scheduler } from '../jobs/scheduler.ts';
import { explain, requirementToDrop } from '../solver/explain.ts';
import {
  describeRequirement,
  INSTALLED,
  type Requirement,
  requirementKey,
  type SolverProblem,
} from '../solver/provider.ts';
import type { Conflict } from '../solver/search.ts';
import { type Solution, solve } from '../solver/solve.ts';
import { CandidateFinder } from './candidates.ts';
import { ReleaseCatalogue } from './catalogue.ts';
import type { BuildResults, Resolution, ResolveGoal, UnmetRequirement } from './goal.ts';
import { outcomesOf } from './outcomes.ts';
import { missingPrerequisites, resolvedReleases } from './resolution.ts';
import { SearchLimit } from './search-limit.ts';
import { conflictError, describeDecisions, describeOlderReleases } from './solver-messages.ts';
import { ReleaseStageRunner } from './stage-runner.ts';
import { solveTestsLast } from './tests-last.ts';

/** If two modules cannot both get their first choice, the one that comes earlier in this list wins. */
const PRIORITIES = ['hold', 'update', 'new before locked', 'locked', 'new'] as const;

/** While the cores are busy, the time between two solves is this many times the duration of the last solve. */
const THROTTLE_FACTOR = 30;

export class Resolver {
  readonly #context: BuildContext;
  readonly #goal: ResolveGoal;
  readonly #lookups: RunLookups;
  readonly #factory: JobFactory;
  readonly #catalogue: ReleaseCatalogue;
  readonly #candidates: CandidateFinder;
  readonly #runner: ReleaseStageRunner;
  readonly #scheduler: Scheduler;
  readonly #limit = new SearchLimit();
  readonly #unmet: UnmetRequirement[] = [];
  /** The keys of the requirements that have a lookup in progress. */
  readonly #lookupsInProgress = new Set<string>();
  #solution: Solution<Release> | undefined;
  #needsSolve = false;
  #wake = () => {};

  /** `context` must come from `createUnattendedContext`. */
  constructor(context: BuildContext, goal: ResolveGoal, lookups: RunLookups, factory: JobFactory) {
    this.#context = context;
    this.#goal = goal;
    this.#lookups = lookups;
    this.#factory = factory;
    this.#catalogue = new ReleaseCatalogue(goal);
    const warn = (message: string) => context.report({ kind: 'warning', message });
    this.#candidates = new CandidateFinder(goal, this.#catalogue, lookups.installed, warn);
    this.#runner = new ReleaseStageRunner(context, goal, factory, this.#catalogue, this.#candidates, () => {
      this.#needsSolve = true;
    });
    this.#scheduler = new Scheduler(this.#runner, () => this.#wake());
  }

  /** Picks a release for every requirement. The jobs that it started keep running after it returns. */
  async resolve(): Promise<Resolution> {
    const assumed = this.#solution ? [] : this.#catalogue.assumeLockedRequirements();
    await this.#candidates.lookUpInstalled([...this.#goal.requirements, ...assumed]);
    while (!this.#scheduler.isStopped) {
      this.#needsSolve = false;
      const startedAt = performance.now();
      const solution = this.#solve();
      if ('conflict' in solution) {
        await this.#relaxAfterConflict(solution);
        continue;
      }
      if (this.#relaxAfterFailure(solution)) continue;
      // Stop only after a solve without conflicts, so that all the known conflicts are reported together.
      if (this.#unmet.length > 0 && !this.#goal.keepGoing) {
        await this.#scheduler.stop();
        break;
      }
      this.#solution = solution;
      if (this.#limit.count(solution.releases)) continue;
      this.#scheduler.scheduleProvisional(this.#createTasks());
      if (solution.isComplete && !this.#needsSolve) break;
      for (const requirement of solution.pending) this.#findMore(requirement);
      const nextSolveAt = performance.now() + THROTTLE_FACTOR * (performance.now() - startedAt);
      // Under --frozen, no other release can replace a failed one, so a failure is final.
      const isStuck = !(await this.#waitForChange(this.#goal.whenUnknown === 'refuse')) && !this.#scheduler.isStopped;
      if (isStuck && !this.#failedLookupIn(solution)) {
        throw new Error('the solver is waiting for metadata, but no job or lookup is running');
      }
      await this.#throttleWhileBusy(nextSolveAt);
    }
    const tasks = this.#createTasks();
    const releases = resolvedReleases(tasks, this.#goal, this.#solution, this.#catalogue, this.#runner.latestResults);
    return { releases, unmet: [...this.#unmet] };
  }

  /**
   * Builds the resolution that `resolve` has just returned. `rebuilds` are built although they are installed. Returns
   * undefined if a build found requirements or packages that the solver did not know: call `resolve` again.
   */
  async build(resolution: Resolution, rebuilds: ReadonlySet<Release>): Promise<BuildResults | undefined> {
    if (!this.#scheduler.isStopped) {
      if (this.#needsSolve) return undefined;
      const earlier = this.#runner.rebuilds;
      this.#runner.rebuilds = rebuilds;
      this.#scheduler.scheduleFinal(
        this.#createTasks(),
        ({ release }) => rebuilds.has(release) !== earlier.has(release),
      );
      if (await this.#waitForChange(true)) return undefined;
    }
    const { nodes } = this.#scheduler;
    const jobOf = (node: JobNode) => this.#runner.jobs.jobOf(node);
    const missing = await missingPrerequisites(nodes, jobOf, this.#catalogue, this.#candidates);
    const outcomes = outcomesOf(this.#context, this.#goal, this.#factory.space, resolution, nodes, jobOf);
    return { outcomes, unmet: [...resolution.unmet, ...missing] };
  }

  /** Reports why any selected release is not the newest and, under --verbose, every decision. */
  async explainChoices(): Promise<void> {
    const { isComplete, steps = [] } = this.#solution ?? {};
    if (!isComplete) return;
    const { report, isVerbose } = this.#context;
    const { version = '' } = (await this.#lookups.perl.target()).config;
    for (const text of isVerbose ? describeDecisions(steps, version) : []) report({ kind: 'stage', text });
    for (const note of describeOlderReleases(steps, version, this.#goal)) {
      report({ kind: 'stage', text: `note: ${note}` });
    }
  }

  async close(): Promise<void> {
    await this.#scheduler.stop();
    this.#runner.jobs.close();
    if (this.#context.signal?.aborted) return;
    for (const job of this.#factory.jobs) await job.cacheConfiguration();
  }

  #solve(): Solution<Release> | Conflict<Release> {
    const provider = {
      candidates: (requirement: Requirement) => this.#candidates.candidatesFor(requirement),
      metadata: (release: Release) => this.#catalogue.metadataOf(release),
    };
    const { testsMove } = this.#goal;
    return testsMove
      ? solveTestsLast(this.#createProblem(), provider, testsMove === 'upward')
      : solve(this.#createProblem(), provider);
  }

  #createProblem(): SolverProblem<Release> {
    const { requirements, constraints = [], releases: pinned } = this.#goal;
    const isActive = (requirement: Requirement) => !this.#catalogue.isDropped(requirement);
    const unlocked = this.#limit.favoursLockfile ? 'new' : 'new before locked';
    const priority = (module: string) => {
      const [locked] = this.#catalogue.lockedWith(module);
      return PRIORITIES.indexOf(locked ? (locked.role ?? 'locked') : unlocked);
    };
    return { requirements: requirements.filter(isActive), constraints: constraints.filter(isActive), pinned, priority };
  }

  /** Relaxes the problem: drops the assumed lockfile requirements if any are in use, or else one real requirement. */
  async #relaxAfterConflict({ conflict }: Conflict<Release>): Promise<void> {
    if (this.#catalogue.dropAssumptions()) return;
    const explanation = explain(conflict);
    const error = await conflictError(this.#goal, this.#candidates, explanation);
    this.#dropRequirement(requirementToDrop(explanation).requirement, error);
  }

  #failedLookupIn({ pending }: Solution<Release>): Requirement | undefined {
    return pending.find((each) => this.#candidates.failureOf(each));
  }

  /** Relaxes the problem after a failed lookup or an unreadable release. Returns true if the problem has changed. */
  #relaxAfterFailure(solution: Solution<Release>): boolean {
    const catalogue = this.#catalogue;
    // Ignore a failed lookup while a locked release is being read: that may rule out the release that needed it.
    const isUnread = (each: Release) => catalogue.isLocked(each) && !catalogue.metadataOf(each).isComplete;
    const failed =
      this.#scheduler.isBusy && solution.releases.some(isUnread) ? undefined : this.#failedLookupIn(solution);
    if (failed && catalogue.dropAssumptions()) return true;
    // The older release or history lookup that failed may be needed only to keep the locked releases unchanged.
    const hasUnreadable = solution.isComplete && solution.releases.some((each) => catalogue.isUnreadable(each));
    if ((failed || hasUnreadable) && this.#goal.locked?.length && this.#limit.stopFavouringLockfile()) return true;
    if (failed) this.#dropRequirement(failed, this.#candidates.failureOf(failed));
    return failed !== undefined;
  }

  #dropRequirement(requirement: Requirement, error: unknown): void {
    this.#context.signal?.throwIfAborted();
    this.#unmet.push({ ...requirement, error });
    this.#catalogue.dropRequirement(requirement);
  }

  #findMore(requirement: Requirement): void {
    const key = requirementKey(requirement);
    // A requirement that waits for the named releases needs no lookup: opening the last one triggers a solve.
    if (this.#lookupsInProgress.has(key) || !this.#candidates.canFindMore(requirement)) return;
    this.#lookupsInProgress.add(key);
    void this.#candidates.findMore(requirement).then(() => {
      this.#lookupsInProgress.delete(key);
      this.#needsSolve = true;
      this.#wake();
    });
  }

  /** Waits until another solve is needed. Returns false if all work ended first, or a final failure stopped it. */
  async #waitForChange(failureIsFinal: boolean): Promise<boolean> {
    const scheduler = this.#scheduler;
    for (;;) {
      this.#context.signal?.throwIfAborted();
      if (this.#needsSolve) break;
      if (
        failureIsFinal &&
        !this.#goal.keepGoing &&
        scheduler.nodes.some(({ failure }) => failure?.status === 'failed')
      ) {
        if (!this.#solution?.isComplete && this.#catalogue.dropAssumptions()) break;
        await scheduler.stop();
        return false;
      }
      if (scheduler.isBusy || this.#lookupsInProgress.size > 0) await new Promise<void>((wake) => (this.#wake = wake));
      else if (!scheduler.breakCycle()) return false;
    }
    // More changes often follow at once, so let one solve handle them all.
    await new Promise(setImmediate);
    return true;
  }

  /** Delays the next solve while many jobs are queued. Nearly every stage triggers one, so this batches them. */
  async #throttleWhileBusy(until: number): Promise<void> {
    let isOver = until <= performance.now();
    const end = () => {
      isOver = true;
      this.#wake();
    };
    const timer = isOver ? undefined : setTimeout(end, Math.max(1, until - performance.now()));
    const isBusy = () => this.#scheduler.runningCount > 2 * this.#context.pool.size;
    while (!isOver && isBusy()) await new Promise<void>((wake) => (this.#wake = wake));
    clearTimeout(timer);
  }

  #createTasks(): ReleaseTask<Requirement>[] {
    const { releases = [], dependencyFor, isProbe } = this.#solution ?? {};
    const { lastStage, prerequisitesOf } = this.#goal;
    return releases.map((release) => {
      const isToBeBuilt = lastStage !== 'configure' && !isProbe && !prerequisitesOf?.releases.includes(release);
      const task: ReleaseTask<Requirement> = { release, dependencies: [], undecidedPhases: [], isToBeBuilt };
      const onlyReports = this.#catalogue.onlyReports(release);
      for (const requirement of this.#catalogue.requirementsOf(release)) {
        const known = onlyReports ? this.#candidates.namedOrInstalled(requirement) : undefined;
        const provider = onlyReports ? known?.list[0] : dependencyFor?.(requirement);
        if (onlyReports ? known?.isComplete === false : !provider) task.undecidedPhases.push(requirement.phase);
        if (!provider || provider === INSTALLED || provider === release) continue;
        task.dependencies.push({ ...requirement, provider, alsoMetBy: this.#candidates.alsoMetBy(requirement) });
      }
      const unmet = this.#unmet.find(({ requiredBy }) => requiredBy === release.name);
      return unmet ? { ...task, skipReason: `its requirement ${describeRequirement(unmet)} cannot be met` } : task;
    });
  }
}
