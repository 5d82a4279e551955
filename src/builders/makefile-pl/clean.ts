import { basename, dirname, join, resolve } from 'node:path';
import { globSync, hasMagic } from 'glob';
import { isFile, isInside, removeTree } from '../../fs/files.ts';
import type { CleanPlan } from '../../makemaker/plan/plan.ts';
import { ModmakeError } from '../../support/errors.ts';
import { keepingBuildDir } from '../build-dir.ts';
import type { Context } from '../context.ts';
import type { Configuration } from './configuration.ts';
import { runMake } from './make.ts';

type CleanGoal = 'clean' | 'realclean';

/** Match as the shell does: no braces, and `**` means the same as `*`. */
const LIKE_THE_SHELL = { nobrace: true, noglobstar: true, noext: true };

interface Removal {
  paths: string[];
  /** Why the paths must not be removed. */
  objection: string | undefined;
}

/** Expands a pattern with safety checks: an unset macro turns `$(BUILD)/*` into `/*`, and `$(STEM)*` into `*`. */
function removalFor({ fs }: Context, top: string, folder: string, pattern: string): Removal {
  const paths = globSync(pattern, { cwd: folder, ...LIKE_THE_SHELL }).map((match) => resolve(folder, match));
  // A symbolic link in the path may also lead outside the distribution.
  const leaves = (path: string) => !isInside(join(fs.realPath(dirname(path)), basename(path)), top);
  const holdsFolder = (path: string) => path === folder || isInside(folder, path);
  const scripts = ['Makefile.PL', 'Makefile.mjs'].map((name) => join(folder, name));
  const sweepsSources = hasMagic(pattern, LIKE_THE_SHELL) && paths.some((path) => scripts.includes(path));
  let fault: string | undefined;
  if (sweepsSources || paths.some(holdsFolder)) fault = 'would remove the distribution itself';
  else if (paths.some(leaves)) fault = 'is outside the distribution';
  return { paths, objection: fault && `'${pattern}' among the files to clean ${fault}` };
}

function removalsFor(context: Context, top: string, plan: CleanPlan, goal: CleanGoal): Removal[] {
  const patterns = goal === 'clean' ? plan.clean : [...plan.clean, ...plan.realclean];
  return patterns.filter(Boolean).map((pattern) => removalFor(context, top, resolve(top, plan.cwd), pattern));
}

function cleanDirectly(context: Context, { folder: top, cleaning }: Configuration, goal: CleanGoal): void {
  const { fs } = context;
  for (const plan of cleaning.toReversed()) {
    for (const { paths, objection } of removalsFor(context, top, plan, goal)) {
      if (objection) context.report({ kind: 'warning', message: `${objection}, so it was skipped` });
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
async function cleanByMake(context: Context, configuration: Configuration, goal: CleanGoal): Promise<void> {
  const removals = configuration.cleaning.flatMap((plan) => removalsFor(context, configuration.folder, plan, goal));
  const objection = removals.find((removal) => removal.objection)?.objection;
  if (!objection) return runMake(context, configuration, { goal });
  throw new ModmakeError('unsafe-clean', `${objection}; nothing was removed`, {
    hint: `fix FILES in Makefile.PL, or run \`make ${goal}\` if you do want to remove these files`,
  });
}

export function clean(context: Context, configuration: Configuration, goal: CleanGoal): Promise<void> {
  const work = configuration.needsMake[goal] ? cleanByMake : cleanDirectly;
  return keepingBuildDir(context.fs, configuration.folder, async () => work(context, configuration, goal));
}
