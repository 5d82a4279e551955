// Authors' scripts compile test programs in TMPDIR and run them. If TMPDIR cannot run programs, the scripts silently
// get wrong answers, so a usable one is found here.
import { dirname, join } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { filesBelow, isDirectory, isFile } from '../fs/files.ts';
import { readMounts } from '../fs/mounts.ts';
import { realFolder } from '../installed/layout.ts';
import { cacheRoot, cacheSection } from '../support/cache-folder.ts';
import { ModmakeError } from '../support/errors.ts';
import {
  enclosingScratchFolder,
  makeScratchFolder,
  type ScratchFolder,
  tryTemporaryFolder,
} from '../support/scratch.ts';
import type { BuildContext } from './context.ts';
import { targetLocation } from './target-library.ts';

const C_SOURCE = /^(?!(?:t|xt|eg|examples?)\/).*\.(?:xs|c|cc|cpp|cxx)$|^alienfile$/;
const SCRIPT = /^[^/]+\.PL$/;
const RUNS_COMPILER = /CheckLib|CheckCompiler|CBuilder|CChecker|AutoConf|\$Config(?:::Config)?\{\W?cc\W?\}/;

function currentTmpdir({ env }: BuildContext): string {
  return env.TMPDIR || process.getBuiltinModule('node:os').tmpdir();
}

/** The cache, then the target library. If the target were noexec, perl could not load XS from it. */
export function fallbackTemporaryFolders(context: BuildContext): string[] {
  const { fs, env, options } = context;
  const cache = options.cache === false ? undefined : cacheRoot(env);
  const { base, destdir } = targetLocation(context);
  const target = base && !destdir && [base, dirname(base)].find((folder) => isDirectory(fs, folder));
  return [...(cache ? [cacheSection(cache, 'tmp')] : []), ...(target ? [target] : [])];
}

/** Runs `work` with a TMPDIR that is writable and can run programs, if there is such a folder. */
export async function withUsableTmpdir<Result>(
  context: BuildContext,
  work: (context: BuildContext) => Promise<Result>,
): Promise<Result> {
  const tmpdir = currentTmpdir(context);
  const { runsPrograms, refusal } = tryTemporaryFolder(tmpdir);
  if (runsPrograms) return work(context);
  let scratch: ScratchFolder;
  try {
    scratch = makeScratchFolder(fallbackTemporaryFolders(context));
  } catch (error) {
    // The work may not need a temporary folder. If it does, it gets the same error then.
    if (error instanceof ModmakeError) return work(context);
    throw error;
  }
  if (refusal && context.env.TMPDIR) {
    const message = `${tmpdir}: cannot make a temporary folder here (${refusal}); using ${dirname(scratch.path)}`;
    context.report({ kind: 'warning', message });
  }
  try {
    return await work({ ...context, env: { ...context.env, TMPDIR: scratch.path } });
  } finally {
    scratch.remove();
  }
}

function needsToRunPrograms(fs: FileSystem, folder: string, isTemporary: boolean): boolean {
  const files = filesBelow(fs, folder);
  if (isTemporary && files.some((name) => C_SOURCE.test(name))) return true;
  const scripts = files.filter((name) => SCRIPT.test(name)).map((name) => join(folder, name));
  return scripts.some((path) => isFile(fs, path) && RUNS_COMPILER.test(fs.readFile(path).toString('latin1')));
}

/** Scripts also compile test programs in the build folder, which only the user can change. */
function warnIfNoexec({ fs, report }: BuildContext, folder: string): void {
  const mounts = readMounts(fs);
  let point = realFolder(fs, folder);
  while (!mounts.has(point) && point !== dirname(point)) point = dirname(point);
  if (!mounts.get(point)?.isNoexec || !needsToRunPrograms(fs, folder, true)) return;
  const message = `${point} is mounted with noexec, so a test program that this build compiles there cannot run; choose a folder on another disk with --build-dir`;
  report({ kind: 'warning', message });
}

/** Refuses a distribution that would be built wrongly because no temporary folder can run programs. */
export function requireRunnableTmpdir(context: BuildContext, folder: string): void {
  const scratch = enclosingScratchFolder(folder);
  if (!scratch) warnIfNoexec(context, folder);
  const temporary = scratch ?? currentTmpdir(context);
  if (tryTemporaryFolder(temporary).runsPrograms) return;
  if (!needsToRunPrograms(context.fs, folder, scratch !== undefined)) return;
  const message = 'this distribution uses the C compiler, and no temporary folder here can run programs';
  throw new ModmakeError('temporary-folder', message, {
    hint: 'set TMPDIR to a writable folder on a disk that is not mounted with noexec',
  });
}
