// One release's use of the build cache. It starts with all the entries for the release's source, and at each stage
// drops those whose inputs have changed. After a cache miss, it collects the new build's inputs and stores an entry.
import { dirname, join } from 'node:path';
import type { FinishedBuild } from '../builders/builder.ts';
import type { BuildContext, BuildEvent } from '../builders/context.ts';
import type { TargetLocation } from '../builders/target-library.ts';
import type { BuildRecord, BuildStore, CachedBuild } from '../cache/builds.ts';
import {
  type Fingerprint,
  fingerprintOf,
  GENERAL_INPUTS,
  type InputObserver,
  type MachineInputs,
  OWN_PATH_INPUT,
  TARGET_INPUT,
  whyStale,
} from '../cache/fingerprint.ts';
import {
  compilerInputs,
  hasUntracedObjects,
  PROBED_FOLDERS,
  pkgConfigInputs,
  type ScriptMentions,
  scanScripts,
  tracingVariables,
} from '../cache/inputs.ts';
import { filesBelow, isFile, isInside } from '../fs/files.ts';
import type { InstallFile } from '../install/install.ts';
import type { PerlConfig } from '../perl/interpreter.ts';
import { launcherPath } from '../support/package.ts';

/** What all releases of a run share. */
export interface RunCache {
  store: BuildStore;
  machineInputs: MachineInputs;
  target: TargetLocation;
}

/** The modules that a stage declared or was given, and a function that returns the hash of each module's file. */
export interface ModuleView {
  used: readonly string[];
  observe: InputObserver;
}

/** What a job has done, for a new entry. */
export interface JobReport {
  record: Omit<BuildRecord, 'facts' | 'place' | 'built'>;
  folder: string;
  events: readonly BuildEvent[];
  config: PerlConfig;
  /** The run's scratch folder, and the target's library. */
  ownFolders: readonly string[];
}

/** A path that needs no quoting for make, so that it can replace another such path in a Makefile. */
const PLAIN_PATH = /^[\w@+./-]+$/;

/** False if perl or modmake is below `base`, as perlbrew's perl is below ~/perl5: their paths would be replaced too. */
function canReplaceBase(base: string, config: PerlConfig): boolean {
  return PLAIN_PATH.test(base) && !JSON.stringify([config, launcherPath, process.execPath]).includes(base);
}

export function writeFiles(
  { fs }: BuildContext,
  folder: string,
  files: readonly InstallFile[],
  edit?: (file: InstallFile) => Buffer,
): void {
  const made = new Set<string>();
  for (const file of files) {
    const path = join(folder, file.name);
    if (!made.has(dirname(path))) fs.makeDirectory(dirname(path));
    made.add(dirname(path));
    fs.writeFile(path, edit ? edit(file) : file.read(), file.mode);
    fs.setModifiedTime(path, file.mtimeMs);
  }
}

export class ReleaseCache {
  readonly #context: BuildContext;
  readonly #cache: RunCache;
  /** The archive's hash, or a commit. */
  readonly #source: string;
  readonly #stageInputs: Record<'configure' | 'build', Fingerprint> = { configure: {}, build: {} };
  #entries: CachedBuild[] = [];
  #missReason = 'this release has not been built before';
  #mentions: ScriptMentions = {
    inputs: [],
    modules: [],
    libraryFolders: [],
    usesPkgConfig: false,
    checksForCompiler: false,
  };
  #traceFile = '';
  #probedCompiler = false;
  #stored: BuildRecord | undefined;

  constructor(context: BuildContext, cache: RunCache, source: string) {
    this.#context = context;
    this.#cache = cache;
    this.#source = source;
  }

  /** Finds the entries whose general inputs match this machine. Files are checked last, as they take longest. */
  async findEntries(mustBeTested: boolean): Promise<void> {
    const { store, machineInputs } = this.#cache;
    const { entries: likely, damaged } = store.entriesFor(this.#source, ({ facts: { general } }) =>
      this.#matches(general, (name) =>
        name.startsWith('file ') ? (general[name] ?? '') : machineInputs.observe(name),
      ),
    );
    await machineInputs.prepare(likely.flatMap(({ record }) => Object.keys(record.facts.general)));
    const entries = likely.filter(({ record }) => this.#matches(record.facts.general, machineInputs.observe));
    if (damaged) this.#missReason = 'its entry was damaged';
    this.#entries = entries.filter((entry) => this.#fitsHook(entry.record) && (!mustBeTested || entry.hasPassedTests));
    if (mustBeTested && entries.length > 0) this.#missReason = 'its tests have not passed yet';
  }

  #matches(fingerprint: Fingerprint, observe: InputObserver): boolean {
    const reason = whyStale(fingerprint, observe);
    if (reason) this.#missReason = reason;
    return !reason;
  }

  #fitsHook({ built, place }: BuildRecord): boolean {
    const { base = '/', destdir } = this.#cache.target;
    const fits = !built?.hook || (destdir === place.destdir && (base === place.base || PLAIN_PATH.test(base)));
    if (!fits) this.#missReason = `${TARGET_INPUT} changed`;
    return fits;
  }

  /** The record of an entry that still matches, preferably one with a build. */
  get bestRecord(): BuildRecord | undefined {
    return (this.#entries.find(({ record }) => record.built) ?? this.#entries[0])?.record;
  }

  get hasBuild(): boolean {
    return this.bestRecord?.built !== undefined;
  }

  /** The modules whose hashes `filterEntries` and `recordModules` need, besides those that the stage uses. */
  modulesAskedAt(stage: 'configure' | 'build'): string[] {
    const names = this.#entries.flatMap((entry) => Object.keys(entry.record.facts[stage]));
    return [
      ...names.map((name) => name.slice('module '.length)),
      ...(stage === 'configure' ? this.#mentions.modules : []),
    ];
  }

  /** Keeps the entries whose stage used the same module files as it would use now. */
  filterEntries(stage: 'configure' | 'build', view: ModuleView): void {
    this.#entries = this.#entries.filter((entry) => this.#matches(entry.record.facts[stage], view.observe));
  }

  /** The cached build, if an entry matched at every stage. `scratch` returns a folder for an install hook to run in. */
  async restoreBuild(scratch: () => string): Promise<FinishedBuild | undefined> {
    this.#entries = this.#entries.filter(({ record }) => record.built);
    const entry = await this.#findIntactEntry();
    if (!entry && this.#entries.length > 0) this.#missReason = 'its entry was damaged';
    this.#entries = entry ? [entry] : [];
    if (!entry) return undefined;
    this.#explain('cache hit', 'inputs unchanged');
    const built = entry.builtFor(this.#cache.target);
    if (!built?.hook) return built;
    const folder = join(scratch(), 'restored');
    this.#restoreFolder(entry, built, folder);
    return { ...built, folder };
  }

  async #findIntactEntry(): Promise<CachedBuild | undefined> {
    for (const entry of this.#entries) if (await entry.verifyAndTouch()) return entry;
    return undefined;
  }

  #explain(description: string, reason: string): void {
    this.#context.report({ kind: 'step', description, reason, slow: false });
  }

  /** Call this before a real build. Reports the cache miss, and returns the variables that trace the compiler. */
  startTracing(folder: string, scratch: string): Record<string, string> {
    this.#explain('cache miss', this.#missReason);
    this.#mentions = scanScripts(this.#context.fs, folder);
    this.#traceFile = join(scratch, 'headers');
    return tracingVariables(this.#traceFile, this.#context.env);
  }

  /** Records the hashes of the modules that a finished stage could load. */
  recordModules(stage: 'configure' | 'build', { used, observe }: ModuleView): void {
    const modules = [...used, ...(stage === 'configure' ? this.#mentions.modules : [])];
    this.#stageInputs[stage] = fingerprintOf(
      modules.map((module) => `module ${module}`),
      observe,
    );
    if (stage === 'configure') this.#probedCompiler = isFile(this.#context.fs, this.#traceFile);
  }

  #filesOfFolder(folder: string): InstallFile[] {
    const { fs } = this.#context;
    return filesBelow(fs, folder).flatMap((name) => {
      const status = fs.stat(join(folder, name));
      if (status?.kind !== 'file') return [];
      const { mode, mtimeMs, size } = status;
      return [{ name, mode, mtimeMs, size, sha256: '', read: () => fs.readFile(join(folder, name)) }];
    });
  }

  #usedCompiler(built: FinishedBuild | undefined): boolean {
    const hasLibrary = built?.placement?.trees.some(({ files }) =>
      files?.some(({ name }) => /\.(so|a|bundle|dylib)$/.test(name)),
    );
    return hasLibrary || isFile(this.#context.fs, this.#traceFile) || this.#mentions.checksForCompiler;
  }

  #generalInputsOf({ folder, events, config, ownFolders }: JobReport, built?: FinishedBuild): string[] {
    const { fs, env, options } = this.#context;
    const variables = this.#cache.machineInputs.buildVariables.map((name) => `variable ${name}`);
    const names = [
      ...GENERAL_INPUTS,
      ...variables,
      ...this.#mentions.inputs,
      ...(built?.hook ? [OWN_PATH_INPUT] : []),
      ...(this.#probedCompiler ? PROBED_FOLDERS : []),
      ...(this.#mentions.usesPkgConfig ? pkgConfigInputs(config, env) : []),
    ];
    if (!this.#usedCompiler(built)) return names;
    const settings = [...(options.arguments ?? []), `CC=${env.CC ?? ''}`];
    const libraryPath = [env.LIBRARY_PATH ?? '', ...this.#mentions.libraryFolders].join(':');
    const build = {
      folder,
      traceFile: this.#traceFile,
      events,
      config,
      settings,
      libraryPath,
      ownFolders,
    };
    return [...names, ...compilerInputs(fs, build)];
  }

  /** The trees of `built` must list their files. Returns the build as read from the cache, if it could be stored. */
  store(built: FinishedBuild, report: JobReport): FinishedBuild | undefined {
    const { store, machineInputs, target } = this.#cache;
    if (built.hook && !this.#canCacheHook(built, report.ownFolders)) return undefined;
    if (this.#usedCompiler(built) && hasUntracedObjects(this.#context.fs, built.folder, this.#traceFile))
      return undefined;
    const trees = built.placement?.trees ?? [];
    const { base } = target;
    const followsTarget = trees.every(({ to }) => base === undefined || isInside(to, base));
    let recordsTarget = !followsTarget || (built.placement?.destdir ?? target.destdir) !== target.destdir;
    if (built.hook && base !== undefined && !canReplaceBase(base, report.config)) recordsTarget = true;
    const inspect = (content: Buffer, isInstalled: boolean) => {
      recordsTarget ||= isInstalled && base !== undefined && content.includes(base);
    };
    const files = {
      trees: trees.map((tree) => tree.files ?? []),
      folder: built.hook ? this.#filesOfFolder(built.folder) : [],
    };
    const withoutFiles = built.placement && {
      placement: { ...built.placement, trees: trees.map(({ files: _, ...tree }) => tree) },
    };
    const entry = store.store(this.#source, files, inspect, () => {
      const general = fingerprintOf(
        [...this.#generalInputsOf(report, built), ...(recordsTarget ? [TARGET_INPUT] : [])],
        machineInputs.observe,
      );
      return {
        ...report.record,
        built: { ...built, ...withoutFiles },
        place: target,
        facts: { general, ...this.#stageInputs },
      };
    });
    this.#stored = entry?.record;
    return entry?.builtFor(target);
  }

  storeConfiguration(report: JobReport): void {
    const { store, machineInputs, target } = this.#cache;
    const general = fingerprintOf(this.#generalInputsOf(report), machineInputs.observe);
    const facts = { general, configure: this.#stageInputs.configure, build: {} };
    store.store(
      this.#source,
      { trees: [], folder: [] },
      () => {},
      () => ({ ...report.record, place: target, facts }),
    );
  }

  /** A hook runs make in the build folder, so the Makefile must not refer to any other scratch folder of this run. */
  #canCacheHook({ folder, placement }: FinishedBuild, [scratch = '/']: readonly string[]): boolean {
    const { fs } = this.#context;
    if (!placement || !isFile(fs, join(folder, 'Makefile')) || !PLAIN_PATH.test(folder)) return false;
    const text = fs.readFile(join(folder, 'Makefile')).toString('latin1');
    return !text
      .replace(/--inc=\S+/g, '')
      .replaceAll(folder, '')
      .includes(scratch);
  }

  /** Restores the build folder for an install hook, and rewrites its paths for the new folder and this target. */
  #restoreFolder(entry: CachedBuild, built: FinishedBuild, folder: string): void {
    const { place } = entry.record;
    const { base } = this.#cache.target;
    writeFiles(this.#context, folder, entry.folderFiles, (file) => {
      const content = file.read();
      const isToRewrite = content.includes(built.folder) || (place.base !== undefined && content.includes(place.base));
      if (!isToRewrite || content.includes(0)) return content;
      const moved = (part: string) => (place.base && base ? part.replaceAll(place.base, () => base) : part);
      return Buffer.from(content.toString('latin1').split(built.folder).map(moved).join(folder), 'latin1');
    });
  }

  markTested(): void {
    if (this.#stored) this.#cache.store.markTested(this.#source, this.#stored);
  }
}
