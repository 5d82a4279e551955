// MANIFEST.SKIP: on each line, a Perl regular expression for files that stay out of a release.
import { join, resolve } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { isFile, readText } from '../fs/files.ts';
import { errorMessage, ModmakeError } from '../support/errors.ts';
import { firstWord } from './manifest-file.ts';
import { translatePerlPattern } from './perl-pattern.ts';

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

function readPatterns(fs: FileSystem, folder: string, path: string, seen: Set<string>): RegExp[] {
  if (seen.has(path)) return [];
  seen.add(path);
  const lines = readText(fs, path).split('\n');
  return lines.flatMap((line, index) => {
    const fail = (message: string, hint: string) =>
      new ModmakeError('bad-manifest-skip', message, { file: path, line: index + 1, hint });
    if (line.trimEnd() === '#!include_default') return DEFAULT_PATTERNS;
    const included = /^#!include\s+(\S.*)/.exec(line)?.[1]?.trimEnd();
    if (included) {
      if (isFile(fs, resolve(folder, included))) return readPatterns(fs, folder, resolve(folder, included), seen);
      throw fail(`the included file ${included} is not there`, 'correct the path or remove the line');
    }
    const pattern = firstWord(line.trimStart());
    try {
      return pattern ? translatePerlPattern(pattern) : [];
    } catch (error) {
      const reason = errorMessage(error).replace(/^Invalid regular expression: .*: /s, '');
      const hint = String.raw`each line is a Perl regular expression and not a glob: write \.o$ for *.o`;
      throw fail(`cannot use the pattern ${pattern}: ${reason.toLowerCase()}`, hint);
    }
  });
}

/** Whether a path, relative to the folder, is skipped. The defaults apply when there is no MANIFEST.SKIP. */
export function loadSkipRule(fs: FileSystem, folder: string): (name: string) => boolean {
  const path = join(folder, 'MANIFEST.SKIP');
  const patterns = isFile(fs, path) ? readPatterns(fs, folder, path, new Set()) : DEFAULT_PATTERNS;
  return (name) => ALWAYS_SKIPPED.test(name) || patterns.some((pattern) => pattern.test(name));
}
