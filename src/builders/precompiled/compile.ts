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

export interface CompileCommand {
  argv: readonly string[];
  /** The path of `argv[0]`. */
  compiler: string;
  depfile: string;
}

const SOURCE_START_BYTES = 16 * 1024;
const GCC_PATH_VARIABLES = ['CPATH', 'C_INCLUDE_PATH', 'GCC_EXEC_PREFIX', 'COMPILER_PATH'];
const LOCAL_INCLUDE_FOLDER = '/usr/local/include';

const storedIn = memoize((folder) => new StoredHeader(folder));

/** Whether a file in this folder could be found in place of one of the system's headers. */
function shadowsAnyHeader(fs: FileSystem, folder: string, headers: readonly string[]): boolean {
  const names = new Set(ignoringErrors(UNREACHABLE, () => fs.readDirectory(folder))?.map(({ name }) => name));
  return headers.some((header) => {
    const parts = header.split('/');
    const candidates = parts.flatMap((part, index) => (names.has(part) ? join(folder, ...parts.slice(index)) : []));
    return candidates.some((candidate) => candidate !== header && isFile(fs, candidate));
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

async function headerFor(site: ActionSite, { argv, compiler }: CompileCommand, cache: string) {
  const { fs, folder, env } = site;
  const realCompiler = fs.realPath(compiler);
  const source = argv.find((arg) => /^[^-].*\.c$/.test(arg));
  const isPlainGcc = /\bgcc(?:-[\d.]+)?$/.test(basename(realCompiler)) && !GCC_PATH_VARIABLES.some((name) => env[name]);
  if (!isPlainGcc || !source || !isFile(fs, resolve(folder, source))) return undefined;
  const args = argv.slice(1).filter((arg) => arg !== source);
  const recipe = headerRecipe(args, fs.readStart(resolve(folder, source), SOURCE_START_BYTES));
  if (!recipe) return undefined;

  const searched = recipe.includeFolders.map((path) => resolve(folder, path));
  const hasPerlHeaders = (path: string) => ['EXTERN.h', 'perl.h'].some((name) => isFile(fs, join(path, name)));
  const [core, ...otherCores] = new Set([dirname(resolve(folder, source)), ...searched].filter(hasPerlHeaders));
  // The `-I` path must be written exactly as `core`, because it goes into the object's debugging information.
  if (!core || otherCores.length > 0 || recipe.includeFolders[searched.indexOf(core)] !== core) return undefined;

  const command = [compiler, ...recipe.flags, `-I${core}`];
  const stored = storedIn(join(cache, digestOf(JSON.stringify([command, realCompiler, stampOf(fs, realCompiler)]))));
  const sources = await stored.sources((more) => succeeds(site, [...command, ...more]));
  const systemHeaders = sources?.filter((path) => !isInside(path, core)) ?? [];
  const isShadowed = [...searched, LOCAL_INCLUDE_FOLDER].some(
    (path) => path !== core && shadowsAnyHeader(fs, path, systemHeaders),
  );
  return sources && !isShadowed ? { folder: stored.folder, sources } : undefined;
}

/** Returns false if the file was not compiled, even after an error. The plain command then runs, and reports errors. */
export async function compileWithPrecompiledHeader(
  site: ActionSite,
  compile: CompileCommand,
  cache: string,
): Promise<boolean> {
  const header = await headerFor(site, compile, cache);
  const [program = '', ...args] = compile.argv;
  if (!header || !(await succeeds(site, [program, `-I${header.folder}`, ...args]))) return false;
  // In the depfile, list the real headers instead of the files in the cache.
  const depfile = resolve(site.folder, compile.depfile);
  const read = parseDepfile(fromBytes(site.fs.readFile(depfile))).filter((path) => !isInside(path, header.folder));
  site.fs.writeFile(depfile, formatDepfile([...new Set([...read, ...header.sources])]));
  return true;
}
