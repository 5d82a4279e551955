// Takes one release through its stages: from what is installed, from the cache, or by its builder.
import { join } from 'node:path';
import type { Built, Configured, Prerequisites, Ranges } from '../builders/builder.ts';
import { configureRequirements } from '../builders/choose-builder.ts';
import type { BuildEvent, Context } from '../builders/context.ts';
import { configureFolder } from '../builders/folder.ts';
import type { Reach } from '../builders/target-library.ts';
import type { Fetched } from '../cpan/release.ts';
import { isFile } from '../fs/files.ts';
import type { Meta } from '../meta/meta.ts';
import type { ProvidedPackages } from '../meta/provides.ts';
import { completeMymeta } from './cpan-meta.ts';
import type { Goal, ReleaseFacts } from './goal.ts';
import type { Node, Phase, Stage } from './graph.ts';
import type { ModuleView, Reuse } from './reuse.ts';
import type { Findings } from './round.ts';
import { layOut, modulesByLayout, requireLocalSource, versionsOf } from './source-folder.ts';
import type { TargetPerl } from './target-perl.ts';

const HELD_FOR_THE_CACHE = 8 << 20;

/** What the run around it offers a job. */
export interface JobHost {
  goal: Goal;
  /** Absent where one release is built alone, with no cache: then nobody asks what it provides. */
  perl: TargetPerl | undefined;
  /** The job's own folder, made on first use. */
  scratch(): string;
  /** Removes it, while other work goes on. */
  discardScratch(): void;
  ownFolders(): string[];
  whileUnpacking<Result>(work: () => Promise<Result>): Promise<Result>;
  reuseFor(context: Context, fetched: Fetched): Promise<Reuse | undefined>;
  reachAt(stage: Stage, folder: string): Promise<Reach>;
  /** `asked` names further modules that the view must be able to observe. */
  modulesAt(stage: Stage, asked: readonly string[]): Promise<ModuleView>;
  /** Mends what points into the build folders of its prerequisites. */
  withFinalPaths(built: Built): Promise<Built>;
}

export class ReleaseJob {
  readonly events: BuildEvent[] = [];
  fetched: Fetched | undefined;
  fromCache = false;
  /** Its files are read from the cache, and it has no blib. */
  isPacked = false;
  configureRequires: Ranges = {};
  prerequisites: Prerequisites | undefined;
  provides: ProvidedPackages = {};
  mymeta: string | undefined;
  built: Built | undefined;
  #keptFacts: ReleaseFacts | undefined;
  readonly #node: Node;
  readonly #host: JobHost;
  #context: Context;
  #reuse: Reuse | undefined;
  #source: { folder: string; meta: Meta | undefined } | undefined;
  #configured: Configured | undefined;

  constructor(context: Context, node: Node, host: JobHost) {
    const report = (event: BuildEvent) => {
      if (event.kind !== 'waiting') this.events.push(event);
      context.report(event);
    };
    this.#context = { ...context, report };
    this.#node = node;
    this.#host = host;
  }

  get facts(): ReleaseFacts | undefined {
    const { prerequisites, configureRequires: configure, mymeta } = this;
    return (
      this.#keptFacts ??
      (prerequisites && { prerequisites: { ...prerequisites, configure }, provides: versionsOf(this.provides), mymeta })
    );
  }

  /** Nothing records what a folder provides, so its files are read only if a want turns on it. */
  get #defersScan(): boolean {
    return this.#node.release.origin.kind === 'folder' && this.#host.goal.whenUnknown === 'report';
  }

  async scanIfDeferred(): Promise<void> {
    if (!this.#defersScan || !this.#configured) return;
    this.provides = await this.#scanPackages();
    this.#node.provides = versionsOf(this.provides);
  }

  adopt(phase: Phase, module: string, range: string): void {
    const ranges = phase === 'configure' ? this.configureRequires : this.prerequisites?.[phase];
    if (ranges) ranges[module] ??= range;
  }

  perform(stage: Stage): Promise<Findings> {
    this.#context.signal?.throwIfAborted();
    if (stage === 'open') return this.#open();
    if (stage === 'configure') return this.#configure();
    return stage === 'build' ? this.#build() : this.#test();
  }

  async #open(): Promise<Findings> {
    const { release, isNamed } = this.#node;
    this.#keptFacts = this.#host.goal.alreadyInstalled?.(release);
    if (this.#keptFacts) {
      this.#node.isKept = true;
      const { test: _, ...needs } = this.#keptFacts.prerequisites;
      return { next: 'done', provides: this.#keptFacts.provides, needs };
    }
    requireLocalSource(this.#context, release);
    this.fetched = await this.#host.goal.source.fetch(release);
    this.#reuse = await this.#host.reuseFor(this.#context, this.fetched);
    const known = this.#reuse?.known;
    if (known) {
      this.configureRequires = { ...known.configureRequires };
      return { next: 'configure', claims: versionsOf(known.provides), needs: { configure: this.configureRequires } };
    }

    const { folder, meta } = await this.#sourceFolder();
    if (!this.#host.perl) return { next: 'configure' };
    this.configureRequires = { ...(await configureRequirements(this.#context, folder, meta)) };
    const needs = { configure: this.configureRequires };
    if (!isNamed) return { next: 'configure', needs };
    const packages = modulesByLayout(this.#context.fs, folder, meta) ?? versionsOf(await this.#scanPackages());
    return {
      next: 'configure',
      needs,
      claims: { ...(meta && { [meta.name.replaceAll('-', '::')]: null }), ...packages },
    };
  }

  async #sourceFolder(): Promise<{ folder: string; meta: Meta | undefined }> {
    if (this.#source) return this.#source;
    const host = this.#host;
    const folder = await host.whileUnpacking(() => {
      this.#context.signal?.throwIfAborted();
      return layOut(this.#context, this.#node.release, this.fetched as Fetched, host.scratch);
    });
    const meta = host.perl && (await import('../meta/meta.ts')).shippedMeta(this.#context.fs, folder);
    const variables = this.#reuse?.watch(folder, host.scratch());
    const isDisposable =
      this.fetched?.sha256 !== undefined && !this.#context.options.buildDir && host.goal.through !== 'test';
    this.#context = { ...this.#context, env: { ...this.#context.env, ...variables }, isDisposable };
    this.#source = { folder, meta };
    return this.#source;
  }

  async #scanPackages(): Promise<ProvidedPackages> {
    const { folder, meta } = await this.#sourceFolder();
    const { providedPackages } = await import('../meta/provides.ts');
    return providedPackages(this.#context.fs, folder, meta, this.#host.perl?.evaluate);
  }

  async #contextAt(stage: Stage): Promise<Context> {
    const { folder } = await this.#sourceFolder();
    return { ...this.#context, ...(await this.#host.reachAt(stage, folder)) };
  }

  async #withModules(stage: 'configure' | 'build', use: 'narrow' | 'note'): Promise<void> {
    const reuse = this.#reuse;
    if (!reuse || (use === 'narrow' && !reuse.known)) return;
    reuse[use](stage, await this.#host.modulesAt(stage, reuse.modulesAskedAt(stage)));
  }

  async #runConfigure(): Promise<Configured> {
    const { fs } = this.#context;
    const { folder } = await this.#sourceFolder();
    this.#configured = await configureFolder(await this.#contextAt('configure'), folder);
    if (!this.#host.perl) return this.#configured;
    await this.#withModules('configure', 'note');
    if (!this.#defersScan) this.provides = await this.#scanPackages();
    this.mymeta = isFile(fs, join(folder, 'MYMETA.json'))
      ? fs.readFile(join(folder, 'MYMETA.json')).toString()
      : undefined;
    return this.#configured;
  }

  async #configure(): Promise<Findings> {
    await this.#withModules('configure', 'narrow');
    const known = this.#reuse?.known;
    if (known) [this.provides, this.mymeta] = [known.provides, known.mymeta];
    const { prerequisites, buildLoadsPrerequisites } = known
      ? { ...known, ...known.built }
      : await this.#runConfigure();
    this.prerequisites = structuredClone(prerequisites);
    const { goal } = this.#host;
    const { test, ...others } = this.prerequisites;
    const wantsTestNeeds = goal.through === 'test' || (this.#node.isNamed && goal.prerequisitesOnly);
    const needs = { ...others, ...(wantsTestNeeds && { test }) };
    return { next: 'build', provides: versionsOf(this.provides), needs, buildLoadsPrerequisites };
  }

  async #build(): Promise<Findings> {
    await this.#withModules('build', 'narrow');
    this.built = await this.#reuse?.takeBuilt(this.#host.scratch);
    this.fromCache = this.built !== undefined;
    this.isPacked = this.fromCache;
    if (this.fromCache) return { next: 'done' };

    const configured = this.#configured ?? (await this.#runConfigure());
    const context = await this.#contextAt('build');
    const made = await this.#host.withFinalPaths(await configured.buildForInstall(context, this.#host.scratch));
    const isOfThisRun = (folder: string) => context.libraries.some((library) => `${folder}/`.startsWith(`${library}/`));
    const perl = { ...made.perl, inc: made.perl.inc.filter((folder) => !isOfThisRun(folder)) };
    this.built = { ...made, perl, prerequisites: this.prerequisites ?? made.prerequisites };
    if (this.#host.perl) this.mymeta = completeMymeta(this.mymeta, this.built, this.configureRequires);
    await this.#store(this.built, configured);
    return { next: this.#host.goal.through === 'test' ? 'test' : 'done' };
  }

  async #store(made: Built, { buildLoadsPrerequisites }: Configured): Promise<void> {
    const { perl } = this.#host;
    if (!this.#reuse || !perl) return;
    const { fs, env, isDisposable } = this.#context;
    const { filesToInstall } = await import('../install/install.ts');
    const trees =
      made.placement &&
      (await filesToInstall(
        { trees: made.placement.trees, sourceFolder: made.folder, fs, env },
        isDisposable ? HELD_FOR_THE_CACHE : 0,
      ));
    const built = made.placement && trees ? { ...made, placement: { ...made.placement, trees } } : made;
    this.built = built;
    await this.#withModules('build', 'note');
    const { configureRequires, provides, mymeta, events } = this;
    const [{ config }, ownFolders] = [await perl.target(), this.#host.ownFolders()];
    const packed = this.#reuse.store({
      built,
      configureRequires,
      provides,
      mymeta,
      buildLoadsPrerequisites,
      events,
      config,
      ownFolders,
    });
    if (!packed || built.hook || this.#host.goal.through === 'test') return;
    // Files that go before the install's sync never reach the disk, and are then far quicker to remove.
    [this.built, this.isPacked] = [packed, true];
    this.#host.discardScratch();
  }

  async #test(): Promise<Findings> {
    const isOnlyForOthers = this.#node.isNamed && this.#host.goal.prerequisitesOnly;
    if (!isOnlyForOthers) await this.#configured?.test(await this.#contextAt('test'), {});
    if (!isOnlyForOthers) this.#reuse?.markTested();
    return { next: 'done' };
  }
}
