// Versions of xsubpp treat some XS differently. We follow the version that the target perl has.
import { resolve } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { ignoringErrors, readForParsing, UNREACHABLE } from '../fs/files.ts';
import { XS_LANGUAGE_VERSION } from './translate-options.ts';

export interface Dialect {
  /** In OUTPUT code, `$type` always has `::` replaced by `__`, even inside a string. */
  outputTypeIsForC: boolean;
  /** A generated prototype has exactly one symbol for each argument. A typemap's third column can set that symbol. */
  exactPrototypes: boolean;
  /** Any SV that OUTPUT code assigns to an OUTLIST slot is made mortal, as RETVAL's is. */
  freesOutlistValues: boolean;
  /** Files given with `-typemap` override the typemaps on the search path. */
  namedTypemapsWin: boolean;
}

function dialectOf(version: number): Dialect {
  return {
    outputTypeIsForC: version >= 3.5,
    exactPrototypes: version >= 3.57,
    freesOutlistValues: version >= 3.57,
    namedTypemapsWin: version >= 3.6,
  };
}

function versionIn(fs: FileSystem, path: string, statement: RegExp): number | undefined {
  const text = ignoringErrors(UNREACHABLE, () => readForParsing(fs, path).toString('latin1'));
  const version = text && statement.exec(text)?.[1];
  return version ? Number.parseFloat(version) : undefined;
}

/**
 * Returns the dialect of the ExtUtils::ParseXS in `inc`, or of the XS file's `REQUIRE:` version if that is newer. If
 * ParseXS is not found, returns the newest dialect. `consulted` has the path of ParseXS.pm, if it was found.
 */
export function findDialect(
  fs: FileSystem,
  xsFile: string,
  inc: readonly string[],
): { dialect: Dialect; consulted: string[] } {
  for (const library of inc) {
    const module = resolve(xsFile, '..', library, 'ExtUtils/ParseXS.pm');
    const installed = versionIn(fs, module, /\$VERSION\s*=\s*['"]?(\d+\.\d+)/);
    if (installed === undefined) continue;
    const required = versionIn(fs, xsFile, /^REQUIRE\s*:\s*(\d+\.\d+)/m) ?? 0;
    return { dialect: dialectOf(Math.max(installed, required)), consulted: [module] };
  }
  return { dialect: dialectOf(Number(XS_LANGUAGE_VERSION)), consulted: [] };
}
