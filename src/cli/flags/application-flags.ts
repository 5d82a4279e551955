// Flags and arguments shared by the application commands. A no-op sync loads this file, so it imports no builder.
import { type Command, InvalidArgumentError } from 'commander';
import { findApplication } from '../../application/application.ts';
import { type ApplicationContext, perlOnDemand } from '../../application/application-files.ts';
import type { SyncRequest } from '../../application/sync-types.ts';
import type { BuildOptions } from '../../builders/context.ts';
import { NodeFileSystem } from '../../fs/node-file-system.ts';
import { expandHome } from '../../support/cache-folder.ts';
import { UsageError } from '../../support/errors.ts';
import type { Verbosity } from '../report/progress.ts';
import { allowUndefinedFlag, jobsFlag, launcherFlag, quietFlag, verboseFlag } from './build-flags.ts';
import { type DestinationFlags, splitArguments, withDestination, withDestinationFlags } from './destination-flags.ts';
import { type MirrorFlags, withMirrorFlags } from './mirror-flags.ts';

export interface ApplicationFlags extends DestinationFlags, Verbosity, MirrorFlags, Pick<BuildOptions, 'perl'> {
  cpanfile?: string;
  json?: boolean;
}

export interface SyncFlags
  extends ApplicationFlags,
    Pick<SyncRequest, 'frozen' | 'without' | 'test' | 'keepGoing' | 'exact' | 'dryRun'> {
  /** False under --no-sync. */
  sync?: boolean;
}

function addNames(text: string, earlier: string[] = []): string[] {
  const names = text.split(',').map((name) => name.trim());
  if (names.includes('')) throw new InvalidArgumentError('Give a phase or a feature.');
  return [...earlier, ...names];
}

export function withCpanfileFlag(command: Command): Command {
  return command.option('--cpanfile <file>', 'the cpanfile (default: the nearest in this folder or above)');
}

export function withPerlFlag(command: Command): Command {
  return command.option('--perl <path>', 'the perl that the application is for (default: the first on PATH)');
}

export function withLockFlags(command: Command): Command {
  for (const option of withDestinationFlags(withCpanfileFlag(command)).options) {
    if (option.long === '--lib')
      option.description = 'use this folder instead of local/; the same as -L and INSTALL_BASE=DIR';
    if (['--contained', '--prefix', '--destdir'].includes(option.long ?? '')) option.hideHelp();
  }
  return withMirrorFlags(withPerlFlag(command))
    .addOption(jobsFlag())
    .addOption(launcherFlag())
    .option('--dry-run', 'show what would change')
    .option('--json', 'print the changes as JSON')
    .addOption(verboseFlag())
    .addOption(quietFlag());
}

export function withSyncFlags(command: Command): Command {
  return withLockFlags(command)
    .option('--without <name>', 'leave a phase or a feature out of local/; repeat it for several', addNames)
    .option('--test', 'run the tests of what is built, and install only if they pass')
    .option('--keep-going', 'after a failure, install everything that does not depend on the failed release')
    .option('--exact', 'remove every unneeded distribution, even from a shared library folder')
    .option('--explain', 'show the reason for each cache hit or miss')
    .option('--man-pages', 'make manual pages for what is built')
    .addOption(allowUndefinedFlag());
}

/** For the commands that change the cpanfile or the lockfile. */
export function withEditFlags(command: Command): Command {
  return withSyncFlags(command).option('--no-sync', 'change the lockfile, but not local/');
}

export interface ApplicationInvocation {
  appContext: ApplicationContext;
  names: string[];
  /** KEY=VALUE arguments for every build. */
  settings: string[];
}

export function parseInvocation(
  args: readonly string[],
  flags: ApplicationFlags,
  mayBeNew = false,
): ApplicationInvocation {
  const split = splitArguments(args);
  const all = withDestination(flags, split.settings);
  const isBase = (word: string) => /^INSTALL_BASE=/i.test(word);
  const unsupported = all.find((word) => /^(PREFIX|DESTDIR|LIB|INSTALL\w+)=./i.test(word) && !isBase(word));
  if (unsupported)
    throw new UsageError(
      `${unsupported} cannot be used, because an application is installed into one folder`,
      'choose that folder with --lib DIR',
    );
  const { env } = process;
  const base = all.findLast(isBase)?.replace(/^\w+=/, '');
  const lib = base && expandHome(base, env);
  const fs = new NodeFileSystem();
  const application = findApplication(fs, '.', env, { cpanfile: flags.cpanfile, lib }, mayBeNew);
  const appContext = { application, fs, env, signal: undefined, interpreter: perlOnDemand(flags.perl) };
  return { appContext, names: split.paths, settings: all.filter((word) => !isBase(word)) };
}

export function rejectNames(args: readonly string[], command: string): void {
  const [word] = splitArguments(args).paths;
  if (word === undefined) return;
  const isPath = /^[.~]|\//.test(word);
  const hint = isPath
    ? 'choose another application with --cpanfile FILE'
    : `to add a module, run \`modmake add ${word}\``;
  throw new UsageError(`${command} does not take a module name or path, but got ${word}`, hint);
}

export function syncOptionsFrom(flags: SyncFlags): SyncRequest {
  const { frozen, without, test, keepGoing, exact, dryRun, offline, perl, mirror: mirrors } = flags;
  return { frozen, without, test, keepGoing, exact, dryRun, offline, perl, mirrors, lockOnly: flags.sync === false };
}
