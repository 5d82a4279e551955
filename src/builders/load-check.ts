// Finds a library's undefined symbols by asking the dynamic linker to trace it, which runs none of its code.
import { basename, dirname, join } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { isDirectory, isFile } from '../fs/files.ts';
import { ModmakeError } from '../support/errors.ts';
import { type Environment, runProcess } from '../support/process.ts';
import type { BuildContext } from './context.ts';
import type { MakefileConfiguration } from './makefile-pl/configuration.ts';

function librariesBelow(fs: FileSystem, folder: string, ending: string): string[] {
  if (!isDirectory(fs, folder)) return [];
  return fs.readDirectory(folder).flatMap(({ name, kind }) => {
    if (kind === 'directory') return librariesBelow(fs, join(folder, name), ending);
    return name === basename(folder) + ending ? [join(folder, name)] : [];
  });
}

/** Where to look, and for which perl. */
interface SymbolSearch {
  fs: FileSystem;
  env: Environment;
  perl: string;
  dlext: string;
  /** blib's architecture folder. */
  built: string;
  /** The modules that the distribution requires. `folders` are the libraries to search for them. */
  required: string[];
  folders: readonly string[];
}

async function undefinedSymbols({ env, perl }: SymbolSearch, library: string): Promise<string[]> {
  const tracing = {
    LD_TRACE_LOADED_OBJECTS: '1',
    LD_WARN: '1',
    LD_BIND_NOW: '1',
    LD_PRELOAD: `./${basename(library)}`,
  };
  const { stdout, stderr } = await runProcess([perl, '-e', '1'], {
    cwd: dirname(library),
    env: { ...env, ...tracing },
  });
  const report = `${stdout}${stderr}`;
  // If a whole shared library is missing from this machine's search path, the list of symbols would be misleading.
  if (report.includes('=> not found')) return [];
  const lines = report.matchAll(/^undefined symbol: ([^\s,]+).*\((.*)\)$/gm);
  return [...new Set([...lines].filter(([, , file]) => file === tracing.LD_PRELOAD).map(([, symbol = '']) => symbol))];
}

/** The shared libraries of the required modules. A module may use the symbols of another that it loads first. */
function possibleProviders({ fs, dlext, required, folders }: SymbolSearch): string[] {
  const below = required.map((module) => `auto/${module.replaceAll('::', '/')}`);
  const places = folders.flatMap((root) => below.map((path) => join(root, path)));
  return places.map((place) => join(place, `${basename(place)}.${dlext}`)).filter((path) => isFile(fs, path));
}

/** Yields each library that uses a symbol which nothing defines, with an error message. */
export async function* findBrokenLibraries(search: SymbolSearch): AsyncGenerator<{ library: string; message: string }> {
  const own = librariesBelow(search.fs, join(search.built, 'auto'), `.${search.dlext}`);
  for (const library of own) {
    const symbols = await undefinedSymbols(search, library);
    if (symbols.length === 0) continue;
    const others = [...own.filter((path) => path !== library), ...possibleProviders(search)];
    const contents = others.map((path) => search.fs.readFile(path));
    const missing = symbols.filter((symbol) => !contents.some((bytes) => bytes.includes(`${symbol}\0`)));
    if (missing.length === 0) continue;
    const names = `${missing.slice(0, 5).join(', ')}${missing.length > 5 ? ` and ${missing.length - 5} more` : ''}`;
    yield { library, message: `${basename(library)} would fail in perl: undefined symbol ${names}` };
  }
}

export async function checkLibrariesLoad(context: BuildContext, configuration: MakefileConfiguration): Promise<void> {
  const { config, path: perl, inc } = configuration.target;
  // Only glibc's linker can trace.
  if (!config.gnulibc_version || context.options.allowUndefined) return;
  const { fs, env, libraries } = context;
  const { runtime, build } = configuration.prerequisites;
  const providers = { required: Object.keys({ ...runtime, ...build }), folders: [...libraries, ...inc] };
  const search = { fs, env, perl, dlext: config.dlext ?? '', built: configuration.blib.arch, ...providers };
  for await (const { library, message } of findBrokenLibraries(search)) {
    // Remove it, or the next build would treat it as up to date and skip this check.
    fs.removeFile(library);
    throw new ModmakeError('undefined-symbol', message, {
      hint: 'add the library that defines the symbol to LIBS, or the object file to OBJECT; if another module provides the symbol, pass --allow-undefined',
    });
  }
}
