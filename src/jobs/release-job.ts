// Runs the stages of one release. The results come from the installed distribution, the cache, or the builder.
import { join } from 'node:path';
import type { BuildPrerequisites, ConfiguredBuild, FinishedBuild, VersionRanges } from '../builders/builder.ts';
import { configureRequirements } from '../builders/choose-builder.ts';
import type { BuildContext, BuildEvent } from '../builders/context.ts';
import { configureFolder } from '../builders/folder.ts';
import type { SearchPaths } from '../builders/target-library.ts';
import type { FetchedRelease, Release } from '../cpan/release.ts';
import { isFile } from '../fs/files.ts';
import type { Meta } from '../meta/meta.ts';
import type { ProvidedPackages } from '../meta/provides.ts';
import { joinRanges } from '../perl/version.ts';
import { completeMymeta } from './cpan-meta.ts';
import type { JobNode, Stage } from './graph.ts';
import type { ModuleView, ReleaseCache } from './release-cache.ts';
import { modulesByLayout, prepareSourceFolder, requireLocalSource } from './source-folder.ts';
import type { TargetPerl } from './target-perl.ts';

const MAX_BUFFERED_BYTES = 8 << 20;

/** What a release requires and provides. */
export interface ReleaseInfo {
  prerequisites: BuildPrerequisites & { configure: VersionRanges };
  packages: ProvidedPackages;
  /** The text of its MYMETA.json, or of its META if that is static. */
  mymeta?: string | undefined;
  /** Unknown for a release that is installed already. */
  buildLoadsPrerequisites?: boolean;
}

/** A requirement that the release does not declare, found in the error message of a failed stage. */
export interface UndeclaredRequirement {
  phase: 'configure' | 'build';
  module: string;
  range: string;
}

/** The options and services that a run gives to one job. */
export interface JobHost {
  /** The last stage that the run asks for. */
  lastStage: Exclude<Stage, 'open'>;
  /** Undefined if one release is built alone without the cache. Its META and packages are then not read. */
  perl: TargetPerl | undefined;
  /** The user named the release, so its packages must be known before any index is asked. */
  isNamed: boolean;
  /** A lockfile lists its requirements, so the cached requirements can be trusted until it is configured. */
  isLocked?: boolean;
  /** Its packages will not be recorded, so its files are scanned only by `scanIfDeferred`. */
  defersScan: boolean;
  /** Set if the target already has the release. */
  installedInfo: ReleaseInfo | undefined;
  undeclared: readonly UndeclaredRequirement[];
  /** Whether the modules that a Bundle:: module lists are to be installed with it. */
  expandsBundle(module: string): boolean;
  fetch(release: Release): Promise<FetchedRelease>;
  /** The job's own folder, made on first use. */
  scratch(): string;
  /** Removes the job's folder in the background. */
  discardScratch(): void;
  ownFolders(): string[];
  whileUnpacking<Result>(work: () => Promise<Result>): Promise<Result>;
  cacheFor(context: BuildContext, fetched: FetchedRelease): Promise<ReleaseCache | undefined>;
  searchPathsAt(stage: Stage, folder: string): Promise<SearchPaths>;
  /** `asked` lists extra modules that the view must be able to hash. */
  modulesAt(stage: Stage, asked: readonly string[]): Promise<ModuleView>;
  /** Replaces paths into the prerequisites' build folders with their installed paths. */
  withFinalPaths(built: FinishedBuild): Promise<FinishedBuild>;
}

function copyOf({ build, runtime, test }: BuildPrerequisites): BuildPrerequisites {
  return { build: { ...build }, runtime: { ...runtime }, test: { ...test } };
}

export class ReleaseJob {
  readonly events: BuildEvent[] = [];
  fetched: FetchedRelease | undefined;
  fromCache = false;
  /** Its files are read from the cache, and it has no blib. */
  isPacked = false;
  configureRequires: VersionRanges = {};
  /** Until the release is configured, only what is known from META or the cache. */
  prerequisites: BuildPrerequisites = { build: {}, runtime: {}, test: {} };
  /** Where `prerequisites` come from, once they are all known. */
  prerequisitesFrom: 'META' | 'configuring' | undefined;
  /** As cpanm would record them: from META, or from the files before the build. */
  provides: ProvidedPackages | undefined;
  /** The modules that a named release seems to have, before `provides` is known. */
  likelyModules: string[] = [];
  mymeta: string | undefined;
  built: FinishedBuild | undefined;
  #generated: ProvidedPackages = {};
  readonly #node: JobNode;
  readonly #host: JobHost;
  #context: BuildContext;
  #cache: ReleaseCache | undefined;
  #source: { folder: string; meta: Meta | undefined } | undefined;
  #configured: ConfiguredBuild | undefined;

  constructor(context: BuildContext, node: JobNode, host: JobHost) {
    const report = (event: BuildEvent) => {
      if (event.kind !== 'waiting') this.events.push(event);
      context.report(event);
    };
    this.#context = { ...context, report };
    this.#node = node;
    this.#host = host;
  }

  /** What is known so far. */
  get info(): ReleaseInfo {
    const { prerequisites, configureRequires: configure, provides, mymeta } = this;
    const packages = Object.keys(this.#generated).length > 0 ? { ...provides, ...this.#generated } : (provides ?? {});
    const { buildLoadsPrerequisites } = this.#node;
    return (
      this.#host.installedInfo ?? {
        prerequisites: { ...prerequisites, configure },
        packages,
        mymeta,
        buildLoadsPrerequisites,
      }
    );
  }

  /** The cache has a build that matches all the inputs checked so far. */
  get isCached(): boolean {
    return this.fromCache || Boolean(this.#cache?.hasBuild);
  }

  async scanIfDeferred(): Promise<void> {
    if (this.#configured) this.provides ??= await this.#scanPackages();
  }

  /** Returns the next stage. */
  async perform(stage: Stage): Promise<JobNode['next']> {
    this.#context.signal?.throwIfAborted();
    this.addUndeclared();
    const stages = { open: this.#open, configure: this.#configure, build: this.#build, test: this.#test };
    const next = await stages[stage].call(this);
    this.addUndeclared();
    return next;
  }

  addUndeclared(): void {
    for (const { phase, module, range } of this.#host.undeclared) {
      const ranges = phase === 'configure' ? this.configureRequires : this.prerequisites[phase];
      if (!ranges[module]?.includes(range)) ranges[module] = joinRanges([ranges[module] ?? '0', range]);
    }
  }

  async #open(): Promise<JobNode['next']> {
    const { release } = this.#node;
    const { installedInfo, perl, isNamed } = this.#host;
    if (installedInfo) {
      Object.assign(this.#node, { isKept: true, isRead: true });
      [this.provides, this.prerequisitesFrom] = [installedInfo.packages, 'configuring'];
      return 'done';
    }
    requireLocalSource(this.#context, release);
    this.fetched = await this.#host.fetch(release);
    this.#cache = await this.#host.cacheFor(this.#context, this.fetched);
    const cached = this.#cache?.bestRecord;
    if (cached) {
      this.configureRequires = { ...cached.configureRequires };
      this.likelyModules = isNamed ? Object.keys(cached.provides) : [];
      if (this.#host.isLocked) [this.prerequisites, this.prerequisitesFrom] = [copyOf(cached.prerequisites), 'META'];
      return 'configure';
    }
    const { folder, meta } = await this.#sourceFolder();
    if (!perl) return 'configure';
    this.configureRequires = { ...(await configureRequirements(this.#context, folder, meta)) };
    if (meta) await this.#readMeta(meta);
    if (!isNamed) return 'configure';
    const modules = modulesByLayout(this.#context.fs, folder, meta) ?? Object.keys(await this.#scanPackages());
    this.likelyModules = [...(meta ? [meta.name.replaceAll('-', '::')] : []), ...modules];
    return 'configure';
  }

  /** With static META, a release that is not built need not be configured. Other META is trusted only about perl. */
  async #readMeta(meta: Meta): Promise<void> {
    const { requiredModules, isStatic } = await import('../meta/meta.ts');
    const required = (phase: string) => requiredModules(meta, [phase]);
    if (!isStatic(meta)) {
      const { perl } = requiredModules(meta, ['configure', 'build', 'runtime']);
      if (perl) this.prerequisites.runtime = { perl };
      return;
    }
    this.prerequisites = { build: required('build'), runtime: required('runtime'), test: required('test') };
    this.prerequisitesFrom = 'META';
    if (this.#host.lastStage !== 'configure') return;
    this.mymeta = JSON.stringify(meta);
    this.provides = await this.#scanPackages();
    await this.#updateIsRead();
  }

  /** A release with generated versions or a bundle is not fully read until it is built. */
  async #updateIsRead(): Promise<void> {
    const { expandsBundle, perl } = this.#host;
    const needsBuild =
      perl && (await import('./built-files.ts')).needsBuildForMetadata(this.provides ?? {}, expandsBundle);
    this.#node.isRead = !needsBuild;
  }

  async #sourceFolder(): Promise<{ folder: string; meta: Meta | undefined }> {
    if (this.#source) return this.#source;
    const host = this.#host;
    const folder = await host.whileUnpacking(() => {
      this.#context.signal?.throwIfAborted();
      return prepareSourceFolder(this.#context, this.#node.release, this.fetched as FetchedRelease, host.scratch);
    });
    const meta = host.perl && (await import('../meta/meta.ts')).shippedMeta(this.#context.fs, folder);
    const variables = this.#cache?.startTracing(folder, host.scratch());
    const isDisposable =
      this.fetched?.sha256 !== undefined && !this.#context.options.buildDir && host.lastStage !== 'test';
    this.#context = { ...this.#context, env: { ...this.#context.env, ...variables }, isDisposable };
    this.#source = { folder, meta };
    return this.#source;
  }

  async #scanPackages(): Promise<ProvidedPackages> {
    const { folder, meta } = await this.#sourceFolder();
    const { providedPackages } = await import('../meta/provides.ts');
    return providedPackages(this.#context.fs, folder, meta, this.#host.perl?.evaluate);
  }

  async #contextAt(stage: Stage): Promise<BuildContext> {
    const { folder } = await this.#sourceFolder();
    return { ...this.#context, ...(await this.#host.searchPathsAt(stage, folder)) };
  }

  async #withModules(stage: 'configure' | 'build', use: 'filterEntries' | 'recordModules'): Promise<void> {
    const cache = this.#cache;
    if (!cache || (use === 'filterEntries' && !cache.bestRecord)) return;
    cache[use](stage, await this.#host.modulesAt(stage, cache.modulesAskedAt(stage)));
  }

  async #runConfigure(): Promise<void> {
    const { fs } = this.#context;
    const { folder } = await this.#sourceFolder();
    this.#configured = await configureFolder(await this.#contextAt('configure'), folder);
    this.prerequisites = copyOf(this.#configured.prerequisites);
    this.#node.buildLoadsPrerequisites = this.#configured.buildLoadsPrerequisites;
    if (!this.#host.perl) return;
    await this.#withModules('configure', 'recordModules');
    if (!this.#host.defersScan) this.provides = await this.#scanPackages();
    const mymeta = join(folder, 'MYMETA.json');
    this.mymeta = isFile(fs, mymeta) ? fs.readFile(mymeta).toString() : undefined;
  }

  async #configure(): Promise<JobNode['next']> {
    await this.#withModules('configure', 'filterEntries');
    const cached = this.#cache?.bestRecord;
    if (cached) {
      [this.provides, this.mymeta] = [cached.provides, cached.mymeta];
      this.prerequisites = copyOf(cached.prerequisites);
      this.#node.buildLoadsPrerequisites = cached.buildLoadsPrerequisites;
    } else {
      await this.#runConfigure();
    }
    this.prerequisitesFrom = 'configuring';
    await this.#updateIsRead();
    return 'build';
  }

  async #build(): Promise<JobNode['next']> {
    await this.#withModules('build', 'filterEntries');
    this.built = await this.#cache?.restoreBuild(this.#host.scratch);
    this.fromCache = this.built !== undefined;
    this.isPacked = this.fromCache;
    if (!this.built) {
      const configured = this.#configured;
      // The requirements came from the cache, and really configuring may find others, so schedule this stage again.
      if (!configured) return this.#runConfigure().then(() => 'build');
      await this.#runBuild(configured);
    }
    if (!this.#node.isRead) await this.#readBuiltFiles();
    return this.#host.lastStage === 'test' && !this.fromCache ? 'test' : 'done';
  }

  async #runBuild(configured: ConfiguredBuild): Promise<void> {
    const context = await this.#contextAt('build');
    const made = await this.#host.withFinalPaths(await configured.buildForInstall(context, this.#host.scratch));
    const isOfThisRun = (folder: string) => context.libraries.some((library) => `${folder}/`.startsWith(`${library}/`));
    const perl = { ...made.perl, inc: made.perl.inc.filter((folder) => !isOfThisRun(folder)) };
    this.built = { ...made, perl, prerequisites: this.prerequisites };
    if (this.#host.perl) this.mymeta = completeMymeta(this.mymeta, this.built, this.configureRequires);
    await this.#store(this.built);
  }

  async #readBuiltFiles(): Promise<void> {
    const { readBuiltFiles } = await import('./built-files.ts');
    const { expandsBundle, perl } = this.#host;
    const built = this.built as FinishedBuild;
    const found = await readBuiltFiles(this.#context.fs, built, this.provides ?? {}, expandsBundle, perl?.evaluate);
    this.#generated = found.generated;
    this.prerequisites = { ...this.prerequisites, runtime: { ...found.bundled, ...this.prerequisites.runtime } };
    this.built = { ...built, prerequisites: this.prerequisites };
    this.mymeta = completeMymeta(this.mymeta, this.built, this.configureRequires);
    this.#node.isRead = true;
  }

  async #createReport(perl: TargetPerl) {
    const { configureRequires, prerequisites, provides = {}, mymeta, events } = this;
    const [{ config }, ownFolders] = [await perl.target(), this.#host.ownFolders()];
    const { buildLoadsPrerequisites } = this.#node;
    const { folder } = await this.#sourceFolder();
    const record = { configureRequires, prerequisites, provides, mymeta, buildLoadsPrerequisites };
    return { record, folder, events, config, ownFolders };
  }

  async #store(made: FinishedBuild): Promise<void> {
    const { perl } = this.#host;
    if (!this.#cache || !perl) return;
    const { fs, env, isDisposable } = this.#context;
    const { filesToInstall } = await import('../install/install.ts');
    const trees =
      made.placement &&
      (await filesToInstall(
        { trees: made.placement.trees, sourceFolder: made.folder, fs, env },
        isDisposable ? MAX_BUFFERED_BYTES : 0,
      ));
    const built = made.placement && trees ? { ...made, placement: { ...made.placement, trees } } : made;
    this.built = built;
    await this.#withModules('build', 'recordModules');
    const packed = this.#cache.store(built, { ...(await this.#createReport(perl)), folder: built.folder });
    if (!packed || built.hook || this.#host.lastStage === 'test') return;
    // Files that are removed before the install flushes the disk are never written, so removing them now is far faster.
    [this.built, this.isPacked] = [packed, true];
    this.#host.discardScratch();
  }

  /** Caches a release that was configured but not built, so that a later run need not configure it again. */
  async cacheConfiguration(): Promise<void> {
    const { perl } = this.#host;
    const isOnlyConfigured =
      this.#configured && this.provides && !this.built && this.#node.failure?.status !== 'failed';
    if (perl && isOnlyConfigured) this.#cache?.storeConfiguration(await this.#createReport(perl));
  }

  async #test(): Promise<JobNode['next']> {
    await this.#configured?.test(await this.#contextAt('test'), {});
    this.#cache?.markTested();
    return 'done';
  }
}
