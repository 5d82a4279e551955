// The interface of every builder, and the plain data that it returns. A new builder gets a folder beside this file,
// and is chosen in choose-builder.ts.
import type { InstallPlacement } from '../install/types.ts';
import type { BuildStep } from '../makemaker/plan/actions.ts';
import type { BuildContext } from './context.ts';

/** A version range for each module. */
export type VersionRanges = Record<string, string>;

export type BuildPrerequisites = Record<'runtime' | 'build' | 'test', VersionRanges>;

/** Who does the work: modmake itself, make, or the author's `Build` script. */
export type BuildBackend = 'direct' | 'make' | 'Build';

export interface Builder {
  /** Reuses the folder's saved configuration, unless `force` is set or one of its inputs has changed. */
  configure(context: BuildContext, folder: string, force: boolean): Promise<ConfiguredBuild>;
}

/** blib's library folders. */
export interface BlibFolders {
  arch: string;
  lib: string;
}

export interface DistributionIdentity {
  /** The main module, such as `Foo::Bar`. */
  module: string;
  /** Such as `Foo-Bar`. */
  distribution: string;
  version: string;
}

export interface TestOptions {
  /** Run only these test files. Relative to the distribution's folder. */
  files?: readonly string[] | undefined;
  verbose?: boolean | undefined;
}

/** What `modmake plan` shows. */
export interface BuildPlan {
  stages: Record<'build' | 'test' | 'install', { backend: BuildBackend; reason: string }>;
  steps: BuildStep[];
}

/** A source folder that is ready to build. Each stage gets its own context, with the libraries that it may load. */
export interface ConfiguredBuild extends DistributionIdentity {
  folder: string;
  /** What configuring wrote, for the user: `Makefile`, `Build script`. */
  wrote: string;
  prerequisites: BuildPrerequisites;
  plan: BuildPlan;
  /** False if the build runs no program that could load a prerequisite. It can then start before they are built. */
  buildLoadsPrerequisites: boolean;
  /** Fills blib. A direct build returns the number of steps that ran. */
  build(context: BuildContext): Promise<number | undefined>;
  /** Builds what is out of date, and throws unless the tests pass. */
  test(context: BuildContext, options: TestOptions): Promise<void>;
  /** Builds what is out of date, and returns what to install. Writes only in the folder and in `scratch()`. */
  buildForInstall(context: BuildContext, scratch: () => string): Promise<FinishedBuild>;
  clean(context: BuildContext, goal: 'clean' | 'realclean'): Promise<void>;
}

export type { InstallPlacement };

/** The author's own install steps. They run in the build folder after the commit, and write to the real library. */
export interface InstallHook {
  argv: string[];
  env: Record<string, string>;
  /** Why the hook is needed, for the user. */
  reason: string;
}

/** A finished build. The installer and the cache use only this, and do not depend on the builder. */
export interface FinishedBuild extends DistributionIdentity {
  backend: BuildBackend;
  /** The folder that it was built in, which holds MYMETA.json if there is one. */
  folder: string;
  prerequisites: BuildPrerequisites;
  perl: { version: string; archname: string; inc: readonly string[] };
  /** Absent if there is nothing to install. */
  placement?: InstallPlacement;
  hook?: InstallHook;
}
