// Runs the solver and the jobs together. The solver names the releases that it must know more of, the jobs read them
// and go on to build them, and whenever that brings news, the solver runs again.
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

/** Where two modules cannot both have their first choice, the earlier here gets it. */
const PRIORITIES = ['hold', 'update', 'new before locked', 'locked', 'new'] as const;

/** While the cores have other work, the solver rests this many times as long as it has worked. */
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
  /** The requirements for which a source is being asked. */
  readonly #asking = new Set<string>();
  #solution: Solution<Release> | undefined;
  #hasNews = false;
  #wake = () => {};

  /** `context` must be `unattended`. */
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

  /** Picks a release for every requirement. The jobs that it has started go on. */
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
      // Every conflict that is known by now has been found.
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
      // Under --frozen nothing can take a failed release's place.
      const isStuck = !(await this.#waitForNews(this.#goal.whenUnknown === 'refuse')) && !this.#scheduler.isStopped;
      if (isStuck && !this.#failedLookupIn(answer)) {
        throw new Error('the solver waits for something that no job will bring');
      }
      await this.#restWhileBusy(restsUntil);
    }
    const tasks = this.#tasks();
    const releases = resolvedReleases(tasks, this.#goal, this.#solution, this.#catalogue, this.#worker.readings);
    return { releases, unmet: [...this.#unmet] };
  }

  /**
   * Builds the resolution that `resolve` has just given. `rebuilds` are built although they are installed. Undefined
   * if building has shown requirements or packages that the solver did not know, so that it must resolve again.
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

  /** Says why any release is not the newest, and under --verbose how each was chosen. */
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

  /** Drops what was only expected, or else a requirement, so that the next solve gets further. */
  async #giveWayTo({ conflict }: Conflict<Release>): Promise<void> {
    if (this.#catalogue.stopExpecting()) return;
    const explanation = explain(conflict);
    const error = await conflictError(this.#goal, this.#candidates, explanation);
    this.#doWithout(culpritOf(explanation).requirement, error);
  }

  #failedLookupIn({ open }: Solution<Release>): Requirement | undefined {
    return open.find((each) => this.#candidates.failureOf(each));
  }

  /** The same for a look-up that has failed, or a release that cannot be read. Says whether the problem has changed. */
  #givesWayToFailureIn(answer: Solution<Release>): boolean {
    const catalogue = this.#catalogue;
    // Reading a locked release may rule it out, and then the look-up is not needed.
    const isUnread = (each: Release) => catalogue.isLocked(each) && !catalogue.metadataOf(each).isComplete;
    const failed = this.#scheduler.isBusy && answer.releases.some(isUnread) ? undefined : this.#failedLookupIn(answer);
    if (failed && catalogue.stopExpecting()) return true;
    // The trouble may lie in an old release, or in a history, that is only needed to spare the lockfile.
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
    // A named release that is not open yet brings its own news.
    if (this.#asking.has(key) || !this.#candidates.canFindMore(requirement)) return;
    this.#asking.add(key);
    void this.#candidates.findMore(requirement).then(() => {
      this.#asking.delete(key);
      this.#hasNews = true;
      this.#wake();
    });
  }

  /** False if all work has ended without any. */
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
    // More news often follows at once, and one solve serves for all of it.
    await new Promise(setImmediate);
    return true;
  }

  /** Nearly every stage brings news, and one solve serves for all that has come by then. */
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
