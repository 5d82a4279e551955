import { isDirectory, isFile } from '../../fs/files.ts';
import type { PerlValue } from '../../perl/values.ts';
import type { Distribution } from '../distribution.ts';
import { inFolder, literalArgument, NOOP_RECIPE, rule } from '../make/quoting.ts';
import { harnessCommand, testScriptCommand } from '../recipes.ts';
import { namedArguments } from './constants.ts';
import { STATIC_PERL } from './static-perl.ts';

export function findTests(dist: Distribution): string {
  return isDirectory(dist.fs, dist.path('t')) ? 't/*.t' : '';
}

/** One pattern for each depth at which there is a test. */
export function findTestsBelow(dist: Distribution, top: string): string {
  const patterns: string[] = [];
  let folders = isDirectory(dist.fs, dist.path(top)) ? [top] : [];
  for (let depth = 1; folders.length > 0; depth++) {
    const entries = folders.flatMap((folder) =>
      dist.fs.readDirectory(dist.path(folder)).map(({ name, kind }) => ({ kind, path: `${folder}/${name}` })),
    );
    if (entries.some(({ path }) => path.endsWith('.t'))) patterns.push(`${top}${'/*'.repeat(depth)}.t`);
    folders = entries.filter(({ kind }) => kind === 'directory').map(({ path }) => path);
  }
  return patterns.join(' ');
}

export function hasTestScript(dist: Distribution): boolean {
  return isFile(dist.fs, dist.path('test.pl'));
}

/** TEST_FILES on make's command line has paths relative to this folder, so subdirectories must not be tested. */
function ifTestFilesGiven(chosen: string, otherwise: string): string {
  return `$(NOECHO) case " $$MAKEFLAGS" in *" TEST_FILES="*) ${chosen} ;; *) ${otherwise} ;; esac`;
}

/** Hides .modmake/ during tests, because a test may compare MANIFEST with the files on disk. */
function stateStep(dist: Distribution, name: 'before-tests' | 'after-tests'): string {
  return dist.parent ? NOOP_RECIPE : `$(NOECHO) test ! -f MANIFEST || $(MODMAKE) step ${name}`;
}

async function testRules(dist: Distribution, linkType: string, tests: string): Promise<string> {
  const needsOwnPerl = linkType === 'static' && dist.flag('NEEDS_LINKING') && (tests !== '' || hasTestScript(dist));
  const [perl, linked] = needsOwnPerl ? [STATIC_PERL, '$(MAP_TARGET) '] : ['$(FULLPERLRUN)', ''];
  const testThere = `$(MAKE) $(USEMAKEFILE) $(FIRST_MAKEFILE) test_${linkType} $(PASTHRU)`;
  const below = dist.list('DIR').map((folder) => ifTestFilesGiven(':', inFolder(literalArgument(folder), testThere)));
  const recipes = [
    hasTestScript(dist) ? await dist.call('test_via_script', perl, '$(TEST_FILE)') : '',
    tests ? await dist.call('test_via_harness', perl, '$(TEST_FILES)') : '',
  ].join('');
  const built = [linkType, 'pure_all'].filter((target) => !dist.skips(target)).join(' ');
  const nothingToTest =
    below.length > 0
      ? ifTestFilesGiven(harnessCommand('$(FULLPERLRUN)', '$(TEST_FILES)'), ':')
      : "$(NOECHO) $(ECHO) 'No tests defined for $(NAME) extension.'";
  return [
    rule(`subdirs-test_${linkType} :: ${built}`, ...below, stateStep(dist, 'before-tests')),
    rule(`test_${linkType} :: ${linked}subdirs-test_${linkType}`),
    recipes || `\t${nothingToTest}\n`,
    rule(`testdb_${linkType} :: ${linked}${built}`, testScriptCommand(`${perl} $(TESTDB_SW)`, '$(TEST_FILE)')),
  ].join('');
}

export async function test(dist: Distribution, args: PerlValue[]): Promise<string> {
  const settings = namedArguments(args);
  const finder = settings.has('RECURSIVE_TEST_FILES') ? 'find_tests_recursive' : 'find_tests';
  const tests = settings.get('TESTS') || (await dist.call(finder));
  return [
    `TEST_VERBOSE=0\nTEST_TYPE=test_$(LINKTYPE)\nTEST_FILE = test.pl\nTEST_FILES = ${tests}\nTESTDB_SW = -d\n`,
    rule('testdb :: testdb_$(LINKTYPE)', NOOP_RECIPE),
    rule('test :: $(TEST_TYPE)', stateStep(dist, 'after-tests')),
    rule(`test_ : test_${dist.config.usedl ? 'dynamic' : 'static'}`, NOOP_RECIPE),
    await testRules(dist, 'dynamic', tests),
    await testRules(dist, 'static', tests),
  ].join('');
}
