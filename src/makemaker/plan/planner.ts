// Chooses the back end of each goal: make, unless the direct plan is sure to do the same.
import { isFile } from '../../fs/files.ts';
import { fromBytes } from '../../support/bytes.ts';
import { splitShellWords } from '../../support/shell.ts';
import type { Distribution } from '../distribution.ts';
import { chosenScheme } from '../init/locations.ts';
import { MakefileComparison } from '../make/compare.ts';
import { MakefileText, NeedsMake } from '../make/reader.ts';
import { plainMakefile } from '../makefile.ts';
import { FolderPlan } from './folder-plan.ts';
import { addsIncFolder, withIncFolder } from './module-install.ts';
import { takeSharedFiles } from './shared-files.ts';

export const MAKE_GOALS = ['all', 'test', 'install', 'clean', 'realclean', 'dist', 'disttest'] as const;
export type MakeGoal = (typeof MAKE_GOALS)[number];

/** The goal that make runs in a subdirectory, for each goal of the top folder. */
const SUBDIRECTORY_GOAL: Partial<Record<MakeGoal, MakeGoal>> = {
  all: 'all',
  install: 'all',
  test: 'test',
  clean: 'clean',
  realclean: 'realclean',
};

/** Why a goal needs make. A goal that is not here is done directly. */
export type MakeReasons = Partial<Record<MakeGoal, string>>;

/** An install hook: the author's make text changes `make install` itself, not only the build that it starts with. */
export interface MakefileInstallHook {
  reason: string;
  /** `make install` still runs the usual recipe that installs blib, so modmake can do that part first. */
  keepUsualRecipe: boolean;
}

/** The distribution's own file that make reads in preference to `Makefile`, if it has one. */
function preferredMakefile(dist: Distribution): string | undefined {
  if (dist.parent || dist.text('MAKEFILE') !== 'Makefile') return undefined;
  // From the listing, because a disk may ignore case.
  const names = dist.fs.readDirectory(dist.folder).map(({ name }) => name);
  return names.find((name) => name === 'GNUmakefile' || name === 'makefile');
}

export class MakefilePlanner {
  readonly needsMake: MakeReasons = {};
  readonly folders: FolderPlan[] = [];
  /** Make would read a GNUmakefile or `makefile` instead of the generated Makefile. */
  hasOtherMakefile = false;
  installRules: MakefileInstallHook | undefined;

  requireMake(goals: readonly MakeGoal[], reason: string): void {
    for (const goal of goals) this.needsMake[goal] ??= reason;
  }

  /** Returns the result of `work`. If it throws NeedsMake, marks the goals as needing make and returns undefined. */
  attempt<Part>(goals: readonly MakeGoal[], work: () => Part): Part | undefined {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof NeedsMake)) throw error;
      this.requireMake(goals, error.message);
      return undefined;
    }
  }

  async addFolder(dist: Distribution, passedDown: string[]): Promise<void> {
    // An empty Makefile defines no macro, and does nothing for any goal.
    if (dist.isEmpty) return;
    const preferred = preferredMakefile(dist);
    if (preferred) this.requireMake(MAKE_GOALS, `make reads ${preferred} first`);
    this.hasOtherMakefile ||= preferred !== undefined;
    const path = dist.path(dist.text('MAKEFILE'));
    const onDisk = isFile(dist.fs, path) ? fromBytes(dist.fs.readFile(path)) : '';
    const edited = addsIncFolder(onDisk) ? withIncFolder : (text: string) => text;
    const plainText = edited(await plainMakefile(dist));
    const macros = new MakefileText(plainText, dist.env);
    const actual = onDisk === plainText ? undefined : new MakefileText(onDisk, dist.env);
    const sharedFiles = actual ? takeSharedFiles(dist, actual) : [];
    const comparison = this.attempt(MAKE_GOALS, () => (actual ? this.#compare(dist, onDisk, actual, macros) : 'same'));
    if (!dist.parent) this.installRules = this.#findInstallHook(dist, preferred ? undefined : comparison);
    macros.override(passedDown);
    const configured = dist.snapshot ?? dist;
    this.folders.push(new FolderPlan(configured, macros, { sharedFiles, edited }));

    for (const name of configured.list('DIR')) {
      const child = dist.children.findLast(({ folder }) => folder === dist.path(name));
      const words = this.attempt(MAKE_GOALS, () => splitShellWords(macros.expand('$(PASTHRU)'))) ?? [];
      if (child) await this.addFolder(child, [...passedDown, ...words]);
      else this.requireMake(MAKE_GOALS, `the subdirectory ${name} has a Makefile that modmake did not write`);
    }
  }

  /** Without a comparison, assumes that there is a hook and that it replaces the usual recipe. */
  #findInstallHook(
    dist: Distribution,
    comparison: MakefileComparison | 'same' | undefined,
  ): MakefileInstallHook | undefined {
    if (comparison === 'same' || (comparison && !comparison.differenceInInstalling())) return undefined;
    const usual = `pure_${chosenScheme(dist)}_install`;
    const keepUsualRecipe = this.attempt(['install'], () => comparison?.installKeepsRecipeOf(usual)) ?? false;
    return { reason: this.needsMake.install ?? 'the Makefile', keepUsualRecipe };
  }

  #compare(dist: Distribution, onDisk: string, actual: MakefileText, plain: MakefileText): MakefileComparison {
    const comparison = new MakefileComparison(actual, plain, dist.text('MAKEFILE'), dist.env);
    for (const path of comparison.extraConfigureInputs()) dist.dependOn('content', path);
    for (const goal of MAKE_GOALS) {
      const ownGoal = dist.parent ? SUBDIRECTORY_GOAL[goal] : goal;
      if (!ownGoal) continue;
      const byDefault = goal === 'all' && !dist.parent;
      const difference = byDefault ? comparison.differenceForDefaultGoal() : comparison.differenceFor(ownGoal);
      if (!difference) continue;
      const location = dist.parent ? ` in ${dist.folder.slice(dist.root.folder.length + 1)}` : '';
      this.requireMake([goal], `${describeCause(dist, difference.section, onDisk)}${location} ${difference.detail}`);
    }
    return comparison;
  }
}

function describeCause(dist: Distribution, section: string, onDisk: string): string {
  const { overridden } = dist.author;
  if (overridden.has(section)) return `MY::${section}`;
  if (dist.skips(section)) return 'the SKIP attribute';
  if (section === 'macro' || section === 'depend') return `the ${section} attribute`;
  if (onDisk !== dist.makefileText) return 'an edit made to the Makefile after WriteMakefile';
  const suspects = [
    ...[...overridden].sort().map((method) => `MY::${method}`),
    ...(dist.flag('macro') ? ['the macro attribute'] : []),
  ];
  return suspects.join(' or ') || 'the Makefile';
}
