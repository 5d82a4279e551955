// Turns configured distributions into plain data: which back end each goal needs, and what the direct one does.
import { resolve } from 'node:path';
import type { InstallPlacement } from '../../install/types.ts';
import type { PerlHash } from '../../perl/values.ts';
import { splitShellWords } from '../../support/shell.ts';
import type { Distribution } from '../distribution.ts';
import { chosenScheme } from '../init/locations.ts';
import { installScheme, PACKLIST_SUBPATH } from '../install-scheme.ts';
import { NeedsMake } from '../make/reader.ts';
import { metadataOf } from '../metadata.ts';
import { cleanPatterns, realcleanPatterns } from '../products.ts';
import { harnessCommand, testScriptCommand } from '../recipes.ts';
import { usesBuiltInArchiver } from '../sections/releasing.ts';
import { hasTestScript } from '../sections/testing.ts';
import type { BuildStep } from './actions.ts';
import { buildSteps } from './build-steps.ts';
import type { EarlyMakeCall } from './early-make-calls.ts';
import type { FolderPlan } from './folder-plan.ts';
import { type MakefileInstallHook, MakefilePlanner, type MakeReasons } from './planner.ts';

export { MAKE_GOALS, type MakeGoal } from './planner.ts';

export interface TestRun {
  cwd: string;
  /** A shell command, in which TEST_VERBOSE and TEST_FILES are left as macros. */
  harness: string;
  files: string;
  script?: string;
}

export interface CleanPlan {
  cwd: string;
  clean: string[];
  realclean: string[];
  makefile: string;
  oldMakefile: string;
  /** The files of `make perl`. They are removed only if the first exists; otherwise they belong to the user. */
  staticPerl?: string[];
}

export interface ReleasePlan {
  name: string;
  metadata?: PerlHash;
  /** Recipe lines, to run before and after packing. */
  before: string[];
  after: string[];
}

export interface MakefilePlan {
  needsMake: MakeReasons;
  steps: BuildStep[];
  /** When make does the build: the calls to run first, so that compiles can use several cores. */
  headStart?: EarlyMakeCall[] | undefined;
  tests: TestRun[];
  install?: InstallPlacement;
  installRules?: MakefileInstallHook | undefined;
  cleaning: CleanPlan[];
  release?: ReleasePlan;
}

function testRun(folder: FolderPlan): TestRun {
  if (folder.value('LINKTYPE') === 'static' && folder.dist.flag('NEEDS_LINKING')) {
    throw new NeedsMake('testing a static extension requires linking a new perl');
  }
  const kept = { TEST_VERBOSE: '$(TEST_VERBOSE)', TEST_FILES: '$(TEST_FILES)' };
  const script = folder.macros.expand(folder.edited(testScriptCommand('$(FULLPERLRUN)', '$(TEST_FILE)')));
  return {
    cwd: folder.cwd,
    harness: folder.macros.expand(folder.edited(harnessCommand('$(FULLPERLRUN)', '$(TEST_FILES)')), kept),
    files: folder.value('TEST_FILES'),
    ...(hasTestScript(folder.dist) && { script }),
  };
}

function installPlan(top: FolderPlan): InstallPlacement {
  const { dist } = top;
  const { trees, packlist, perllocal, umask } = installScheme(dist, chosenScheme(dist));
  const absolute = (text: string) => resolve(dist.folder, top.quotedPath(text));
  const wanted = trees.filter(({ to }) => !['', 'none'].includes(top.value(to)));
  const fields = perllocal?.fields.map(([name, value]) => [name, top.quotedPath(value)] as const) ?? [];
  return {
    trees: wanted.map(({ role, from, to }) => ({ role, from: dist.path(top.path(from)), to: absolute(`$(${to})`) })),
    destdir: top.value('DESTDIR') && absolute('$(DESTDIR)'),
    ...(packlist && { packlist: absolute(`$(${packlist.writeInto})${PACKLIST_SUBPATH}`) }),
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
  return {
    cwd: folder.cwd,
    clean: words(cleanPatterns(dist)),
    realclean: words(realcleanPatterns(dist)),
    makefile: dist.text('MAKEFILE'),
    oldMakefile: dist.text('MAKEFILE_OLD'),
    staticPerl: [dist.text('MAKE_APERL_FILE'), dist.text('MAP_TARGET'), 'perlmain.c'],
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

function checkPacking(top: FolderPlan, release: ReleasePlan | undefined): void {
  const { dist } = top;
  if (!usesBuiltInArchiver(dist) || dist.flag('SIGN') || top.value('DIST_DEFAULT') !== 'tardist') {
    throw new NeedsMake('the dist or SIGN attribute chooses how the release is made');
  }
  const recipeLines = [...(release?.before ?? []), ...(release?.after ?? [])];
  const runsMake = JSON.stringify(dist.hash('dist')).includes('$(MAKE)');
  if (runsMake || recipeLines.some((line) => /\$[@<*]/.test(line))) throw new NeedsMake('PREOP or POSTOP uses make');
}

export async function createMakefilePlan(root: Distribution): Promise<MakefilePlan> {
  const planner = new MakefilePlanner();
  await planner.addFolder(root, []);
  const { folders, needsMake } = planner;
  const [top] = folders;
  if (!top) {
    planner.requireMake(['clean'], 'the Makefile builds nothing, so it lists no files to remove');
    return { needsMake, steps: [], tests: [], cleaning: [] };
  }

  const metadata = metadataOf(top.dist);
  const release = planner.attempt(['dist', 'disttest'], () => releasePlan(top, metadata));
  planner.attempt(['dist'], () => checkPacking(top, release));
  const steps = planner.attempt(['all'], () => buildSteps(folders)) ?? [];
  // Authors assume that a plain `make` has run before `make test` or `make install`.
  if (needsMake.all) planner.requireMake(['test', 'install'], needsMake.all);
  // Make tests the subdirectories first.
  const tests = planner.attempt(['test'], () => [...folders.slice(1), top].map(testRun)) ?? [];
  const install = planner.attempt(['install'], () => installPlan(top));
  const installRules = install ? planner.installRules : { reason: needsMake.install ?? '', keepUsualRecipe: false };
  const cleaning = planner.attempt(['clean', 'realclean'], () => folders.map(cleanPlan)) ?? [];
  const hasPostop = ({ dist }: FolderPlan) => dist.hash('clean').POSTOP || dist.hash('realclean').POSTOP;
  if (folders.some(hasPostop)) planner.requireMake(['clean', 'realclean'], 'clean or realclean has a POSTOP');
  const makeCompiles =
    (needsMake.test ?? needsMake.install) &&
    !planner.hasOtherMakefile &&
    folders.some(({ dist }) => dist.flag('HAS_LINK_CODE'));
  const headStart = makeCompiles ? (await import('./early-make-calls.ts')).planEarlyMakeCalls(folders) : undefined;
  return {
    needsMake,
    steps,
    headStart,
    tests,
    cleaning,
    installRules,
    ...(install && { install }),
    ...(release && { release }),
  };
}
