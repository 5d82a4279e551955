import { JobPool } from '../build/pool.ts';
import type { FileSystem } from '../fs/file-system.ts';
import { NodeFileSystem } from '../fs/node-file-system.ts';
import type { Interpreter, PerlConfig, PerlTarget } from '../perl/interpreter.ts';
import { usableCores } from '../support/cores.ts';
import { perlLibrary } from '../support/package.ts';
import type { Environment } from '../support/process.ts';

export type BuildEvent =
  /** A stage has started. It is shown on a line of its own. */
  | { kind: 'stage'; text: string; reason?: string | undefined }
  | { kind: 'step'; description: string; reason: string; slow: boolean }
  | { kind: 'command'; argv: readonly string[] }
  /** What a program printed. */
  | { kind: 'output'; text: string; hasWarnings?: boolean }
  /** A program is taking a long time. `lastLine` is its last line of output, if any. */
  | { kind: 'waiting'; description: string; lastLine: string }
  | { kind: 'warning'; message: string }
  /** When several releases are built: what one of them is doing. Without `doing`, it is waiting or has finished. */
  | { kind: 'release'; name: string; doing?: string }
  /** When several releases are built: one has finished, and these are all its events. */
  | { kind: 'release-ended'; name: string; events: readonly BuildEvent[]; seconds: number };

/** What `build` and `install` accept, as a library and from the command line. */
export interface BuildOptions {
  /** MakeMaker's KEY=VALUE settings, and any other arguments for Makefile.PL. */
  arguments?: readonly string[] | undefined;
  /** A path, a name on PATH, or `bundled`. */
  perl?: string | undefined;
  /** A file made by `modmake config --json`. */
  targetConfig?: string | undefined;
  /** Build in a copy kept here, and write nothing to the source. */
  buildDir?: string | undefined;
  jobs?: number | undefined;
  xsubpp?: 'system' | 'modmake' | undefined;
  /** The program that compilers run through, or `none`. */
  launcher?: string | undefined;
  hideSymbols?: boolean | undefined;
  compileCommands?: boolean | undefined;
  /** Install a library that has undefined symbols. */
  allowUndefined?: boolean | undefined;
  /** False to neither read nor write the build cache. */
  cache?: boolean | undefined;
  /** False to make no manual pages. */
  manPages?: boolean | undefined;
  /** Choose builders as cpanm and Carton do: a static install, then Build.PL, then Makefile.PL. */
  chooseLikeCpanm?: boolean | undefined;
  fs?: FileSystem | undefined;
  env?: Environment | undefined;
  signal?: AbortSignal | undefined;
  onEvent?: ((event: BuildEvent) => void) | undefined;
}

/** What one distribution's stages share. */
export interface BuildContext {
  /** `installs` is true if the command installs what it builds. */
  options: BuildOptions & { installs?: boolean };
  fs: FileSystem;
  env: Environment;
  signal: AbortSignal | undefined;
  pool: JobPool;
  report(event: BuildEvent): void;
  /** Prints a program's output as it arrives. If set, make and tests share our streams; otherwise they are captured. */
  echo: ((chunk: Uint8Array) => void) | undefined;
  /** Makefile.PL shares our streams, so its prompts read our standard input. */
  interactive: boolean;
  /** Our standard input is a pipe or a file, from which prompts may read. */
  pipedAnswers?: boolean;
  /** The library folders to load prerequisites from: those built in this run, then the target library's. */
  libraries: readonly string[];
  /** The matching script folders, for PATH. */
  programFolders: readonly string[];
  /** The folder was unpacked for this one build, so no state is saved in it, and its sources may be modified. */
  isDisposable?: boolean;
  /** Whether the builder warns about missing prerequisites. False when the solver handles them. */
  checksPrerequisites: boolean;
  /** make's -j. */
  makeJobs: number | undefined;
  /** Also report details, such as the solver's decisions. */
  isVerbose?: boolean | undefined;
  /** The folder for precompiled headers. Without it, none is made or used. */
  headerCache?: string | undefined;
  /** The job slots for running Makefile.PL. */
  configurePool: JobPool;
  /** Caches each perl's `%Config` for the run. */
  configs: Map<string, PerlConfig>;
  /** The target perl from the options, if the run has chosen it once for all its distributions. */
  sharedPerl?: { interpreter: Interpreter; target(): Promise<PerlTarget> } | undefined;
}

export function createContext(options: BuildOptions): BuildContext {
  const jobs = options.jobs ?? usableCores();
  const pool = new JobPool(jobs);
  return {
    options,
    fs: options.fs ?? new NodeFileSystem(),
    // A copy, because every read of process.env is a call into C++.
    env: options.env ?? { ...process.env },
    signal: options.signal,
    pool,
    checksPrerequisites: true,
    makeJobs: options.jobs,
    configurePool: pool,
    configs: new Map(),
    report: options.onEvent ?? (() => {}),
    echo: undefined,
    interactive: false,
    libraries: [],
    programFolders: [],
  };
}

/** The environment for every program that a build starts. Any perl in it finds modmake's MakeMaker first. */
export function childEnvironment({ env, libraries, programFolders }: BuildContext): Environment {
  const inherited = (env.PERL5LIB ?? env.PERLLIB ?? '').split(':').filter((folder) => folder && folder !== perlLibrary);
  return {
    ...env,
    PERL5LIB: [perlLibrary, ...libraries, ...inherited].join(':'),
    ...(programFolders.length > 0 && { PATH: [...programFolders, env.PATH ?? '/usr/bin:/bin'].join(':') }),
    MODMAKE_NODE: process.execPath,
  };
}
