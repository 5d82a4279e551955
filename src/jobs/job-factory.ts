// Creates jobs, and connects them to what a run shares: scratch folders, target perl, cache and built prerequisites.
import { resolve } from 'node:path';
import { JobPool } from '../build/pool.ts';
import type { BuildContext } from '../builders/context.ts';
import { withFoldersLocked } from '../builders/lock-folders.ts';
import { targetLocation, targetSearchPaths } from '../builders/target-library.ts';
import type { FetchedRelease, Release } from '../cpan/release.ts';
import { isDirectory } from '../fs/files.ts';
import type { JobNode } from './graph.ts';
import type { RunLookups } from './lookups.ts';
import type { PrerequisiteView } from './prerequisite-view.ts';
import { type JobHost, ReleaseJob } from './release-job.ts';
import { ScratchSpace } from './scratch-space.ts';

/** What the caller decides for one job. */
export type JobOptions = Pick<
  JobHost,
  'lastStage' | 'isNamed' | 'isLocked' | 'defersScan' | 'installedInfo' | 'undeclared' | 'expandsBundle' | 'fetch'
>;

export class JobFactory {
  readonly space: ScratchSpace;
  /** Undefined if one release is built alone without the cache. */
  readonly #lookups: RunLookups | undefined;
  readonly #jobs = new Map<JobNode, ReleaseJob>();
  readonly #unpacking: JobPool;
  readonly #view: PrerequisiteView | undefined;

  constructor({ pool }: BuildContext, space: ScratchSpace, lookups: RunLookups | undefined) {
    this.space = space;
    this.#lookups = lookups;
    this.#unpacking = new JobPool(pool.size);
    this.#view = lookups?.viewFor((node) => this.jobOf(node) as ReleaseJob);
  }

  get jobs(): ReleaseJob[] {
    return [...this.#jobs.values()];
  }

  /** Undefined until the node's first stage has started. */
  jobOf(node: JobNode): ReleaseJob | undefined {
    return this.#jobs.get(node);
  }

  create(given: BuildContext, node: JobNode, options: JobOptions, urgency = () => 0): ReleaseJob {
    const [{ space }, lookups, view] = [this, this.#lookups, this.#view];
    const context = { ...given, sharedPerl: lookups?.perl };
    let folder: string | undefined;
    const scratch = () => (folder ??= space.newFolder());
    const job = new ReleaseJob(context, node, {
      ...options,
      perl: lookups?.perl,
      scratch,
      discardScratch: () => space.discard(scratch()),
      ownFolders: () => [space.root, ...(view?.targetLibraries ?? [])],
      whileUnpacking: (work) => this.#unpacking.run(work, urgency()),
      cacheFor: (jobContext, fetched) => this.#cacheFor(jobContext, fetched, options.lastStage === 'test'),
      async searchPathsAt(stage, buildFolder) {
        const remembered = node.release.origin.kind === 'folder' || context.options.buildDir ? buildFolder : undefined;
        if (view && !remembered) return view.searchPathsOf(node, stage);
        const target = await targetSearchPaths(context, targetLocation(context, remembered));
        return view ? view.searchPathsOf(node, stage, target) : target;
      },
      modulesAt: (stage, asked) => (view as PrerequisiteView).modulesOf(node, stage, asked),
      withFinalPaths: async (built) => (view ? view.withFinalPaths(node, built) : built),
    });
    this.#jobs.set(node, job);
    return job;
  }

  async #cacheFor(context: BuildContext, { sha256, commit }: FetchedRelease, mustBeTested: boolean) {
    const cache = this.#lookups?.cache;
    const source = sha256 ?? (commit && `git-${commit}`);
    if (!cache || !source) return undefined;
    const releaseCache = new (await import('./release-cache.ts')).ReleaseCache(context, cache, source);
    await releaseCache.findEntries(mustBeTested);
    return releaseCache;
  }
}

/**
 * Holds a file lock on the releases' folders, and keeps the temporary folders, until `work` ends. A program run with
 * `lockedContext` may call modmake in those folders again.
 */
export function withBuildFolders<Result>(
  context: BuildContext,
  releases: readonly Release[],
  work: (lockedContext: BuildContext, space: ScratchSpace) => Promise<Result>,
): Promise<Result> {
  const { fs, options } = context;
  const folders = releases.flatMap(({ origin }) =>
    origin.kind === 'folder' && isDirectory(fs, origin.path) ? [origin.path] : [],
  );
  if (options.buildDir) fs.makeDirectory(resolve(options.buildDir));
  return withFoldersLocked(context, options.buildDir ? [options.buildDir] : folders, async (lockedContext) => {
    const space = new ScratchSpace(lockedContext);
    try {
      return await work({ ...lockedContext, options: { ...lockedContext.options, installs: true } }, space);
    } finally {
      await space.remove();
    }
  });
}
