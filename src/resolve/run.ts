// Resolves, fetches and builds a goal. Nothing is installed here: commit.ts does that with what comes out.
import { resolve } from 'node:path';
import { JobPool } from '../build/pool.ts';
import type { Context } from '../builders/context.ts';
import { withFoldersLocked } from '../builders/folder-lock.ts';
import { isDirectory } from '../fs/files.ts';
import type { Goal, Resolution } from './goal.ts';
import { ScratchSpace } from './scratch-space.ts';

/** Nobody sees the questions of a job that runs beside others, and no script may install things by itself. */
function unattended(): Record<string, string> {
  const client = String(process.pid);
  const flags = { PERL_MM_USE_DEFAULT: '1', NONINTERACTIVE_TESTING: '1' };
  return { ...flags, PERL5_CPAN_IS_RUNNING: client, PERL5_CPANPLUS_IS_RUNNING: client, PERL5_CPANM_IS_RUNNING: client };
}

function contextForMany(context: Context): Context {
  // A Makefile.PL spends half its time waiting for this process's answers, so more of them run than there are jobs.
  const configuring = new JobPool(context.pool.size * 2 - 1);
  return {
    ...context,
    env: { ...unattended(), ...context.env },
    echo: undefined,
    interactive: false,
    isAlone: false,
    configuring,
  };
}

export function standsAlone({ releases, wants, whenUnknown }: Goal): boolean {
  return releases.length === 1 && wants.length === 0 && whenUnknown === 'report';
}

/**
 * The folders that the results name last until `use` ends, and no other modmake builds in them meanwhile.
 * `use` is given the context under which a program that it starts may call modmake there again.
 */
export function withResolution<Result>(
  context: Context,
  goal: Goal,
  use: (resolution: Resolution, held: Context) => Promise<Result>,
): Promise<Result> {
  const { fs, options } = context;
  const isAlone = standsAlone(goal);
  const folders = goal.releases.flatMap(({ origin }) =>
    origin.kind === 'folder' && isDirectory(fs, origin.path) ? [origin.path] : [],
  );
  if (options.buildDir) fs.makeDirectory(resolve(options.buildDir));

  // It loads while the lock is being taken.
  const loading = import('./rounds.ts');
  return withFoldersLocked(context, options.buildDir ? [options.buildDir] : folders, async (locked) => {
    const installing = { ...locked, options: { ...locked.options, installs: true } };
    const shared = isAlone ? installing : contextForMany(installing);
    const space = new ScratchSpace(shared);
    const needsLookups = !isAlone || (goal.releases[0]?.origin.kind !== 'folder' && options.cache !== false);
    const lookups = needsLookups ? await (await import('./lookups.ts')).openLookups(shared, goal, space) : undefined;
    try {
      const resolution = await (await loading).runRounds({ context: shared, goal, space, lookups });
      await space.discarded();
      return await use(resolution, locked);
    } finally {
      lookups?.cache?.store.close();
      await space.remove();
    }
  });
}
