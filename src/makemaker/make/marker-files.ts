// Modules and manual pages are not make targets: one marker file, such as pm_to_blib, stands for a whole group.
// This reads each marker's files from a Makefile written by any version of modmake.
import { resolve } from 'node:path';
import type { FileSystem } from '../../fs/file-system.ts';
import { isFile, readText } from '../../fs/files.ts';
import type { Environment } from '../../support/process.ts';
import { splitShellWords } from '../../support/shell.ts';
import { MakefileText, NeedsMake } from './reader.ts';

/** Absolute paths. */
export interface MarkerGroup {
  marker: string;
  files: string[];
}

/** Each command of a target, split into shell words. A command that only make can expand is skipped. */
function commandsOf(makefile: MakefileText, target: string): string[][] {
  const lines = makefile.rules.filter(({ targets }) => targets.trim() === target).flatMap(({ recipe }) => recipe);
  return lines.flatMap((line) => {
    try {
      return [splitShellWords(makefile.expand(line).replace(/^[@+\s-]+/, ''))];
    } catch (error) {
      if (error instanceof NeedsMake) return [];
      throw error;
    }
  });
}

/** The second path of each pair that a `modmake step` is given. */
function destinations(words: string[], step: string): string[] {
  const start = words.findIndex((word, index) => word === step && words[index - 1] === 'step');
  if (start < 0) return [];
  const end = words.indexOf('&&', start);
  const paths = words.slice(start + 1, end < 0 ? undefined : end).filter((word) => !word.startsWith('--'));
  return paths.filter((_, index) => index % 2 === 1);
}

/** The markers of the folder's Makefile, and of the Makefiles in the subdirectories that it builds. */
export function readMarkerGroups(fs: FileSystem, folder: string, name: string, env: Environment): MarkerGroup[] {
  const found: MarkerGroup[] = [];
  const folders = new Set([folder]);
  for (const here of folders) {
    if (!isFile(fs, resolve(here, name))) continue;
    const makefile = new MakefileText(readText(fs, resolve(here, name)), env);
    const add = (marker: string, files: string[]) =>
      found.push({ marker: resolve(here, marker), files: files.map((file) => resolve(here, file)) });
    for (const words of commandsOf(makefile, 'pm_to_blib')) add('pm_to_blib', destinations(words, 'copy'));
    for (const words of commandsOf(makefile, 'manifypods')) {
      const marker = words.find((word) => word.includes('/.pages-') && word.endsWith(';'));
      if (marker) add(marker.slice(0, -1), destinations(words, 'pages'));
    }
    for (const [command, below] of commandsOf(makefile, 'subdirs')) {
      if (command === 'cd' && below) folders.add(resolve(here, below));
    }
  }
  return found;
}
