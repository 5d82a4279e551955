// Finds a library's undefined symbols by asking the dynamic linker to trace it, which runs none of its code.
import { basename, dirname, join } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { isDirectory, isFile } from '../fs/files.ts';
import { ModmakeError } from '../support/errors.ts';
import { runProcess } from '../support/process.ts';
import type { Context } from './context.ts';
import type { Configuration } from './makefile-pl/configuration.ts';

function librariesBelow(fs: FileSystem, folder: string, ending: string): string[] {
  if (!isDirectory(fs, folder)) return [];
  return fs.readDirectory(folder).flatMap(({ name, kind }) => {
    if (kind === 'directory') return librariesBelow(fs, join(folder, name), ending);
    return name === basename(folder) + ending ? [join(folder, name)] : [];
  });
}

async function undefinedSymbols(context: Context, perl: string, library: string): Promise<string[]> {
  const tracing = {
    LD_TRACE_LOADED_OBJECTS: '1',
    LD_WARN: '1',
    LD_BIND_NOW: '1',
    LD_PRELOAD: `./${basename(library)}`,
  };
  const { stdout, stderr } = await runProcess([perl, '-e', '1'], {
    cwd: dirname(library),
    env: { ...context.env, ...tracing },
  });
  const report = `${stdout}${stderr}`;
  // With a whole library missing from this machine's search path, the list of symbols would mislead.
  if (report.includes('=> not found')) return [];
  const lines = report.matchAll(/^undefined symbol: ([^\s,]+).*\((.*)\)$/gm);
  return [...new Set([...lines].filter(([, , file]) => file === tracing.LD_PRELOAD).map(([, symbol = '']) => symbol))];
}

/** A module may use the symbols of another that it loads first: one of its own, or one that it requires. */
function possibleProviders({ fs, libraries }: Context, configuration: Configuration, ending: string): string[] {
  const { runtime, build } = configuration.prerequisites;
  const below = Object.keys({ ...runtime, ...build }).map((module) => `auto/${module.replaceAll('::', '/')}`);
  const folders = [...libraries, ...configuration.target.inc].flatMap((root) => below.map((path) => join(root, path)));
  return folders.map((folder) => join(folder, basename(folder) + ending)).filter((path) => isFile(fs, path));
}

export async function checkLibrariesLoad(context: Context, configuration: Configuration): Promise<void> {
  const { config, path: perl } = configuration.target;
  // Only glibc's linker can trace.
  if (!config.gnulibc_version || context.options.allowUndefined) return;
  const ending = `.${config.dlext}`;
  const own = librariesBelow(context.fs, join(configuration.libraries[0] ?? '', 'auto'), ending);
  for (const library of own) {
    const symbols = await undefinedSymbols(context, perl, library);
    if (symbols.length === 0) continue;
    const others = [...own.filter((path) => path !== library), ...possibleProviders(context, configuration, ending)];
    const contents = others.map((path) => context.fs.readFile(path));
    const missing = symbols.filter((symbol) => !contents.some((bytes) => bytes.includes(`${symbol}\0`)));
    if (missing.length === 0) continue;
    // Or the next build would find nothing to do, and nothing wrong.
    context.fs.removeFile(library);
    const names = `${missing.slice(0, 5).join(', ')}${missing.length > 5 ? ` and ${missing.length - 5} more` : ''}`;
    throw new ModmakeError('undefined-symbol', `${basename(library)} would fail in perl: undefined symbol ${names}`, {
      hint: 'add its library to LIBS or its object to OBJECT; if another module provides it, pass --allow-undefined',
    });
  }
}
