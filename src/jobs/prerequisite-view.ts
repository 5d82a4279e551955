// What a job can load from its prerequisites: their finished build folders, which no longer change.
import { join } from 'node:path';
import type { FinishedBuild } from '../builders/builder.ts';
import type { BuildContext } from '../builders/context.ts';
import type { SearchPaths } from '../builders/target-library.ts';
import type { InputObserver } from '../cache/fingerprint.ts';
import { filesBelow, isFile } from '../fs/files.ts';
import type { InstallTree } from '../install/install.ts';
import { LIBRARY_ROLES, PROGRAM_ROLES, treesOf } from './built-files.ts';
import { isBuilt, type JobNode, providersFor, type Stage, transitiveDependencies } from './graph.ts';
import { fileOfModule, type InstalledModules } from './installed-modules.ts';
import { type ModuleView, writeFiles } from './release-cache.ts';
import type { ReleaseJob } from './release-job.ts';
import type { ScratchSpace } from './scratch-space.ts';

export interface PrerequisiteViewOptions {
  context: BuildContext;
  installed: InstalledModules;
  target: SearchPaths;
  /** If false, a job sees the target only if one of its dependencies is already installed there. */
  alwaysSeesTarget: boolean;
  /** Returns the hash for an input named `file PATH`. */
  observeFile: InputObserver | undefined;
  space: ScratchSpace;
  jobOf(node: JobNode): ReleaseJob;
}

export class PrerequisiteView {
  readonly #options: PrerequisiteViewOptions;
  readonly #loadable = new Map<JobNode, InstallTree[]>();
  readonly #hashes = new Map<JobNode, Map<string, string>>();

  constructor(options: PrerequisiteViewOptions) {
    this.#options = options;
  }

  get targetLibraries(): readonly string[] {
    return this.#options.target.libraries;
  }

  /** The trees that have files to load or run. A build from the cache is written out when it is first needed. */
  #loadableTrees(node: JobNode): InstallTree[] {
    const known = this.#loadable.get(node);
    if (known) return known;
    const { context, jobOf, space } = this.#options;
    const { built, isPacked } = jobOf(node);
    const hasFiles = ({ files, from }: InstallTree) =>
      files ? files.length > 0 : filesBelow(context.fs, from).some((name) => !name.endsWith('.exists'));
    const wanted = (built ? treesOf(built) : []).filter(({ role }) =>
      [...LIBRARY_ROLES, ...PROGRAM_ROLES].includes(role),
    );
    const trees = wanted.filter(hasFiles).map((tree) => {
      if (!isPacked) return tree;
      const from = space.newFolder();
      writeFiles(context, from, tree.files ?? []);
      return { ...tree, from };
    });
    this.#loadable.set(node, trees);
    return trees;
  }

  #providersOf(node: JobNode, stage: Stage): { providers: JobNode[]; seesTarget: boolean } {
    const { alwaysSeesTarget } = this.#options;
    const providers = providersFor(node, stage).filter(isBuilt);
    return { providers, seesTarget: alwaysSeesTarget || providers.some((provider) => provider.isKept) };
  }

  searchPathsOf(node: JobNode, stage: Stage, target = this.#options.target): SearchPaths {
    const { providers, seesTarget } = this.#providersOf(node, stage);
    const trees = providers.flatMap((provider) => this.#loadableTrees(provider));
    const foldersOf = (roles: typeof LIBRARY_ROLES) =>
      trees.filter(({ role }) => roles.includes(role)).map(({ from }) => from);
    return {
      libraries: [...foldersOf(LIBRARY_ROLES), ...(seesTarget ? target.libraries : [])],
      programFolders: [...foldersOf(PROGRAM_ROLES), ...(seesTarget ? target.programFolders : [])],
    };
  }

  #hashIn(provider: JobNode, file: string): string | undefined {
    const { context, jobOf, observeFile } = this.#options;
    const { built } = jobOf(provider);
    const trees = (built ? treesOf(built) : []).filter(({ role }) => LIBRARY_ROLES.includes(role));
    if (!trees.every(({ files }) => files)) {
      const path = trees.map(({ from }) => join(from, file)).find((candidate) => isFile(context.fs, candidate));
      return path && observeFile?.(`file ${path}`);
    }
    const hashes =
      this.#hashes.get(provider) ??
      new Map(trees.flatMap(({ files = [] }) => files.map(({ name, sha256 }) => [name, sha256])));
    this.#hashes.set(provider, hashes);
    return hashes.get(file);
  }

  /** A dependency's main module has its version, so it represents the modules that were not required by name. */
  #modulesUsed(node: JobNode, stage: Stage): string[] {
    const { jobOf } = this.#options;
    const { configureRequires, prerequisites } = jobOf(node);
    const loadsRuntime = stage === 'build' && node.buildLoadsPrerequisites;
    const declared =
      stage === 'build' ? { ...prerequisites.build, ...(loadsRuntime && prerequisites.runtime) } : configureRequires;
    const dependencies = transitiveDependencies(node, [stage === 'build' ? 'build' : 'configure']);
    const mainModules = dependencies.map(({ provider }) => provider.release.distribution.replaceAll('-', '::'));
    return [...Object.keys(declared), ...dependencies.map(({ module }) => module), ...mainModules].filter((name) =>
      /^[\w:]+$/.test(name),
    );
  }

  /** A module's input is the hash of its file, which is the same whether the module was just built or is installed. */
  async modulesOf(node: JobNode, stage: Stage, asked: readonly string[]): Promise<ModuleView> {
    const { installed, observeFile } = this.#options;
    const { providers, seesTarget } = this.#providersOf(node, stage);
    const used = this.#modulesUsed(node, stage);
    const seen = new Map<string, string>();
    for (const module of new Set([...used, ...asked])) {
      const file = fileOfModule(module);
      const provider = providers.find((candidate) => this.#hashIn(candidate, file));
      const path = provider ? undefined : await installed.fileLoadedFor(module, seesTarget);
      seen.set(
        `module ${module}`,
        (provider ? this.#hashIn(provider, file) : path && observeFile?.(`file ${path}`)) ?? '',
      );
    }
    return { used, observe: (name) => seen.get(name) ?? '' };
  }

  async withFinalPaths(node: JobNode, built: FinishedBuild): Promise<FinishedBuild> {
    const { providers } = this.#providersOf(node, 'build');
    const moves = providers.flatMap((provider) => {
      const trees = this.#loadableTrees(provider).filter(({ to }) => to);
      // A distribution with compiled parts is installed entirely in the architecture folder.
      const arch = trees.find(({ role }) => role === 'arch')?.to;
      return trees.map(({ from, to, role }) => ({ from, to: role === 'lib' ? (arch ?? to) : to }));
    });
    if (moves.length > 0)
      (await import('./final-paths.ts')).writeFinalPaths(this.#options.context.fs, treesOf(built), moves);
    return built;
  }
}
