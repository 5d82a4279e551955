// The install destination, as flags and KEY=VALUE arguments. Shared by every command that installs, lists or removes.
import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { type Command, InvalidArgumentError } from 'commander';
import { isArchiveName } from '../../archive/names.ts';
import {
  checkDestinationArguments,
  rejectKeyWithoutValue,
  withAbsoluteDestination,
} from '../../makemaker/attributes/destination-arguments.ts';
import { UsageError } from '../../support/errors.ts';

export interface DestinationFlags {
  lib?: string[];
  /** From `-L`. Only modules in this folder (which is also in `lib`) and core modules count as installed. */
  contained?: string;
  prefix?: string;
  destdir?: string;
}

const SOURCE_MARKER_FILES = ['Makefile.PL', 'Makefile.mjs', 'Build.PL', 'META.json', 'cpanfile'];

function parseFolder(text: string): string {
  if (text.trim() === '') throw new InvalidArgumentError('Give a folder.');
  // If the value is missing, Commander takes the next flag as the value.
  if (text.startsWith('-')) throw new InvalidArgumentError(`Give a folder. For a folder of this name, write ./${text}`);
  return text;
}

export function withDestinationFlags(command: Command, libHelp = 'install below this folder'): Command {
  const addFolder = (text: string, earlier: string[] = []) => [...earlier, parseFolder(text)];
  return command
    .option('-l, --lib <dir>', `${libHelp}; the same as INSTALL_BASE=DIR, also in PERL_MM_OPT`, addFolder)
    .option(
      '-L, --contained <dir>',
      'like --lib, but only this folder and core modules count as installed',
      parseFolder,
    )
    .option('--prefix <dir>', "use perl's own layout below this folder; the same as PREFIX=DIR", parseFolder)
    .option('--destdir <dir>', 'a staging folder, put before every path; the same as DESTDIR=DIR')
    .on('option:contained', (text: string) => {
      command.setOptionValue('lib', addFolder(text, command.getOptionValue('lib')));
    });
}

/** The flags as KEY=VALUE arguments. */
export function destinationSettings({ lib = [], prefix, destdir }: DestinationFlags): string[] {
  const args = [
    ...lib.map((folder) => `INSTALL_BASE=${folder}`),
    ...(prefix === undefined ? [] : [`PREFIX=${prefix}`]),
    ...(destdir === undefined ? [] : [`DESTDIR=${destdir}`]),
  ];
  checkDestinationArguments(args);
  return args.map(withAbsoluteDestination);
}

/** Adds the flags' KEY=VALUE forms to `settings`. An install has one destination, so the two must agree. */
export function withDestination(flags: DestinationFlags, settings: readonly string[]): string[] {
  const fromFlags = destinationSettings(flags);
  const all = [...settings, ...fromFlags.filter((arg) => !settings.includes(arg))];
  for (const kind of [/^(INSTALL_BASE|PREFIX)=/i, /^DESTDIR=/i]) {
    const destinations = [...new Set(all.filter((arg) => kind.test(arg)))];
    if (destinations.length < 2 || !fromFlags.some((arg) => kind.test(arg))) continue;
    throw new UsageError(`two destinations are given: ${destinations.join(' and ')}`, 'give one of them');
  }
  return all;
}

export function isSetting(arg: string): boolean {
  return /^[\w-]*:?=/.test(arg) && !existsSync(arg);
}

/** Separates paths and names from the arguments for Makefile.PL: KEY=VALUE, and flags given after `--`. */
export function splitArguments(args: readonly string[]): { paths: string[]; settings: string[] } {
  const isForScript = (arg: string) => arg.startsWith('-') || isSetting(arg);
  const paths = args.filter((arg) => !isForScript(arg));
  const settings = args.filter(isForScript);
  for (const arg of paths) if (!existsSync(arg)) rejectKeyWithoutValue(arg);
  checkDestinationArguments(settings);
  return { paths, settings: settings.map(withAbsoluteDestination) };
}

function looksLikeDestination(arg: string): boolean {
  if (!existsSync(arg)) return /^(~|\.{0,2}\/)|^[^:]*\/$/.test(arg) && !isArchiveName(arg);
  const isSource = SOURCE_MARKER_FILES.some((name) => existsSync(join(arg, name))) || /\.git\/?$/.test(arg);
  return statSync(arg).isDirectory() && !isSource;
}

/**
 * `splitArguments` for `install`. Rejects a folder that looks like a destination with `--lib` forgotten. Otherwise only
 * that argument would fail, and the others would be installed into the system's folders.
 */
export function splitInstallArguments(args: readonly string[]): { paths: string[]; settings: string[] } {
  const split = splitArguments(args);
  const destination = split.paths.length > 1 && split.paths.find(looksLikeDestination);
  if (!destination) return split;
  const what = existsSync(destination) ? 'contains no distribution' : 'does not exist';
  throw new UsageError(
    `${destination} ${what}, so nothing was installed`,
    `to install into it, write --lib ${destination}`,
  );
}
