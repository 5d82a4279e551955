// Shared by the commands that work on a distribution: flags, arguments, progress and Ctrl-C handling.
import { type Command, Option } from 'commander';
import type { ConfiguredBuild } from '../builders/builder.ts';
import { type BuildContext, type BuildEvent, type BuildOptions, createContext } from '../builders/context.ts';
import { withConfigured } from '../builders/folder.ts';
import { withAbsolutePerlMmOpt } from '../makemaker/attributes/destination-arguments.ts';
import { cacheRoot, cacheSection } from '../support/cache-folder.ts';
import { Interrupted, UsageError } from '../support/errors.ts';
import { closeStarters } from '../support/starter.ts';
import { allowUndefinedFlag, jobsFlag, launcherFlag, quietFlag, verboseFlag } from './flags/build-flags.ts';
import {
  type DestinationFlags,
  splitArguments,
  withDestination,
  withDestinationFlags,
} from './flags/destination-flags.ts';
import { isInteractive, isTerminal, printProgramOutput } from './report/output.ts';
import { Progress, type Verbosity } from './report/progress.ts';
import { tuneForManyBuilds } from './v8-tuning.ts';

export { splitArguments };

export type BuildFlags = Verbosity &
  DestinationFlags &
  Omit<BuildOptions, 'arguments' | 'fs' | 'env' | 'signal' | 'onEvent'>;

/** After this many releases, the code of every stage except the install has been loaded. */
const MANY_BUILDS = 10;
const STOPPING_SIGNALS = ['SIGHUP', 'SIGINT', 'SIGTERM'] as const;

export function withConfigureFlags(command: Command): Command {
  return withDestinationFlags(command)
    .argument('[args...]')
    .option('--perl <path>', 'the perl to build for, or "bundled" (default: the first on PATH)')
    .option('--target-config <file>', 'build for the perl that `modmake config --json` described in this file')
    .option('--build-dir <dir>', 'build in this folder, and write nothing to the source')
    .addOption(new Option('--xsubpp <which>', 'the XS translator').choices(['modmake', 'system']))
    .addOption(launcherFlag())
    .option('--hide-symbols', 'export only the symbols that perl needs from each compiled library')
    .option('--no-hide-symbols', 'undo an earlier --hide-symbols')
    .addOption(verboseFlag())
    .addOption(quietFlag());
}

export function withBuildFlags(command: Command): Command {
  return withConfigureFlags(command)
    .addOption(jobsFlag())
    .option('--explain', 'say why each step runs')
    .option('--compile-commands', 'write compile_commands.json, for clangd')
    .addOption(allowUndefinedFlag());
}

export function singleFolder(paths: readonly string[]): string {
  if (paths.length <= 1) return paths[0] ?? '.';
  throw new UsageError(`this command takes one folder, not ${paths.join(' and ')}`, 'settings are written KEY=VALUE');
}

/** The first signal stops the child processes and lets the command clean up. A second signal exits at once. */
function stopOnSignals(): AbortSignal {
  const controller = new AbortController();
  for (const name of STOPPING_SIGNALS) {
    process.on(name, () => {
      const interruption = new Interrupted(name);
      if (controller.signal.aborted) process.exit(interruption.status);
      controller.abort(interruption);
    });
  }
  process.getBuiltinModule('node:events').setMaxListeners(0, controller.signal);
  return controller.signal;
}

/** Returns an event listener that tunes V8 once the run turns out to have many releases. */
function createTuningListener(): (event: BuildEvent) => void {
  let count = 0;
  return (event) => {
    const counts = event.kind === 'release-ended' || (event.kind === 'release' && event.doing === 'configuring');
    if (counts && ++count === MANY_BUILDS) void import('../install/install.ts').then(tuneForManyBuilds);
  };
}

/** Runs a command's work with progress on standard error. */
export async function runBuildCommand(
  flags: BuildFlags,
  settings: readonly string[],
  work: (context: BuildContext, progress: Progress) => Promise<void>,
): Promise<void> {
  const progress = new Progress(flags);
  const signal = stopOnSignals();
  const options = {
    ...flags,
    arguments: withDestination(flags, settings),
    env: withAbsolutePerlMmOpt(process.env),
    signal,
  };
  const cache = flags.cache === false ? undefined : cacheRoot(options.env);
  const tuningListener = createTuningListener();
  const context: BuildContext = {
    ...createContext(options),
    report(event) {
      tuningListener(event);
      progress.show(event);
    },
    echo: flags.quiet ? undefined : printProgramOutput,
    interactive: isInteractive(),
    headerCache: cache && cacheSection(cache, 'headers'),
    isVerbose: flags.verbose,
    pipedAnswers: !isTerminal(0),
  };
  try {
    await work(context, progress);
    signal.throwIfAborted();
  } catch (error) {
    throw signal.aborted ? signal.reason : error;
  } finally {
    progress.close();
    await closeStarters();
  }
}

export function nameAndVersion({ module, version }: { module: string; version: string }): string {
  return `${module} ${version}`.trimEnd();
}

/** Defines a command that configures one folder and then runs `work`, which returns the summary line. */
export function defineFolderCommand(
  command: Command,
  example: string,
  work: (context: BuildContext, configured: ConfiguredBuild) => Promise<string>,
): void {
  withConfigureFlags(command)
    .usage('[DIR] [KEY=VALUE]... [options]')
    .addHelpText('after', `\nExample:\n  ${example}`)
    .action((args: string[], flags: BuildFlags) => {
      const { paths, settings } = splitArguments(args);
      return runBuildCommand(flags, settings, async (context, progress) => {
        progress.summary(await withConfigured(context, singleFolder(paths), work));
      });
    });
}
