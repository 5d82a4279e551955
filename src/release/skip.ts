// MANIFEST.SKIP: on each line, a Perl regular expression for files that stay out of a release.
import { join, resolve } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { isFile, readText } from '../fs/files.ts';
import { namesMatching, type SkipPattern } from '../perl/skip-patterns.ts';
import { ModmakeError } from '../support/errors.ts';
import { firstWord } from './manifest-file.ts';

const ALWAYS_SKIPPED = /(?:^|\/)(?:\.modmake\/|compile_commands\.json$)/;

/** These skip the same files as ExtUtils::Manifest's defaults, so that either tool finds MANIFEST complete. */
const DEFAULT_PATTERNS: readonly RegExp[] = [
  // Version control and hosted testing
  /\b(?:RCS|CVS|SCCS|_darcs)\b|,v$|\B\.(?:svn|git|gitignore)\b|\B\.cvsignore$/,
  /^\.github\b|^\.travis\.yml|^\.?appveyor.yml/,
  // What building, testing and releasing leave
  /\b(?:Makefile|pm_to_blib|pm_to_blib\.ts|blibdirs\.ts|Descrip.MMS|DESCRIP.MMS|descrip.mms)$/,
  /\b(?:Build|Build.bat|Build.COM|BUILD.COM|build.com|_build_params)$/,
  /\b(?:blib|_eumm|_build)\/|\bMakeMaker-\d|\bMANIFEST\.bak|^MYMETA\.|^META_new\.(?:json|yml)/,
  /\b(?:cover_db|covered)\b|\B\.prove$/,
  // What editors and desktops leave
  /[~#]$|\.#|\.(?:old|bak|tmp|rej|i[cC]loud)$|\..*\.sw.?$|\B\.(?:DS_Store|_)/,
];

interface SkipList {
  patterns: SkipPattern[];
  hasDefaults: boolean;
}

function readSkipList(fs: FileSystem, folder: string): SkipList {
  const top = join(folder, 'MANIFEST.SKIP');
  const list: SkipList = { patterns: [], hasDefaults: !isFile(fs, top) };
  // Iterating over a Set also visits the members added during the loop.
  const files = new Set(list.hasDefaults ? [] : [top]);
  for (const file of files) {
    for (const [index, written] of readText(fs, file).split('\n').entries()) {
      const location = { file, line: index + 1 };
      const text = firstWord(written.trimStart());
      const included = /^#!include\s+(\S.*)/.exec(written)?.[1]?.trimEnd();
      if (text) list.patterns.push({ text, ...location });
      if (written.trimEnd() === '#!include_default') list.hasDefaults = true;
      if (!included) continue;
      if (!isFile(fs, resolve(folder, included))) {
        const hint = 'correct the path or remove the line';
        throw new ModmakeError('bad-manifest-skip', `the included file ${included} does not exist`, {
          ...location,
          hint,
        });
      }
      files.add(resolve(folder, included));
    }
  }
  return list;
}

/** Whose pattern skips a file: one that the author wrote, or one of the defaults. */
export type SkipOrigin = 'author' | 'default';

/** Finds the skipped paths among `names`, which are relative to the folder. Without MANIFEST.SKIP, defaults apply. */
export function findSkipped(fs: FileSystem, folder: string, names: readonly string[]): Map<string, SkipOrigin> {
  const { patterns, hasDefaults } = readSkipList(fs, folder);
  const defaults = [ALWAYS_SKIPPED, ...(hasDefaults ? DEFAULT_PATTERNS : [])];
  const skipped = new Map<string, SkipOrigin>();
  for (const name of names) if (defaults.some((pattern) => pattern.test(name))) skipped.set(name, 'default');
  for (const name of namesMatching(patterns, names, 'bad-manifest-skip')) skipped.set(name, 'author');
  return skipped;
}
