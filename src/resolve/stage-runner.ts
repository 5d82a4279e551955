// Runs the stages that the scheduler starts, and passes what each stage found to the solver's provider.

import type { VersionRanges } from '../builders/builder.ts';
import type { BuildContext } from '../builders/context.ts';
import type { FetchedRelease, Release } from '../cpan/release.ts';
import type { JobNode, Stage } from '../jobs/graph.ts';
import type { JobFactory, JobOptions } from '../jobs/job-factory.ts';
import { ParallelJobs } from '../jobs/parallel-jobs.ts';
import type { ReleaseInfo, UndeclaredRequirement } from '../jobs/release-job.ts';
import type { StageRunner } from '../jobs/scheduler.ts';
import { INSTALLED } from '../solver/provider.ts';
import { errorMessage, ModmakeError } from '../support/errors.ts';
import type { CandidateFinder } from './candidates.ts';
import type { ReleaseCatalogue } from './catalogue.ts';
import type { ResolveGoal } from './goal.ts';

/** Authors forget to declare modules that their own machine has. This finds those modules in an error message. */
function parseMissingRequirements(message: string): VersionRanges {
  const pairs = (text: string, pattern: RegExp) =>
    [...text.matchAll(pattern)].map(([, name = '', range]) => [name, range]);
  const fatal = /MakeMaker FATAL: prerequisites not found\.\n((?: +\S.*\n)+)/.exec(message)?.[1] ?? '';
  const perl = /\bPerl (?:version )?(v?5[\d._]*\d) (?:required|or higher required)/.exec(message)?.[1];
  return Object.fromEntries([
    ...pairs(message, /Can't locate (\S+)\.pm in @INC/g).map(([file = '']) => [file.replaceAll('/', '::'), '0']),
    ...pairs(fatal, /^ +(\S+) (.*)$/gm).map(([module, range]) => [module, range === 'not installed' ? '0' : range]),
    ...pairs(message, /^(\w[\w:]*) version (v?[\d._]+) required--this is only/gm),
    ...(perl ? [['perl', perl]] : []),
  ]);
}

/** The latest results of any job for a release. They remain when a job is restarted. */
export interface LatestJobResult {
  info: ReleaseInfo | undefined;
  fetched: FetchedRelease | undefined;
  isCached: boolean;
}

export class ReleaseStageRunner implements StageRunner {
  readonly jobs: ParallelJobs;
  readonly latestResults = new Map<Release, LatestJobResult>();
  /** The releases to build although they are installed. */
  rebuilds: ReadonlySet<Release> = new Set();
  readonly #context: BuildContext;
  readonly #goal: ResolveGoal;
  readonly #catalogue: ReleaseCatalogue;
  readonly #candidates: CandidateFinder;
  readonly #onChange: () => void;
  readonly #undeclared = new Map<Release, UndeclaredRequirement[]>();
  readonly #cancelled = new Set<JobNode>();

  /** `onChange` is called when the solution may have changed. */
  constructor(
    context: BuildContext,
    goal: ResolveGoal,
    factory: JobFactory,
    catalogue: ReleaseCatalogue,
    candidates: CandidateFinder,
    onChange: () => void,
  ) {
    this.#context = context;
    this.#goal = goal;
    this.#catalogue = catalogue;
    this.#candidates = candidates;
    this.#onChange = onChange;
    this.jobs = new ParallelJobs(context, factory, (release) => this.#optionsFor(release));
  }

  async perform(node: JobNode, stage: Stage): Promise<JobNode['next']> {
    try {
      const next = await this.#performOrRetry(node, stage);
      if (!this.#cancelled.has(node)) await this.#updateProvider(node, stage);
      return next;
    } finally {
      if (this.#catalogue.markOpened(node.release)) this.#onChange();
    }
  }

  prioritize(node: JobNode, waiter: JobNode): void {
    this.jobs.prioritize(node, waiter);
  }

  cancel(node: JobNode): void {
    this.#cancelled.add(node);
    this.jobs.cancel(node);
  }

  onEnded(node: JobNode): void {
    this.jobs.reportEnd(node);
    if (this.#catalogue.markEnded(node.release)) this.#onChange();
  }

  #undeclaredOf(release: Release): UndeclaredRequirement[] {
    const known = this.#undeclared.get(release) ?? [];
    this.#undeclared.set(release, known);
    return known;
  }

  #optionsFor(release: Release): JobOptions {
    const { lastStage, source, requirements, whenUnknown, alreadyInstalled, prerequisitesOf } = this.#goal;
    return {
      lastStage: lastStage === 'test' && prerequisitesOf?.releases.includes(release) ? 'build' : lastStage,
      isNamed: this.#catalogue.isNamed(release),
      isLocked: this.#catalogue.isLocked(release),
      defersScan: release.origin.kind === 'folder' && whenUnknown === 'report',
      installedInfo: this.rebuilds.has(release) ? undefined : alreadyInstalled?.(release),
      undeclared: this.#undeclaredOf(release),
      expandsBundle: (module) =>
        !this.#catalogue.onlyReports(release) &&
        (release.distribution === module.replaceAll('::', '-') || requirements.some((each) => each.module === module)),
      fetch: source.fetch,
    };
  }

  async #updateProvider(node: JobNode, stage: Stage): Promise<void> {
    const { release, isRead } = node;
    const {
      info,
      prerequisitesFrom: from,
      provides,
      likelyModules,
      fetched,
      isCached,
      fromCache,
    } = this.jobs.jobOf(node);
    const earlier = this.latestResults.get(release);
    // Restoring a cached build adds nothing to what the configure stage found.
    if (fromCache && earlier?.info && earlier.isCached) return;
    await this.#candidates.lookUpInstalled(this.#catalogue.requirementsIn(release, info));
    const isToBeInstalled = !this.#goal.prerequisitesOf?.releases.includes(release);
    const dropsModules =
      stage === 'configure' &&
      provides &&
      isToBeInstalled &&
      (await this.#candidates.recordRemovedModules(release, provides));
    const findings = { info, from, hasPackages: provides !== undefined, likelyModules, isRead };
    const { hasChanged, phases } = this.#catalogue.addFindings(release, findings);
    this.latestResults.set(release, {
      info: isRead ? info : earlier?.info,
      fetched: fetched ?? earlier?.fetched,
      isCached,
    });
    node.undecidedPhases = [...node.undecidedPhases, ...phases];
    if (hasChanged || dropsModules) this.#onChange();
  }

  /** If the error names an undeclared requirement that can be met, adds it, and returns the same stage for a retry. */
  async #performOrRetry(node: JobNode, stage: Stage): Promise<JobNode['next']> {
    const job = this.jobs.jobOf(node);
    try {
      return await job.perform(stage);
    } catch (error) {
      if (this.#cancelled.has(node) || this.#context.signal?.aborted) throw error;
      if (
        error instanceof ModmakeError &&
        error.code === 'no-such-release' &&
        this.#candidates.excludeIfOnlyInHistory(node.release)
      ) {
        this.#context.report({ kind: 'warning', message: `${error.message}; continuing without that release` });
        this.#onChange();
      }
      const found = stage === 'configure' || stage === 'build' ? await this.#findUndeclared(error, node, stage) : [];
      if (found.length === 0) throw error;
      this.#undeclaredOf(node.release).push(...found);
      job.addUndeclared();
      return stage;
    }
  }

  async #findUndeclared(
    error: unknown,
    { release, dependencies }: JobNode,
    phase: UndeclaredRequirement['phase'],
  ): Promise<UndeclaredRequirement[]> {
    const asksSources = !this.#catalogue.onlyReports(release);
    const found: UndeclaredRequirement[] = [];
    for (const [module, range] of Object.entries(parseMissingRequirements(errorMessage(error)))) {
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
