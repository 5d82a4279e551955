// Shared by the commands that work on a distribution: flags, arguments, progress and Ctrl-C handling.
import { type Command, Option } from 'commander';
import type { Configured } from '../builders/builder.ts';
import { type BuildEvent, type BuildOptions, type Context, createContext } from '../builders/context.ts';
import { withConfigured } from '../builders/folder.ts';
import { withAnchoredSettings } from '../makemaker/attributes/destination-words.ts';
import { cacheRoot, cacheSection } from '../support/cache-folder.ts';
import { Interrupted, UsageError } from '../support/errors.ts';
import { closeStarters } from '../support/starter.ts';
import { allowUndefinedFlag, jobsFlag, launcherFlag } from './build-flags.ts';
import { type DestinationFlags, sortWords, withDestination, withDestinationFlags } from './destination.ts';
import { isInteractive, isTerminal, printProgramOutput } from './output.ts';
import { Progress, type Verbosity } from './progress.ts';
import { tuneForManyBuilds } from './v8-tuning.ts';

export { sortWords };

export type BuildFlags = Verbosity &
  DestinationFlags &
  Omit<BuildOptions, 'arguments' | 'fs' | 'env' | 'signal' | 'onEvent'>;

/** After this many releases, the code of every stage except the install has been loaded. */
const MANY_BUILDS = 10;
const STOPPING_SIGNALS = ['SIGHUP', 'SIGINT', 'SIGTERM'] as const;

export function withConfigureFlags(command: Command): Command {
  return withDestinationFlags(command)
    .argument('[words...]')
    .option('--perl <path>', 'the perl to build for, or "bundled" (default: the first on PATH)')
    .option('--target-config <file>', 'build for the perl that `modmake config --json` described in this file')
    .option('--build-dir <dir>', 'build in this folder, and write nothing to the source')
    .addOption(new Option('--xsubpp <which>', 'the XS translator').choices(['modmake', 'system']))
    .addOption(launcherFlag())
    .option('--hide-symbols', 'export only the symbols that perl needs from each compiled library')
    .option('--no-hide-symbols', 'undo an earlier --hide-symbols')
    .option('-v, --verbose', 'show every step and command')
    .option('-q, --quiet', 'show only warnings and errors');
}

export function withBuildFlags(command: Command): Command {
  return withConfigureFlags(command)
    .addOption(jobsFlag())
    .option('--explain', 'say why each step runs')
    .option('--compile-commands', 'write compile_commands.json, for clangd')
    .addOption(allowUndefinedFlag());
}

export function oneFolder(paths: readonly string[]): string {
  if (paths.length <= 1) return paths[0] ?? '.';
  throw new UsageError(`this command takes one folder, not ${paths.join(' and ')}`, 'settings are written KEY=VALUE');
}

/** The first signal stops the child processes and lets the command clean up. A second signal exits at once. */
function stopOnSignals(): AbortSignal {
  const stopper = new AbortController();
  for (const name of STOPPING_SIGNALS) {
    process.on(name, () => {
      const interruption = new Interrupted(name);
      if (stopper.signal.aborted) process.exit(interruption.status);
      stopper.abort(interruption);
    });
  }
  process.getBuiltinModule('node:events').setMaxListeners(0, stopper.signal);
  return stopper.signal;
}

/** Returns an event listener that tunes V8 once the run turns out to have many releases. */
function tuningForMany(): (event: BuildEvent) => void {
  let count = 0;
  return (event) => {
    const counts = event.kind === 'release-ended' || (event.kind === 'release' && event.doing === 'configuring');
    if (counts && ++count === MANY_BUILDS) void import('../install/install.ts').then(tuneForManyBuilds);
  };
}

/** Runs a command's work with progress on standard error. */
export async function runBuilding(
  flags: BuildFlags,
  settings: readonly string[],
  work: (context: Context, progress: Progress) => Promise<void>,
): Promise<void> {
  const progress = new Progress(flags);
  const signal = stopOnSignals();
  const options = {
    ...flags,
    arguments: withDestination(flags, settings),
    env: withAnchoredSettings(process.env),
    signal,
  };
  const cache = flags.cache === false ? undefined : cacheRoot(options.env);
  const noteForTuning = tuningForMany();
  const context: Context = {
    ...createContext(options),
    report(event) {
      noteForTuning(event);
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
  work: (context: Context, configured: Configured) => Promise<string>,
): void {
  withConfigureFlags(command)
    .usage('[DIR] [KEY=VALUE]... [options]')
    .addHelpText('after', `\nExample:\n  ${example}`)
    .action((words: string[], flags: BuildFlags) => {
      const { paths, settings } = sortWords(words);
      return runBuilding(flags, settings, async (context, progress) => {
        progress.summary(await withConfigured(context, oneFolder(paths), work));
      });
    });
}
