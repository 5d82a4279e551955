import { delimiter, relative, resolve } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { isFile } from '../fs/files.ts';
import { ModmakeError } from '../support/errors.ts';
import type { Environment } from '../support/process.ts';
import type { XsReporter } from './diagnostics.ts';
import type { Dialect } from './dialect.ts';
import { openSource } from './line-reader.ts';
import { parseTypemap, type TypemapEntries } from './typemap-parser.ts';
import { Typemaps } from './typemaps.ts';

const CORE_TYPEMAP = 'ExtUtils/typemap';

const NEARBY_TYPEMAPS = [
  ...['../../../..', '../../..', '../..', '..'].flatMap((up) => [`${up}/lib/${CORE_TYPEMAP}`, `${up}/typemap`]),
  'typemap',
];

export interface TypemapSearch {
  fs: FileSystem;
  /** Messages show file names relative to this folder. */
  cwd: string;
  /** The XS file's folder. */
  folder: string;
  /** The files given with `-typemap`. */
  named: readonly string[];
  /** The target perl's `@INC`. */
  inc: readonly string[];
  dialect: Dialect;
}

/**
 * Works out `@INC` without starting perl. perl/xsubpp passes it in MODMAKE_XS_INC. Otherwise, if perl's own typemap is
 * among the `-typemap` files, PERL5LIB and that typemap's library are enough.
 */
export function inferInc(named: readonly string[], env: Environment): string[] | undefined {
  if (env.MODMAKE_XS_INC) return env.MODMAKE_XS_INC.split('\n');
  const core = named.find((path) => path.startsWith('/') && path.endsWith(`/${CORE_TYPEMAP}`));
  if (core === undefined) return undefined;
  const added = (env.PERL5LIB ?? '').split(delimiter).filter(Boolean);
  return [...added, core.slice(0, -CORE_TYPEMAP.length)];
}

function findNamed({ fs, cwd, folder }: TypemapSearch, name: string): string {
  const path = [resolve(folder, name), resolve(cwd, name)].find((candidate) => fs.stat(candidate));
  if (path) return path;
  throw new ModmakeError('no-typemap', `cannot find the typemap ${name}`, {
    hint: `correct the -typemap option or TYPEMAPS; a relative path starts at ${folder}`,
  });
}

/** Merges the typemaps on the search path. `candidates` is every path that was tried. */
export function loadTypemaps(
  search: TypemapSearch,
  reporter: XsReporter,
): { typemaps: Typemaps; candidates: string[] } {
  const { fs, cwd, folder, named, inc, dialect } = search;
  const given = named.map((name) => findNamed(search, name));
  const standard = [
    ...inc.map((library) => resolve(folder, library, CORE_TYPEMAP)).reverse(),
    ...NEARBY_TYPEMAPS.map((name) => resolve(folder, name)),
  ];
  // Lowest precedence first.
  const candidates = dialect.namedTypemapsWin ? [...standard, ...given] : [...given, ...standard];
  const typemaps = new Typemaps();
  const read = (path: string): TypemapEntries => {
    const name = path.startsWith(`${cwd}/`) ? relative(cwd, path) : path;
    return parseTypemap(openSource(fs, path, name).rest(), reporter);
  };
  // If a file is listed more than once, its last position sets its precedence.
  const distinct = [...new Set(candidates.reverse())].reverse();
  for (const path of distinct) {
    if (isFile(fs, path)) typemaps.addEntries(read(path), { replace: true });
  }
  return { typemaps, candidates: distinct };
}
