// Parsing perl.h takes most of the time of compiling a small XS file. With a precompiled header, GCC skips that and
// produces the same object file.
import { basename, dirname, join, resolve } from 'node:path';
import { formatDepfile, parseDepfile } from '../../build/depfile.ts';
import { digestOf, stampOf } from '../../build/stamps.ts';
import type { FileSystem } from '../../fs/file-system.ts';
import { ignoringErrors, isFile, isInside, UNREACHABLE } from '../../fs/files.ts';
import { fromBytes } from '../../support/bytes.ts';
import { ModmakeError } from '../../support/errors.ts';
import { memoize } from '../../support/memoize.ts';
import type { ActionSite } from '../actions/action-site.ts';
import { headerRecipe } from './recipe.ts';
import { StoredHeader } from './store.ts';

export interface Compile {
  argv: readonly string[];
  /** The path of `argv[0]`. */
  compiler: string;
  depfile: string;
}

const SOURCE_START_BYTES = 16 * 1024;
const STEERING_VARIABLES = ['CPATH', 'C_INCLUDE_PATH', 'GCC_EXEC_PREFIX', 'COMPILER_PATH'];
const SEARCHED_FIRST = '/usr/local/include';

const storedIn = memoize((folder) => new StoredHeader(folder));

/** Whether a file in this folder could be found in place of one of the system's headers. */
function hidesAny(fs: FileSystem, folder: string, headers: readonly string[]): boolean {
  const names = new Set(ignoringErrors(UNREACHABLE, () => fs.readDirectory(folder))?.map(({ name }) => name));
  return headers.some((header) => {
    const parts = header.split('/');
    const rivals = parts.flatMap((part, index) => (names.has(part) ? join(folder, ...parts.slice(index)) : []));
    return rivals.some((rival) => rival !== header && isFile(fs, rival));
  });
}

async function succeeds(site: ActionSite, argv: readonly string[]): Promise<boolean> {
  try {
    await site.run(argv);
    return true;
  } catch (error) {
    if (error instanceof ModmakeError && error.code === 'step-failed') return false;
    throw error;
  }
}

async function headerFor(site: ActionSite, { argv, compiler }: Compile, cache: string) {
  const { fs, folder, env } = site;
  const realCompiler = fs.realPath(compiler);
  const source = argv.find((word) => /^[^-].*\.c$/.test(word));
  const isPlainGcc = /\bgcc(?:-[\d.]+)?$/.test(basename(realCompiler)) && !STEERING_VARIABLES.some((name) => env[name]);
  if (!isPlainGcc || !source || !isFile(fs, resolve(folder, source))) return undefined;
  const words = argv.slice(1).filter((word) => word !== source);
  const recipe = headerRecipe(words, fs.readStart(resolve(folder, source), SOURCE_START_BYTES));
  if (!recipe) return undefined;

  const searched = recipe.includeFolders.map((path) => resolve(folder, path));
  const holdsPerls = (path: string) => ['EXTERN.h', 'perl.h'].some((name) => isFile(fs, join(path, name)));
  const [core, ...rivals] = new Set([dirname(resolve(folder, source)), ...searched].filter(holdsPerls));
  // The `-I` path must be written exactly as `core`, because it goes into the object's debugging information.
  if (!core || rivals.length > 0 || recipe.includeFolders[searched.indexOf(core)] !== core) return undefined;

  const command = [compiler, ...recipe.flags, `-I${core}`];
  const stored = storedIn(join(cache, digestOf(JSON.stringify([command, realCompiler, stampOf(fs, realCompiler)]))));
  const sources = await stored.sources((more) => succeeds(site, [...command, ...more]));
  const ofSystem = sources?.filter((path) => !isInside(path, core)) ?? [];
  const isHidden = [...searched, SEARCHED_FIRST].some((path) => path !== core && hidesAny(fs, path, ofSystem));
  return sources && !isHidden ? { folder: stored.folder, sources } : undefined;
}

/** Returns false if the file was not compiled, even after an error. The plain command then runs, and reports errors. */
export async function compileWithPrecompiledHeader(
  site: ActionSite,
  compile: Compile,
  cache: string,
): Promise<boolean> {
  const header = await headerFor(site, compile, cache);
  const [program = '', ...words] = compile.argv;
  if (!header || !(await succeeds(site, [program, `-I${header.folder}`, ...words]))) return false;
  // In the depfile, list the real headers instead of the files in the cache.
  const listing = resolve(site.folder, compile.depfile);
  const read = parseDepfile(fromBytes(site.fs.readFile(listing))).filter((path) => !isInside(path, header.folder));
  site.fs.writeFile(listing, formatDepfile([...new Set([...read, ...header.sources])]));
  return true;
}
