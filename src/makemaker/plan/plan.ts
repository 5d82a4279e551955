// Turns configured distributions into plain data: which back end each goal needs, and what the direct one does.
import { resolve } from 'node:path';
import { isFile } from '../../fs/files.ts';
import type { InstallTree, PerllocalEntry } from '../../install/install.ts';
import type { PerlHash } from '../../perl/values.ts';
import { fromBytes } from '../../support/bytes.ts';
import { splitShellWords } from '../../support/shell.ts';
import type { Distribution } from '../distribution.ts';
import { chosenScheme } from '../init/locations.ts';
import { installScheme, PACKLIST_BELOW } from '../install-scheme.ts';
import { MakefileComparison } from '../make/compare.ts';
import { MakefileText, NeedsMake } from '../make/reader.ts';
import { plainMakefile } from '../makefile.ts';
import { metadataOf } from '../metadata.ts';
import { cleanPatterns, realcleanPatterns } from '../products.ts';
import { harnessCommand, testScriptCommand } from '../recipes.ts';
import { packsItself } from '../sections/releasing.ts';
import { hasTestScript } from '../sections/testing.ts';
import type { BuildStep } from './actions.ts';
import { buildSteps } from './build-steps.ts';
import { FolderPlan } from './folder-plan.ts';

export const GOALS = ['all', 'test', 'install', 'clean', 'realclean', 'dist', 'disttest'] as const;
export type Goal = (typeof GOALS)[number];

/** What the top folder's goal asks of a subdirectory. */
const GOAL_BELOW: Partial<Record<Goal, Goal>> = {
  all: 'all',
  install: 'all',
  test: 'test',
  clean: 'clean',
  realclean: 'realclean',
};

export interface TestRun {
  cwd: string;
  /** A shell command, in which TEST_VERBOSE and TEST_FILES are left as macros. */
  harness: string;
  files: string;
  script?: string;
}

export interface InstallPlan {
  trees: InstallTree[];
  destdir: string;
  packlist?: string;
  previousPacklist?: string;
  perllocal?: PerllocalEntry;
  removeShadows: boolean;
  umask?: number;
}

export interface CleanPlan {
  cwd: string;
  clean: string[];
  realclean: string[];
  makefile: string;
  oldMakefile: string;
}

export interface ReleasePlan {
  name: string;
  metadata?: PerlHash;
  /** Recipe lines, to run before and after packing. */
  before: string[];
  after: string[];
}

export interface Plan {
  /** Why a goal needs make. A goal that is not here is done directly. */
  needsMake: Partial<Record<Goal, string>>;
  steps: BuildStep[];
  tests: TestRun[];
  install?: InstallPlan;
  cleaning: CleanPlan[];
  release?: ReleasePlan;
}

class Planner {
  readonly needsMake: Plan['needsMake'] = {};
  readonly folders: FolderPlan[] = [];

  requireMake(goals: readonly Goal[], reason: string): void {
    for (const goal of goals) this.needsMake[goal] ??= reason;
  }

  /** The part's value, or undefined once it has turned out that these goals need make. */
  attempt<Part>(goals: readonly Goal[], work: () => Part): Part | undefined {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof NeedsMake)) throw error;
      this.requireMake(goals, error.message);
      return undefined;
    }
  }

  async addFolder(dist: Distribution, passedDown: string[]): Promise<void> {
    const plainText = await plainMakefile(dist);
    const macros = new MakefileText(plainText, dist.env);
    this.attempt(GOALS, () => this.#compare(dist, plainText, macros));
    for (const [, name = '', value = ''] of passedDown.map((word) => /^(\w+)=(.*)$/s.exec(word) ?? [])) {
      macros.macros.set(name, { value: value.replaceAll('$', '$$$$'), section: '' });
    }
    const settled = dist.snapshot ?? dist;
    this.folders.push(new FolderPlan(settled, macros));

    for (const name of settled.list('DIR')) {
      const child = dist.children.findLast(({ folder }) => folder === dist.path(name));
      const words = this.attempt(GOALS, () => splitShellWords(macros.expand('$(PASTHRU)'))) ?? [];
      if (child) await this.addFolder(child, [...passedDown, ...words]);
      else this.requireMake(GOALS, `the subdirectory ${name} has a Makefile that modmake did not write`);
    }
  }

  #compare(dist: Distribution, plainText: string, plain: MakefileText): void {
    const name = dist.text('MAKEFILE');
    const onDisk = isFile(dist.fs, dist.path(name)) ? fromBytes(dist.fs.readFile(dist.path(name))) : '';
    if (onDisk === plainText) return;
    const comparison = new MakefileComparison(new MakefileText(onDisk, dist.env), plain, name, dist.env);
    for (const path of comparison.extraConfigureInputs()) dist.dependOn('content', path);
    for (const goal of GOALS) {
      const ownGoal = dist.parent ? GOAL_BELOW[goal] : goal;
      const difference = ownGoal && comparison.differenceFor(ownGoal);
      if (!difference) continue;
      const place = dist.parent ? ` in ${dist.folder.slice(dist.root.folder.length + 1)}` : '';
      this.requireMake([goal], `${blame(dist, difference.section, onDisk)}${place} ${difference.detail}`);
    }
  }
}

function blame(dist: Distribution, section: string, onDisk: string): string {
  const { overridden } = dist.author;
  if (overridden.has(section)) return `MY::${section}`;
  if (dist.list('SKIP').includes(section)) return 'the SKIP attribute';
  if (section === 'macro' || section === 'depend') return `the ${section} attribute`;
  if (onDisk !== dist.makefileText) return 'an edit made to the Makefile after WriteMakefile';
  const suspects = [
    ...[...overridden].sort().map((method) => `MY::${method}`),
    ...(dist.flag('macro') ? ['the macro attribute'] : []),
  ];
  return suspects.join(' or ') || 'the Makefile';
}

function testRun(folder: FolderPlan): TestRun {
  if (folder.value('LINKTYPE') === 'static' && folder.dist.flag('NEEDS_LINKING')) {
    throw new NeedsMake('a static extension is tested by a perl that has it linked in');
  }
  const kept = { TEST_VERBOSE: '$(TEST_VERBOSE)', TEST_FILES: '$(TEST_FILES)' };
  const script = folder.macros.expand(testScriptCommand('$(FULLPERLRUN)', '$(TEST_FILE)'));
  return {
    cwd: folder.cwd,
    harness: folder.macros.expand(harnessCommand('$(FULLPERLRUN)', '$(TEST_FILES)'), kept),
    files: folder.value('TEST_FILES'),
    ...(hasTestScript(folder.dist) && { script }),
  };
}

function installPlan(top: FolderPlan): InstallPlan {
  const { dist } = top;
  const { trees, packlist, perllocal, umask } = installScheme(dist, chosenScheme(dist));
  const absolute = (text: string) => resolve(dist.folder, top.quotedPath(text));
  const wanted = trees.filter(({ to }) => !['', 'none'].includes(top.value(to)));
  const fields = perllocal?.fields.map(([name, value]) => [name, top.quotedPath(value)] as const) ?? [];
  return {
    trees: wanted.map(({ role, from, to }) => ({ role, from: dist.path(top.path(from)), to: absolute(`$(${to})`) })),
    destdir: top.value('DESTDIR') && absolute('$(DESTDIR)'),
    ...(packlist && { packlist: absolute(`$(${packlist.writeInto})${PACKLIST_BELOW}`) }),
    ...(packlist && { previousPacklist: absolute(packlist.read) }),
    ...(perllocal && {
      perllocal: {
        file: absolute(`$(${perllocal.into})/perllocal.pod`),
        kind: 'Module',
        name: dist.text('NAME'),
        fields,
      },
    }),
    removeShadows: dist.flag('UNINST'),
    ...(umask && { umask: Number.parseInt(umask, 8) }),
  };
}

function cleanPlan(folder: FolderPlan): CleanPlan {
  const { dist } = folder;
  const words = (patterns: string[]) => {
    const text = folder.macros.expand(patterns.join(' ').replace(/\\?\n/g, ' '));
    if (/[`;|&<>$]/.test(text)) throw new NeedsMake('the files to clean are given as shell code');
    return splitShellWords(text);
  };
  if (dist.hash('clean').POSTOP || dist.hash('realclean').POSTOP) throw new NeedsMake('cleaning has a POSTOP');
  return {
    cwd: folder.cwd,
    clean: words(cleanPatterns(dist)),
    realclean: words(realcleanPatterns(dist)),
    makefile: dist.text('MAKEFILE'),
    oldMakefile: dist.text('MAKEFILE_OLD'),
  };
}

function releasePlan(top: FolderPlan, metadata: PerlHash): ReleasePlan {
  const lines = (...macros: string[]) => macros.map((name) => top.value(name)).filter((line) => line !== '@ :');
  const name = top.value('DISTVNAME');
  return {
    name,
    ...(!top.dist.flag('NO_META') && { metadata }),
    before: lines('PREOP', 'TO_UNIX'),
    after: lines('POSTOP'),
  };
}

export async function planFor(root: Distribution): Promise<Plan> {
  const planner = new Planner();
  await planner.addFolder(root, []);
  const { folders, needsMake } = planner;
  const [top] = folders;
  if (!top || root.isEmpty)
    return {
      needsMake: { ...needsMake, clean: 'it has no files of its own to remove' },
      steps: [],
      tests: [],
      cleaning: [],
    };

  const metadata = await metadataOf(top.dist);
  const release = planner.attempt(['dist', 'disttest'], () => releasePlan(top, metadata));
  const recipeLines = [...(release?.before ?? []), ...(release?.after ?? [])];
  if (!packsItself(top.dist) || top.dist.flag('SIGN') || top.value('DIST_DEFAULT') !== 'tardist') {
    planner.requireMake(['dist'], 'the dist or SIGN attribute chooses how the release is made');
  } else if (
    /\$\(MAKE\)/.test(JSON.stringify(top.dist.hash('dist'))) ||
    recipeLines.some((line) => /\$[@<*]/.test(line))
  ) {
    planner.requireMake(['dist'], 'PREOP or POSTOP uses make');
  }
  const steps = planner.attempt(['all', 'test', 'install'], () => buildSteps(folders)) ?? [];
  const testable = folders.filter(({ dist }) => !dist.isEmpty);
  // Make tests the subdirectories first.
  const tests = planner.attempt(['test'], () => [...testable.slice(1), top].map(testRun)) ?? [];
  const install = planner.attempt(['install'], () => installPlan(top));
  const cleaning = planner.attempt(['clean', 'realclean'], () => folders.map(cleanPlan)) ?? [];
  return { needsMake, steps, tests, cleaning, ...(install && { install }), ...(release && { release }) };
}
