// What the words of `install` ask for.
import { join, resolve } from 'node:path';
import type { Context } from '../builders/context.ts';
import type { Release, ReleaseSource } from '../cpan/release.ts';
import { isDirectory, isFile, readText } from '../fs/files.ts';
import { chooseInterpreter } from '../perl/choose-interpreter.ts';
import type { Goal, Want } from '../resolve/goal.ts';
import { goalOfReleases } from '../resolve/named.ts';
import { localRelease } from '../resolve/source-folder.ts';
import { UsageError } from '../support/errors.ts';

export interface GoalFlags {
  test?: boolean | undefined;
  deps?: boolean | undefined;
  depsOnly?: boolean | undefined;
  reinstall?: boolean | undefined;
  contained?: string | undefined;
}

const WRITTEN_AS_A_PATH = /^(?:\.{0,2}\/|\.{1,2}$)|^[^:]*\/$/;

/** An application has a cpanfile, and nothing to build. */
async function wantsOfApplication({ fs, env, signal, options }: Context, folder: string): Promise<Want[] | undefined> {
  const file = join(folder, 'cpanfile');
  if (!isDirectory(fs, folder) || !isFile(fs, file)) return undefined;
  if (['Makefile.PL', 'Makefile.mjs', 'Build.PL'].some((name) => isFile(fs, join(folder, name)))) return undefined;
  const { parseCpanfile, requiredBy } = await import('../application/cpanfile/cpanfile.ts');
  const required = requiredBy(
    await parseCpanfile(file, readText(fs, file), { env, signal, interpreter: () => chooseInterpreter(options.perl) }),
  );
  const isUsual = ({ phase, feature }: (typeof required)[number]) => phase !== 'develop' && !feature;
  return required.filter(isUsual).map(({ module, range }) => ({ module, range, wantedBy: 'cpanfile' }));
}

async function readWord(
  context: Context,
  word: string,
  flags: GoalFlags,
  source: ReleaseSource,
): Promise<(Release | Want)[]> {
  const path = resolve(word);
  const isPath = WRITTEN_AS_A_PATH.test(word) || context.fs.stat(path);
  const spec = isPath ? undefined : (await import('../cpan/names.ts')).parseSpec(word);
  if (!spec)
    return (flags.depsOnly && (await wantsOfApplication(context, path))) || [localRelease(context.fs, word, path)];
  if ('release' in spec) return [spec.release];
  const release = flags.depsOnly || flags.reinstall ? await source.find(spec.module, spec.range) : 'core';
  return release === 'core' ? [{ ...spec, wantedBy: 'the command line', newest: true }] : [release];
}

export async function goalFor(
  context: Context,
  words: readonly string[],
  flags: GoalFlags,
  source: ReleaseSource,
): Promise<Goal> {
  if (flags.deps && flags.depsOnly)
    throw new UsageError('--deps and --deps-only ask for different things', 'give one of them');
  const { fs } = context;
  const asked = (await Promise.all(words.map((word) => readWord(context, word, flags, source)))).flat();
  // One release for each source, however often and by whatever path it was named.
  const identityOf = ({ origin }: Release) =>
    'path' in origin && fs.stat(origin.path) ? fs.realPath(origin.path) : JSON.stringify(origin);
  const releases = [
    ...new Map(asked.filter((item) => 'origin' in item).map((release) => [identityOf(release), release])).values(),
  ];
  const wants = asked.filter((item) => 'module' in item);
  const wantsNeeds = flags.deps || flags.depsOnly;
  const asksSource = wantsNeeds || wants.length > 0 || releases.some(({ origin }) => !('path' in origin));
  return {
    ...goalOfReleases(releases, source, flags.test),
    wants,
    whenUnknown: asksSource ? 'find' : 'report',
    pathsAskNoSource: !wantsNeeds,
    counts: flags.contained ? 'target' : 'everything',
    prerequisitesOnly: flags.depsOnly ?? false,
  };
}
