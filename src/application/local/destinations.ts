// A sync installs into one library only. Settings that name another destination are ignored, and a build that would
// still install elsewhere is rejected.
import { join, resolve } from 'node:path';
import type { FinishedBuild } from '../../builders/builder.ts';
import type { BuildContext } from '../../builders/context.ts';
import type { FileSystem } from '../../fs/file-system.ts';
import { filesBelow, isFile, isInside, readText, removeTree } from '../../fs/files.ts';
import { realFolder } from '../../installed/layout.ts';
import { toBytes } from '../../support/bytes.ts';
import { homeFolder } from '../../support/cache-folder.ts';
import { ignoreSystemErrors, ModmakeError } from '../../support/errors.ts';
import type { Environment } from '../../support/process.ts';
import { type Application, syncFolderOf } from '../application.ts';
import { withoutBuildDestinations } from './environment.ts';

/** The text of Module::Build's rc file without its install destinations. Undefined if it sets no destination. */
function filteredBuildRc(fs: FileSystem, env: Environment): string | undefined {
  const home = homeFolder(env);
  const path = env.MODULEBUILDRC ?? (home && join(home, '.modulebuildrc'));
  const text = path && ignoreSystemErrors(() => (isFile(fs, resolve(path)) ? readText(fs, resolve(path)) : undefined));
  // An entry is an action followed by its options, and continues on indented lines.
  const lines = (text ?? '').replace(/#.*/g, '').split(/\n(?=\S)/);
  const entries = lines.map((line) => {
    const [, action, options = ''] = /^\s*(\S*)\s*(.*)$/.exec(line.replaceAll('\n', '')) ?? [];
    return { action, options, rest: withoutBuildDestinations(options) };
  });
  if (entries.every(({ options, rest }) => rest === options)) return undefined;
  return entries.map(({ action, rest }) => (rest ? `${action} ${rest}\n` : '')).join('');
}

/** Call it under `withSyncLock`. The filtered file has a fixed path, because the path is part of the cache key. */
export async function withoutBuildRcDestinations<Result>(
  context: BuildContext,
  application: Application,
  work: (context: BuildContext) => Promise<Result>,
): Promise<Result> {
  const { fs, options } = context;
  const text = filteredBuildRc(fs, context.env);
  if (text === undefined) return work(context);
  const path = join(syncFolderOf(application), 'modulebuildrc');
  const env = { ...context.env, MODULEBUILDRC: text ? path : 'NONE' };
  try {
    if (text) fs.writeFile(path, toBytes(text), 0o600);
    return await work({ ...context, env, options: { ...options, env } });
  } finally {
    removeTree(fs, path);
  }
}

/** Throws if any of these builds would install a file outside the library. */
export function requireInsideLibrary(fs: FileSystem, { local }: Application, builds: readonly FinishedBuild[]): void {
  const contains = (top: string, path: string) => path === top || isInside(path, top);
  const isOutside = (path: string) => !contains(local, path) && !contains(realFolder(fs, local), realFolder(fs, path));
  for (const { distribution, placement } of builds) {
    if (!placement) continue;
    const onDisk = (path: string) => resolve(placement.destdir + path);
    const outsideTrees = placement.trees.filter(({ from, to, files }) => {
      return isOutside(onDisk(to)) && (files?.length ?? filesBelow(fs, from).filter(isInstalled).length) > 0;
    });
    const metadataFiles = [placement.packlist, placement.perllocal?.file].flatMap((path) => path ?? []);
    const outside = [...outsideTrees.map(({ to }) => to), ...metadataFiles].map(onDisk).find(isOutside);
    if (outside === undefined) continue;
    const message = `${distribution} would install into ${outside}, which is outside ${local}; nothing was changed`;
    throw new ModmakeError('outside-library', message, {
      hint: 'that folder is set in its Makefile.PL or Build.PL, or by an argument; change the setting, or install the distribution with `modmake install`',
    });
  }
}

/** The `.exists` files that MakeMaker puts in each folder of blib are not installed. */
function isInstalled(name: string): boolean {
  return !/(?:^|\/)\.exists$/.test(name);
}
