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
import type { Node } from '../jobs/graph.ts';
import type { JobFactory } from '../jobs/job-factory.ts';
import type { Lookups } from '../jobs/lookups.ts';
import { Scheduler, type Task } from '../jobs/scheduler.ts';
import { culpritOf, explain } from '../solver/explain.ts';
import { describeRequirement, INSTALLED, type Problem, type Requirement, requirementKey } from '../solver/provider.ts';
import type { Conflict } from '../solver/search.ts';
import { type Solution, solve } from '../solver/solve.ts';
import { CandidateFinder } from './candidates.ts';
import { Catalogue } from './catalogue.ts';
import type { BuildResults, Goal, Resolution, Unmet } from './goal.ts';
import { conflictError, describeDecisions, notesOnOlderReleases } from './messages.ts';
import { outcomesOf } from './outcomes.ts';
import { ReleaseWorker } from './release-worker.ts';
import { missingPrerequisites, resolvedReleases } from './resolution.ts';
import { SearchLimit } from './search-limit.ts';
import { solveTestsLast } from './tests-last.ts';

/** If two modules cannot both get their first choice, the one that comes earlier in this list wins. */
const PRIORITIES = ['hold', 'update', 'new before locked', 'locked', 'new'] as const;

/** While the cores are busy, the time between two solves is this many times the duration of the last solve. */
const REST_FACTOR = 30;

export class Resolver {
  readonly #context: BuildContext;
  readonly #goal: Goal;
  readonly #lookups: Lookups;
  readonly #factory: JobFactory;
  readonly #catalogue: Catalogue;
  readonly #candidates: CandidateFinder;
  readonly #worker: ReleaseWorker;
  readonly #scheduler: Scheduler;
  readonly #limit = new SearchLimit();
  readonly #unmet: Unmet[] = [];
  /** The keys of the requirements that have a lookup in progress. */
  readonly #asking = new Set<string>();
  #solution: Solution<Release> | undefined;
  #hasNews = false;
  #wake = () => {};

  /** `context` must come from `createUnattendedContext`. */
  constructor(context: BuildContext, goal: Goal, lookups: Lookups, factory: JobFactory) {
    this.#context = context;
    this.#goal = goal;
    this.#lookups = lookups;
    this.#factory = factory;
    this.#catalogue = new Catalogue(goal);
    const warn = (message: string) => context.report({ kind: 'warning', message });
    this.#candidates = new CandidateFinder(goal, this.#catalogue, lookups.installed, warn);
    this.#worker = new ReleaseWorker(context, goal, factory, this.#catalogue, this.#candidates, () => {
      this.#hasNews = true;
    });
    this.#scheduler = new Scheduler(this.#worker, () => this.#wake());
  }

  /** Picks a release for every requirement. The jobs that it started keep running after it returns. */
  async resolve(): Promise<Resolution> {
    const expected = this.#solution ? [] : this.#catalogue.expectFromLockfile();
    await this.#candidates.lookAtInstalled([...this.#goal.requirements, ...expected]);
    while (!this.#scheduler.isStopped) {
      this.#hasNews = false;
      const startedAt = performance.now();
      const answer = this.#solve();
      if ('conflict' in answer) {
        await this.#giveWayTo(answer);
        continue;
      }
      if (this.#givesWayToFailureIn(answer)) continue;
      // Stop only after a solve without conflicts, so that all the known conflicts are reported together.
      if (this.#unmet.length > 0 && !this.#goal.keepGoing) {
        await this.#scheduler.stop();
        break;
      }
      this.#solution = answer;
      if (this.#limit.count(answer.releases)) continue;
      this.#scheduler.follow(this.#tasks());
      if (answer.isComplete && !this.#hasNews) break;
      for (const requirement of answer.open) this.#findMore(requirement);
      const restsUntil = performance.now() + REST_FACTOR * (performance.now() - startedAt);
      // Under --frozen, no other release can replace a failed one, so a failure is final.
      const isStuck = !(await this.#waitForNews(this.#goal.whenUnknown === 'refuse')) && !this.#scheduler.isStopped;
      if (isStuck && !this.#failedLookupIn(answer)) {
        throw new Error('the solver is waiting for metadata, but no job or lookup is running');
      }
      await this.#restWhileBusy(restsUntil);
    }
    const tasks = this.#tasks();
    const releases = resolvedReleases(tasks, this.#goal, this.#solution, this.#catalogue, this.#worker.readings);
    return { releases, unmet: [...this.#unmet] };
  }

  /**
   * Builds the resolution that `resolve` has just returned. `rebuilds` are built although they are installed. Returns
   * undefined if a build found requirements or packages that the solver did not know: call `resolve` again.
   */
  async build(resolution: Resolution, rebuilds: ReadonlySet<Release>): Promise<BuildResults | undefined> {
    if (!this.#scheduler.isStopped) {
      if (this.#hasNews) return undefined;
      const earlier = this.#worker.rebuilds;
      this.#worker.rebuilds = rebuilds;
      this.#scheduler.settleOn(this.#tasks(), ({ release }) => rebuilds.has(release) !== earlier.has(release));
      if (await this.#waitForNews(true)) return undefined;
    }
    const { nodes } = this.#scheduler;
    const jobOf = (node: Node) => this.#worker.jobs.jobOf(node);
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
    for (const note of notesOnOlderReleases(steps, version, this.#goal)) {
      report({ kind: 'stage', text: `note: ${note}` });
    }
  }

  async close(): Promise<void> {
    await this.#scheduler.stop();
    this.#worker.jobs.close();
    if (this.#context.signal?.aborted) return;
    for (const job of this.#factory.jobs) await job.rememberConfiguration();
  }

  #solve(): Solution<Release> | Conflict<Release> {
    const provider = {
      candidates: (requirement: Requirement) => this.#candidates.candidatesFor(requirement),
      metadata: (release: Release) => this.#catalogue.metadataOf(release),
    };
    const { testsMove } = this.#goal;
    return testsMove
      ? solveTestsLast(this.#problem(), provider, testsMove === 'upward')
      : solve(this.#problem(), provider);
  }

  #problem(): Problem<Release> {
    const { requirements, constraints = [], releases: pinned } = this.#goal;
    const holds = (requirement: Requirement) => !this.#catalogue.isWaived(requirement);
    const unlocked = this.#limit.favoursLockfile ? 'new' : 'new before locked';
    const priority = (module: string) => {
      const [locked] = this.#catalogue.lockedWith(module);
      return PRIORITIES.indexOf(locked ? (locked.role ?? 'locked') : unlocked);
    };
    return { requirements: requirements.filter(holds), constraints: constraints.filter(holds), pinned, priority };
  }

  /** Relaxes the problem: drops the assumed lockfile requirements if any are in use, or else one real requirement. */
  async #giveWayTo({ conflict }: Conflict<Release>): Promise<void> {
    if (this.#catalogue.stopExpecting()) return;
    const explanation = explain(conflict);
    const error = await conflictError(this.#goal, this.#candidates, explanation);
    this.#doWithout(culpritOf(explanation).requirement, error);
  }

  #failedLookupIn({ open }: Solution<Release>): Requirement | undefined {
    return open.find((each) => this.#candidates.failureOf(each));
  }

  /** Relaxes the problem after a failed lookup or an unreadable release. Returns true if the problem has changed. */
  #givesWayToFailureIn(answer: Solution<Release>): boolean {
    const catalogue = this.#catalogue;
    // Ignore a failed lookup while a locked release is being read: that may rule out the release that needed it.
    const isUnread = (each: Release) => catalogue.isLocked(each) && !catalogue.metadataOf(each).isComplete;
    const failed = this.#scheduler.isBusy && answer.releases.some(isUnread) ? undefined : this.#failedLookupIn(answer);
    if (failed && catalogue.stopExpecting()) return true;
    // The older release or history lookup that failed may be needed only to keep the locked releases unchanged.
    const hasUnreadable = answer.isComplete && answer.releases.some((each) => catalogue.isUnreadable(each));
    if ((failed || hasUnreadable) && this.#goal.locked?.length && this.#limit.stopFavouringLockfile()) return true;
    if (failed) this.#doWithout(failed, this.#candidates.failureOf(failed));
    return failed !== undefined;
  }

  #doWithout(requirement: Requirement, error: unknown): void {
    this.#context.signal?.throwIfAborted();
    this.#unmet.push({ ...requirement, error });
    this.#catalogue.waive(requirement);
  }

  #findMore(requirement: Requirement): void {
    const key = requirementKey(requirement);
    // A requirement that waits for the named releases needs no lookup: opening the last one triggers a solve.
    if (this.#asking.has(key) || !this.#candidates.canFindMore(requirement)) return;
    this.#asking.add(key);
    void this.#candidates.findMore(requirement).then(() => {
      this.#asking.delete(key);
      this.#hasNews = true;
      this.#wake();
    });
  }

  /** Waits until another solve is needed. Returns false if all work ended first, or a final failure stopped it. */
  async #waitForNews(failureIsFinal: boolean): Promise<boolean> {
    const scheduler = this.#scheduler;
    for (;;) {
      this.#context.signal?.throwIfAborted();
      if (this.#hasNews) break;
      if (
        failureIsFinal &&
        !this.#goal.keepGoing &&
        scheduler.nodes.some(({ ending }) => ending?.status === 'failed')
      ) {
        if (!this.#solution?.isComplete && this.#catalogue.stopExpecting()) break;
        await scheduler.stop();
        return false;
      }
      if (scheduler.isBusy || this.#asking.size > 0) await new Promise<void>((wake) => (this.#wake = wake));
      else if (!scheduler.breakCircle()) return false;
    }
    // More changes often follow at once, so let one solve handle them all.
    await new Promise(setImmediate);
    return true;
  }

  /** Delays the next solve while many jobs are queued. Nearly every stage triggers one, so this batches them. */
  async #restWhileBusy(until: number): Promise<void> {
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

  #tasks(): Task<Requirement>[] {
    const { releases = [], dependencyFor, isProbe } = this.#solution ?? {};
    const { through, prerequisitesOf } = this.#goal;
    return releases.map((release) => {
      const isToBeBuilt = through !== 'configure' && !isProbe && !prerequisitesOf?.releases.includes(release);
      const task: Task<Requirement> = { release, dependencies: [], undecided: [], isToBeBuilt };
      const onlyReports = this.#catalogue.onlyReports(release);
      for (const requirement of this.#catalogue.requirementsOf(release)) {
        const atHand = onlyReports ? this.#candidates.atHand(requirement) : undefined;
        const provider = onlyReports ? atHand?.list[0] : dependencyFor?.(requirement);
        if (onlyReports ? atHand?.isComplete === false : !provider) task.undecided.push(requirement.phase);
        if (!provider || provider === INSTALLED || provider === release) continue;
        task.dependencies.push({ ...requirement, provider, standIn: this.#candidates.standInFor(requirement) });
      }
      const unmet = this.#unmet.find(({ requiredBy }) => requiredBy === release.name);
      return unmet ? { ...task, obstacle: `its requirement ${describeRequirement(unmet)} cannot be met` } : task;
    });
  }
}
