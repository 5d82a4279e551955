// Prepares a source folder for building: picks the build folder, locks it, and configures it with the right builder.
import { join, resolve } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { errorMessage, ModmakeError, systemErrorCode } from '../support/errors.ts';
import type { ConfiguredBuild } from './builder.ts';
import { chooseBuilder } from './choose-builder.ts';
import type { BuildContext } from './context.ts';
import { withFoldersLocked } from './lock-folders.ts';
import { targetLocation, targetSearchPaths } from './target-library.ts';
import { requireRunnableTmpdir } from './temporary-folder.ts';

export function requireFolder({ fs }: BuildContext, path: string): void {
  const kind = fs.stat(path)?.kind;
  if (kind === 'directory') return;
  if (!kind) throw new ModmakeError('no-distribution', 'there is no such folder', { file: path });
  throw new ModmakeError('no-distribution', 'this is a file, not a folder', {
    file: path,
    hint: "give the distribution's folder; only `modmake install` accepts an archive",
  });
}

/**
 * The folder to build in: the source or, with `--build-dir`, its copy.
 * `origin` is the path that the user gave, if the source was unpacked from an archive.
 */
export async function buildFolderFor(context: BuildContext, source: string, origin?: string): Promise<string> {
  const { buildDir } = context.options;
  requireFolder(context, resolve(source));
  if (!buildDir) return context.fs.realPath(resolve(source));
  const { copyToBuildDir } = await import('./build-dir.ts');
  return copyToBuildDir(context.fs, resolve(source), resolve(buildDir), origin);
}

function isReadOnly(fs: FileSystem, folder: string): boolean {
  const trial = join(folder, `.modmake-${process.pid}.tmp`);
  try {
    fs.writeFile(trial, '');
    fs.removeFile(trial);
    return false;
  } catch (error) {
    return ['EACCES', 'EROFS'].includes(systemErrorCode(error) ?? '');
  }
}

/** With `force`, configures even if nothing has changed, and discards the remembered settings. */
export async function configureFolder(context: BuildContext, folder: string, force = false): Promise<ConfiguredBuild> {
  requireRunnableTmpdir(context, folder);
  const builder = await chooseBuilder(context, folder);
  try {
    return await builder.configure(context, folder, force);
  } catch (error) {
    if (context.signal?.aborted || !isReadOnly(context.fs, folder)) throw error;
    throw new ModmakeError('not-writable', errorMessage(error).replace(/^E\w+: /, ''), {
      hint: `if you cannot write to ${folder}, build in another folder with --build-dir DIR`,
      cause: error,
    });
  }
}

/** For single-folder commands: runs `work` with the build folder locked and the target library on the search paths. */
export function inBuildFolder<Result>(
  context: BuildContext,
  source: string,
  work: (context: BuildContext, folder: string) => Promise<Result>,
): Promise<Result> {
  requireFolder(context, resolve(source));
  const { buildDir } = context.options;
  if (buildDir) context.fs.makeDirectory(resolve(buildDir));
  return withFoldersLocked(context, [buildDir ?? source], async (locked) => {
    const folder = await buildFolderFor(locked, source);
    return work({ ...locked, ...(await targetSearchPaths(locked, targetLocation(locked, folder))) }, folder);
  });
}

export function withConfigured<Result>(
  context: BuildContext,
  source: string,
  work: (context: BuildContext, configured: ConfiguredBuild) => Promise<Result>,
  force = false,
): Promise<Result> {
  return inBuildFolder(context, source, async (inner, folder) =>
    work(inner, await configureFolder(inner, folder, force)),
  );
}
