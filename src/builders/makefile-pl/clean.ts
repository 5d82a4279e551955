import { basename, dirname, join, resolve } from 'node:path';
import { globSync, hasMagic } from 'glob';
import { isFile, isInside, removeTree } from '../../fs/files.ts';
import type { CleanPlan } from '../../makemaker/plan/makefile-plan.ts';
import { ModmakeError } from '../../support/errors.ts';
import { withBuildDirPreserved } from '../build-dir.ts';
import type { BuildContext } from '../context.ts';
import type { MakefileConfiguration } from './configuration.ts';
import { runMake } from './make.ts';

type CleanGoal = 'clean' | 'realclean';

/** Match as the shell does: no braces, and `**` means the same as `*`. */
const SHELL_GLOB_OPTIONS = { nobrace: true, noglobstar: true, noext: true };

interface CleanRemoval {
  paths: string[];
  /** Why the paths must not be removed. */
  whyUnsafe: string | undefined;
}

/** Expands a pattern with safety checks: an unset macro turns `$(BUILD)/*` into `/*`, and `$(STEM)*` into `*`. */
function removalFor({ fs }: BuildContext, top: string, folder: string, pattern: string): CleanRemoval {
  const paths = globSync(pattern, { cwd: folder, ...SHELL_GLOB_OPTIONS }).map((match) => resolve(folder, match));
  // A symbolic link in the path may also lead outside the distribution.
  const isOutside = (path: string) => !isInside(join(fs.realPath(dirname(path)), basename(path)), top);
  const containsFolder = (path: string) => path === folder || isInside(folder, path);
  const scripts = ['Makefile.PL', 'Makefile.mjs'].map((name) => join(folder, name));
  const matchesSources = hasMagic(pattern, SHELL_GLOB_OPTIONS) && paths.some((path) => scripts.includes(path));
  let problem: string | undefined;
  if (matchesSources || paths.some(containsFolder)) problem = 'would remove the distribution itself';
  else if (paths.some(isOutside)) problem = 'is outside the distribution';
  return { paths, whyUnsafe: problem && `'${pattern}' in the list of files to clean ${problem}` };
}

function removalsFor(context: BuildContext, top: string, plan: CleanPlan, goal: CleanGoal): CleanRemoval[] {
  const patterns = goal === 'clean' ? plan.clean : [...plan.clean, ...plan.realclean];
  return patterns.filter(Boolean).map((pattern) => removalFor(context, top, resolve(top, plan.cwd), pattern));
}

function cleanDirectly(context: BuildContext, { folder: top, cleaning }: MakefileConfiguration, goal: CleanGoal): void {
  const { fs } = context;
  for (const plan of cleaning.toReversed()) {
    for (const { paths, whyUnsafe } of removalsFor(context, top, plan, goal)) {
      if (whyUnsafe) context.report({ kind: 'warning', message: `${whyUnsafe}, so it was skipped` });
      else for (const path of paths) removeTree(fs, path);
    }
    const staticPerl = (plan.staticPerl ?? []).map((name) => join(top, plan.cwd, name));
    if (staticPerl[0] && isFile(fs, staticPerl[0])) {
      for (const path of staticPerl.filter((made) => isFile(fs, made))) fs.removeFile(path);
    }
    const makefile = join(top, plan.cwd, plan.makefile);
    if (fs.lstat(makefile)) fs.rename(makefile, join(top, plan.cwd, plan.oldMakefile));
  }
}

/** make cannot skip a single pattern, so one unsafe pattern stops the whole clean. */
async function cleanByMake(
  context: BuildContext,
  configuration: MakefileConfiguration,
  goal: CleanGoal,
): Promise<void> {
  const removals = configuration.cleaning.flatMap((plan) => removalsFor(context, configuration.folder, plan, goal));
  const whyUnsafe = removals.find((removal) => removal.whyUnsafe)?.whyUnsafe;
  if (!whyUnsafe) return runMake(context, configuration, { goal });
  throw new ModmakeError('unsafe-clean', `${whyUnsafe}; nothing was removed`, {
    hint: `fix FILES in Makefile.PL, or run \`make ${goal}\` if you do want to remove these files`,
  });
}

export function clean(context: BuildContext, configuration: MakefileConfiguration, goal: CleanGoal): Promise<void> {
  const work = configuration.needsMake[goal] ? cleanByMake : cleanDirectly;
  return withBuildDirPreserved(context.fs, configuration.folder, async () => work(context, configuration, goal));
}
