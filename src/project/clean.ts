import { join, resolve } from 'node:path';
import { removeTree } from '../fs/files.ts';
import type { Configuration } from './configuration.ts';
import type { Context } from './context.ts';
import { runMake } from './make.ts';

async function removeMatches({ fs }: Context, folder: string, patterns: string[]): Promise<void> {
  const { globSync } = await import('glob');
  // As the shell reads them: no braces, and `**` is only `*`.
  const matches = globSync(patterns, { cwd: folder, nobrace: true, noglobstar: true, noext: true });
  for (const path of matches.map((match) => resolve(folder, match))) {
    if (path !== folder) removeTree(fs, path);
  }
}

export async function clean(
  context: Context,
  configuration: Configuration,
  goal: 'clean' | 'realclean',
): Promise<void> {
  if (configuration.needsMake[goal]) return runMake(context, configuration, { goal });
  for (const plan of configuration.cleaning.toReversed()) {
    const folder = join(configuration.folder, plan.cwd);
    await removeMatches(context, folder, goal === 'clean' ? plan.clean : [...plan.clean, ...plan.realclean]);
    const makefile = join(folder, plan.makefile);
    if (context.fs.lstat(makefile)) context.fs.rename(makefile, join(folder, plan.oldMakefile));
  }
}
