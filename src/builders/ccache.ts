// Sets ccache's variables so that it gets hits in a temporary build folder, and headers can still be traced.
import { realpathSync } from 'node:fs';
import { basename, join } from 'node:path';
import { isWritable } from '../fs/writable.ts';
import { homeFolder } from '../support/cache-folder.ts';
import { type Environment, findProgram } from '../support/process.ts';
import { enclosingScratchFolder } from '../support/scratch.ts';
import { quoteForShell } from '../support/shell.ts';
import type { BuildContext } from './context.ts';

/**
 * Our value for CCACHE_DISABLE. Header tracing sets SUNPRO_DEPENDENCIES for GCC. With that variable ccache caches
 * nothing, and ccache 4.7 writes no object file. Any script may call ccache, so it is disabled by default, and enabled
 * only for commands whose compiler is known to be ccache.
 */
export const OFF_WHILE_TRACING = 'while-modmake-traces-headers';

/** The file that lists the headers of compiles run through ccache, as make rules. Exists only if ccache was enabled. */
export function ccacheTraceOf(traceFile: string): string {
  return `${traceFile}.ccache`;
}

/** Whether the program is ccache, or a link to it such as /usr/lib/ccache/gcc. */
function isCcache(program: string, env: Environment): boolean {
  const path = program.startsWith('-') ? undefined : findProgram(program, env);
  return path !== undefined && basename(realpathSync(path)) === 'ccache';
}

function ccacheTracingEnvironment({ fs, env }: BuildContext): Environment {
  if (env.CCACHE_DISABLE !== OFF_WHILE_TRACING || !env.CC_PRINT_HEADERS_FILE) return {};
  const trace = ccacheTraceOf(env.CC_PRINT_HEADERS_FILE);
  const script = `${trace}.sh`;
  if (!fs.stat(trace)) {
    fs.writeFile(trace, '');
    fs.writeFile(script, `#!/bin/sh\nexport SUNPRO_DEPENDENCIES=${quoteForShell(trace)}\nexec "$@"\n`, 0o700);
  }
  // ccache splits the prefix at spaces, so a path with a space cannot be used.
  const prefix = script.includes(' ') ? '' : `${script} `;
  return {
    CCACHE_DISABLE: undefined,
    SUNPRO_DEPENDENCIES: undefined,
    // Outside its direct mode ccache runs the preprocessor even for a hit, and that lists the headers.
    CCACHE_DIRECT: undefined,
    CCACHE_NODIRECT: '1',
    CCACHE_PREFIX_CPP: prefix + (env.CCACHE_PREFIX_CPP ?? ''),
  };
}

/** ccache fails every compile if it cannot make its folder, which is in HOME unless a variable names another. */
export function disableUnusableCcache(env: Environment): Environment {
  if (env.CCACHE_DIR || env.CCACHE_CONFIGPATH || env.XDG_CACHE_HOME || !findProgram('ccache', env)) return env;
  const home = homeFolder(env);
  if (home && ['.', '.cache', '.cache/ccache', '.ccache'].some((name) => isWritable(join(home, name)))) return env;
  // ccache needs a folder name even when it is disabled.
  return { ...env, CCACHE_DISABLE: '1', CCACHE_DIR: '/dev/null/ccache' };
}

/** The variables for a program that compiles in `folder`. `compiler` is the compile command, with any launcher. */
export function ccacheEnvironment(context: BuildContext, folder: string, compiler: readonly string[]): Environment {
  const scratch = enclosingScratchFolder(folder);
  if (!scratch || !compiler.some((word) => isCcache(word, context.env))) return {};
  // Keep the folder's name out of ccache's key: it changes in each run, and only ends up in debugging information.
  const anyFolder = { CCACHE_BASEDIR: scratch, CCACHE_HASHDIR: undefined, CCACHE_NOHASHDIR: '1' };
  return { ...anyFolder, ...ccacheTracingEnvironment(context) };
}
