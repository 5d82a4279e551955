// Where an install goes, as flags and as KEY=VALUE words. Every command that installs, lists or removes takes the same.
import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { type Command, InvalidArgumentError } from 'commander';
import { isArchiveName } from '../archive/names.ts';
import { anchored, checkDestinationWords, refuseBareKey } from '../makemaker/attributes/destination-words.ts';
import { UsageError } from '../support/errors.ts';

export interface DestinationFlags {
  lib?: string[];
  /** `-L` was given: only its folder, which is also in `lib`, and perl's core count as installed. */
  contained?: string;
  prefix?: string;
  destdir?: string;
}

const SIGNS_OF_A_SOURCE = ['Makefile.PL', 'Makefile.mjs', 'Build.PL', 'META.json', 'cpanfile'];

function folderName(text: string): string {
  if (text.trim() === '') throw new InvalidArgumentError('Give a folder.');
  // Commander would take the next flag for the value.
  if (text.startsWith('-')) throw new InvalidArgumentError(`Give a folder, or write ./${text} if that is one.`);
  return text;
}

export function withDestinationFlags(command: Command, libHelp = 'install below this folder'): Command {
  const addFolder = (text: string, earlier: string[] = []) => [...earlier, folderName(text)];
  return command
    .option('-l, --lib <dir>', `${libHelp}; the same as INSTALL_BASE=DIR, also in PERL_MM_OPT`, addFolder)
    .option('-L, --contained <dir>', "as --lib, counting only it and perl's core as installed", folderName)
    .option('--prefix <dir>', "perl's own layout below this folder; the same as PREFIX=DIR", folderName)
    .option('--destdir <dir>', 'a staging folder, put before every path; the same as DESTDIR=DIR')
    .on('option:contained', (text: string) => {
      command.setOptionValue('lib', addFolder(text, command.getOptionValue('lib')));
    });
}

/** The flags as KEY=VALUE words. */
export function destinationSettings({ lib = [], prefix, destdir }: DestinationFlags): string[] {
  const words = [
    ...lib.map((folder) => `INSTALL_BASE=${folder}`),
    ...(prefix === undefined ? [] : [`PREFIX=${prefix}`]),
    ...(destdir === undefined ? [] : [`DESTDIR=${destdir}`]),
  ];
  checkDestinationWords(words);
  return words.map(anchored);
}

/** The settings with those that the flags stand for. An install has one destination, so the two must agree. */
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

/** Parts the paths and names from what is meant for Makefile.PL: KEY=VALUE, and flags given after `--`. */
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

/** `sortWords` for `install`. Taken for a source, a destination would fail alone while the rest went to the system. */
export function sortSources(words: readonly string[]): { paths: string[]; settings: string[] } {
  const sorted = sortWords(words);
  const stray = sorted.paths.length > 1 && sorted.paths.find(isStrayFolder);
  if (!stray) return sorted;
  const what = existsSync(stray) ? 'holds no distribution' : 'does not exist';
  throw new UsageError(`${stray} ${what}, so nothing was installed`, `to install into it, write --lib ${stray}`);
}
