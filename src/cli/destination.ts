// The install destination, as flags and KEY=VALUE arguments. Shared by every command that installs, lists or removes.
import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { type Command, InvalidArgumentError } from 'commander';
import { isArchiveName } from '../archive/names.ts';
import { anchored, checkDestinationWords, refuseBareKey } from '../makemaker/attributes/destination-words.ts';
import { UsageError } from '../support/errors.ts';

export interface DestinationFlags {
  lib?: string[];
  /** From `-L`. Only modules in this folder (which is also in `lib`) and core modules count as installed. */
  contained?: string;
  prefix?: string;
  destdir?: string;
}

const SIGNS_OF_A_SOURCE = ['Makefile.PL', 'Makefile.mjs', 'Build.PL', 'META.json', 'cpanfile'];

function folderName(text: string): string {
  if (text.trim() === '') throw new InvalidArgumentError('Give a folder.');
  // If the value is missing, Commander takes the next flag as the value.
  if (text.startsWith('-')) throw new InvalidArgumentError(`Give a folder. For a folder of this name, write ./${text}`);
  return text;
}

export function withDestinationFlags(command: Command, libHelp = 'install below this folder'): Command {
  const addFolder = (text: string, earlier: string[] = []) => [...earlier, folderName(text)];
  return command
    .option('-l, --lib <dir>', `${libHelp}; the same as INSTALL_BASE=DIR, also in PERL_MM_OPT`, addFolder)
    .option('-L, --contained <dir>', 'like --lib, but only this folder and core modules count as installed', folderName)
    .option('--prefix <dir>', "use perl's own layout below this folder; the same as PREFIX=DIR", folderName)
    .option('--destdir <dir>', 'a staging folder, put before every path; the same as DESTDIR=DIR')
    .on('option:contained', (text: string) => {
      command.setOptionValue('lib', addFolder(text, command.getOptionValue('lib')));
    });
}

/** The flags as KEY=VALUE arguments. */
export function destinationSettings({ lib = [], prefix, destdir }: DestinationFlags): string[] {
  const words = [
    ...lib.map((folder) => `INSTALL_BASE=${folder}`),
    ...(prefix === undefined ? [] : [`PREFIX=${prefix}`]),
    ...(destdir === undefined ? [] : [`DESTDIR=${destdir}`]),
  ];
  checkDestinationWords(words);
  return words.map(anchored);
}

/** Adds the flags' KEY=VALUE forms to `settings`. An install has one destination, so the two must agree. */
export function withDestination(flags: DestinationFlags, settings: readonly string[]): string[] {
  const fromFlags = destinationSettings(flags);
  const all = [...settings, ...fromFlags.filter((word) => !settings.includes(word))];
  for (const kind of [/^(INSTALL_BASE|PREFIX)=/i, /^DESTDIR=/i]) {
    const rivals = [...new Set(all.filter((word) => kind.test(word)))];
    if (rivals.length < 2 || !fromFlags.some((word) => kind.test(word))) continue;
    throw new UsageError(`two destinations are given: ${rivals.join(' and ')}`, 'give one of them');
  }
  return all;
}

export function isSetting(word: string): boolean {
  return /^[\w-]*:?=/.test(word) && !existsSync(word);
}

/** Separates paths and names from the arguments for Makefile.PL: KEY=VALUE, and flags given after `--`. */
export function sortWords(words: readonly string[]): { paths: string[]; settings: string[] } {
  const isForScript = (word: string) => word.startsWith('-') || isSetting(word);
  const paths = words.filter((word) => !isForScript(word));
  const settings = words.filter(isForScript);
  for (const word of paths) if (!existsSync(word)) refuseBareKey(word);
  checkDestinationWords(settings);
  return { paths, settings: settings.map(anchored) };
}

function isStrayFolder(word: string): boolean {
  if (!existsSync(word)) return /^(~|\.{0,2}\/)|^[^:]*\/$/.test(word) && !isArchiveName(word);
  const isSource = SIGNS_OF_A_SOURCE.some((name) => existsSync(join(word, name))) || /\.git\/?$/.test(word);
  return statSync(word).isDirectory() && !isSource;
}

/**
 * `splitArguments` for `install`. Rejects a folder that looks like a destination with `--lib` forgotten. Otherwise only
 * that argument would fail, and the others would be installed into the system's folders.
 */
export function sortSources(words: readonly string[]): { paths: string[]; settings: string[] } {
  const sorted = sortWords(words);
  const stray = sorted.paths.length > 1 && sorted.paths.find(isStrayFolder);
  if (!stray) return sorted;
  const what = existsSync(stray) ? 'contains no distribution' : 'does not exist';
  throw new UsageError(`${stray} ${what}, so nothing was installed`, `to install into it, write --lib ${stray}`);
}
