// Runs the stages that the scheduler starts, and passes what each stage found to the solver's provider.
import type { BuildContext } from '../builders/context.ts';
import type { FetchedRelease, Release } from '../cpan/release.ts';
import type { Node, Stage } from '../jobs/graph.ts';
import type { JobFactory, JobOptions } from '../jobs/job-factory.ts';
import { ParallelJobs } from '../jobs/parallel-jobs.ts';
import type { ReleaseFacts, Undeclared } from '../jobs/release-job.ts';
import type { Worker } from '../jobs/scheduler.ts';
import { requirementsInFailure } from '../jobs/undeclared.ts';
import { INSTALLED } from '../solver/provider.ts';
import { errorMessage, ModmakeError } from '../support/errors.ts';
import type { CandidateFinder } from './candidates.ts';
import type { Catalogue } from './catalogue.ts';
import type { Goal } from './goal.ts';

/** The latest results of any job for a release. They remain when a job is restarted. */
export interface Reading {
  facts: ReleaseFacts | undefined;
  fetched: FetchedRelease | undefined;
  isCached: boolean;
}

export class ReleaseWorker implements Worker {
  readonly jobs: ParallelJobs;
  readonly readings = new Map<Release, Reading>();
  /** The releases to build although they are installed. */
  rebuilds: ReadonlySet<Release> = new Set();
  readonly #context: BuildContext;
  readonly #goal: Goal;
  readonly #catalogue: Catalogue;
  readonly #candidates: CandidateFinder;
  readonly #onNews: () => void;
  readonly #undeclared = new Map<Release, Undeclared[]>();
  readonly #cancelled = new Set<Node>();

  /** `onChange` is called when the solution may have changed. */
  constructor(
    context: BuildContext,
    goal: Goal,
    factory: JobFactory,
    catalogue: Catalogue,
    candidates: CandidateFinder,
    onNews: () => void,
  ) {
    this.#context = context;
    this.#goal = goal;
    this.#catalogue = catalogue;
    this.#candidates = candidates;
    this.#onNews = onNews;
    this.jobs = new ParallelJobs(context, factory, (release) => this.#optionsFor(release));
  }

  async perform(node: Node, stage: Stage): Promise<Node['next']> {
    try {
      const next = await this.#performOrRecover(node, stage);
      if (!this.#cancelled.has(node)) await this.#passOn(node, stage);
      return next;
    } finally {
      if (this.#catalogue.noteOpened(node.release)) this.#onNews();
    }
  }

  hurry(node: Node, waiter: Node): void {
    this.jobs.hurry(node, waiter);
  }

  cancel(node: Node): void {
    this.#cancelled.add(node);
    this.jobs.cancel(node);
  }

  ended(node: Node): void {
    this.jobs.reportEnd(node);
    if (this.#catalogue.noteEnded(node.release)) this.#onNews();
  }

  #undeclaredOf(release: Release): Undeclared[] {
    const known = this.#undeclared.get(release) ?? [];
    this.#undeclared.set(release, known);
    return known;
  }

  #optionsFor(release: Release): JobOptions {
    const { through, source, requirements, whenUnknown, alreadyInstalled, prerequisitesOf } = this.#goal;
    return {
      through: through === 'test' && prerequisitesOf?.releases.includes(release) ? 'build' : through,
      isNamed: this.#catalogue.isNamed(release),
      isLocked: this.#catalogue.isLocked(release),
      defersScan: release.origin.kind === 'folder' && whenUnknown === 'report',
      installedFacts: this.rebuilds.has(release) ? undefined : alreadyInstalled?.(release),
      undeclared: this.#undeclaredOf(release),
      opensBundle: (module) =>
        !this.#catalogue.onlyReports(release) &&
        (release.distribution === module.replaceAll('::', '-') || requirements.some((each) => each.module === module)),
      fetch: source.fetch,
    };
  }

  async #passOn(node: Node, stage: Stage): Promise<void> {
    const { release, isRead } = node;
    const { facts, prerequisitesFrom: from, provides, claims, fetched, isCached, fromCache } = this.jobs.jobOf(node);
    const earlier = this.readings.get(release);
    // Restoring a cached build adds nothing to what the configure stage found.
    if (fromCache && earlier?.facts && earlier.isCached) return;
    await this.#candidates.lookAtInstalled(this.#catalogue.requirementsIn(release, facts));
    const isToBeInstalled = !this.#goal.prerequisitesOf?.releases.includes(release);
    const dropsModules =
      stage === 'configure' && provides && isToBeInstalled && (await this.#candidates.noteReplacing(release, provides));
    const findings = { facts, from, hasPackages: provides !== undefined, claims, isRead };
    const { hasChanged, phases } = this.#catalogue.learn(release, findings);
    this.readings.set(release, {
      facts: isRead ? facts : earlier?.facts,
      fetched: fetched ?? earlier?.fetched,
      isCached,
    });
    node.undecided = [...node.undecided, ...phases];
    if (hasChanged || dropsModules) this.#onNews();
  }

  /** If the error names an undeclared requirement that can be met, adds it, and returns the same stage for a retry. */
  async #performOrRecover(node: Node, stage: Stage): Promise<Node['next']> {
    const job = this.jobs.jobOf(node);
    try {
      return await job.perform(stage);
    } catch (error) {
      if (this.#cancelled.has(node) || this.#context.signal?.aborted) throw error;
      if (
        error instanceof ModmakeError &&
        error.code === 'no-such-release' &&
        this.#candidates.passOver(node.release)
      ) {
        this.#context.report({ kind: 'warning', message: `${error.message}; continuing without that release` });
        this.#onNews();
      }
      const found = stage === 'configure' || stage === 'build' ? await this.#undeclaredIn(error, node, stage) : [];
      if (found.length === 0) throw error;
      this.#undeclaredOf(node.release).push(...found);
      job.addUndeclared();
      return stage;
    }
  }

  async #undeclaredIn(
    error: unknown,
    { release, dependencies }: Node,
    phase: Undeclared['phase'],
  ): Promise<Undeclared[]> {
    const asksSources = !this.#catalogue.onlyReports(release);
    const found: Undeclared[] = [];
    for (const [module, range] of Object.entries(requirementsInFailure(errorMessage(error)))) {
      const wasTried = this.#undeclaredOf(release).some((each) => each.module === module && each.range === range);
      if (wasTried || (range === '0' && dependencies.some((each) => each.module === module && each.phase === phase)))
        continue;
      // A requirement that nothing meets makes the solver try an older release. A failure must not cause that, unless
      // it is a configure script's way to say which perl it needs.
      const first = await this.#candidates.firstFor({ module, range, requiredBy: release.name }, asksSources);
      const isMissingPerl = module === 'perl' && !first && phase === 'configure' && asksSources;
      if (isMissingPerl || (first && first !== INSTALLED && first !== release)) found.push({ phase, module, range });
    }
    return found;
  }
}
