// What every builder offers, and the plain data that it hands on. A new builder gets a folder beside this file,
// and a line in choose-builder.ts.
import type { Placement } from '../install/request.ts';
import type { BuildStep } from '../makemaker/plan/actions.ts';
import type { Context } from './context.ts';

/** A version range for each module. */
export type Ranges = Record<string, string>;

export type Prerequisites = Record<'runtime' | 'build' | 'test', Ranges>;

/** Who does the work: modmake itself, make, or the author's `Build` script. */
export type Backend = 'direct' | 'make' | 'Build';

export interface Builder {
  /** Recalls an earlier configuration of the folder, unless `afresh` or something that it rests on has changed. */
  configure(context: Context, folder: string, afresh: boolean): Promise<Configured>;
}

/** blib's library folders. */
export interface BlibFolders {
  arch: string;
  lib: string;
}

export interface Identity {
  /** The main module, such as `Foo::Bar`. */
  module: string;
  /** Such as `Foo-Bar`. */
  distribution: string;
  version: string;
}

export interface TestChoices {
  /** In place of all the tests. Relative to the distribution's folder. */
  files?: readonly string[] | undefined;
  verbose?: boolean | undefined;
}

/** What `modmake plan` shows. */
export interface BuildPlan {
  stages: Record<'build' | 'test' | 'install', { backend: Backend; reason: string }>;
  steps: BuildStep[];
}

/** A source folder that is ready to build. Each stage gets a context of its own, with what that stage may load. */
export interface Configured extends Identity {
  folder: string;
  /** What configuring wrote, for the user: `Makefile`, `Build script`. */
  wrote: string;
  prerequisites: Prerequisites;
  plan: BuildPlan;
  /** False if building starts no program that could load a prerequisite, and so need not wait for any. */
  buildLoadsPrerequisites: boolean;
  /** Fills blib. Gives the number of steps that ran, where the build is direct. */
  build(context: Context): Promise<number | undefined>;
  /** Builds what is out of date, and throws unless the tests pass. */
  test(context: Context, choices: TestChoices): Promise<void>;
  /** Builds what is out of date, and says what to install. It writes nothing outside the folder and `scratch()`. */
  buildForInstall(context: Context, scratch: () => string): Promise<Built>;
  clean(context: Context, goal: 'clean' | 'realclean'): Promise<void>;
}

export type { Placement };

/** The author's own install rules. They run in the build folder after the commit, against the real tree. */
export interface InstallHook {
  argv: string[];
  env: Record<string, string>;
  /** Why there is one, for the user. */
  reason: string;
}

/** A finished build. The installer and the cache know only this, and nothing of who made it. */
export interface Built extends Identity {
  backend: Backend;
  /** The folder that it was built in, which holds MYMETA.json if there is one. */
  folder: string;
  prerequisites: Prerequisites;
  perl: { version: string; archname: string; inc: readonly string[] };
  /** Absent if there is nothing to install. */
  placement?: Placement;
  hook?: InstallHook;
}
