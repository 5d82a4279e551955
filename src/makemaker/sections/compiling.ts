// The sections that turn XS into C, and C into objects.
import { join, relative } from 'node:path';
import { ASIDE_FOLDER } from '../../build/state-file.ts';
import { isFile } from '../../fs/files.ts';
import { asList, asText, isTrue, type PerlValue } from '../../perl/values.ts';
import { formatCommand, splitShellWords } from '../../support/shell.ts';
import type { Distribution } from '../distribution.ts';
import { launcherFor } from '../launcher.ts';
import {
  isPlainTarget,
  literalText,
  macroLines,
  optionalPrerequisites,
  optionalRule,
  pathMacro,
  rule,
  wrapWords,
} from '../make/quoting.ts';
import { objectFiles, xsStems } from '../products.ts';
import {
  COMPILE,
  COMPILER,
  COMPILER_TAIL,
  compileForXsFile,
  flagsHaveOutputOption,
  objectsLandInTopFolder,
  TRANSLATOR_FLAGS,
} from '../recipes.ts';
import { includedFiles, typemapsOf, xsubppOf } from '../translator.ts';
import { attributeMacros, pathMacros } from './constants.ts';

const TRANSLATE = [`$(XSUBPPRUN) ${TRANSLATOR_FLAGS} $*.xs > $*.xsc`, '$(MV) $*.xsc $*.c'];

/**
 * Turns the compiler's dependency file into rules. Each header gets an empty rule, so that make does not stop if it is
 * renamed. The header's path is spelled differently, so as not to clash with a `::` rule that generates it.
 */
const DEPFILE_TO_RULES = `sed -e '/:$$/!d' -e 's|^/|/./|' -e 's|^[^/]|.modmake/../&|' -e p -e 's|\\(.*\\):|$@ : \\1|' \\
\t.modmake/$(@F).new.d > .modmake/$(@F).d`;

/** A section that is empty unless there is something to compile, here or in a subdirectory. */
export function whenLinking(section: (dist: Distribution) => string | Promise<string>) {
  return async (dist: Distribution): Promise<string> => (isTrue(await dist.call('needs_linking')) ? section(dist) : '');
}

function shellWords(words: string[]): string {
  return literalText(formatCommand(words));
}

export function toolXsubpp(dist: Distribution): Promise<string> {
  for (const typemap of dist.list('TYPEMAPS')) {
    if (!isFile(dist.fs, dist.path(typemap))) dist.author.warn(`Typemap ${typemap} not found.\n`);
  }
  const typemaps = typemapsOf(dist);
  const flags = typemaps.map((file) => shellWords(['-typemap', dist.path(file)]));
  const folder = pathMacro(`${dist.text('PERL_LIB')}/ExtUtils`);
  dist.values.XSPROTOARG ??= '-noprototypes';
  return dist.call('tool_xsubpp_emit', folder, typemaps.filter(isPlainTarget), [dist.text('XSOPT'), ...flags]);
}

export function xsubppMacros(dist: Distribution, [folder, typemaps, flags]: PerlValue[]): string {
  return macroLines([
    ['XSUBPPDIR', asText(folder)],
    ['XSUBPP', dist.text('XSUBPP') || shellWords([xsubppOf(dist)])],
    ['XSUBPPRUN', `${shellWords(['env', `MODMAKE_NODE=${process.execPath}`])} $(PERLRUN) $(XSUBPP)`],
    ['XSPROTOARG', dist.text('XSPROTOARG')],
    ['XSUBPPDEPS', wrapWords(asList(typemaps))],
    ['XSUBPPARGS', asList(flags).join(' ').trim()],
    ['XSUBPP_EXTRA_ARGS', ''],
  ]);
}

/** Flags that stock does not pass: CPPFLAGS and CFLAGS from the environment, and any that the platform needs. */
function addedCompilerFlags(dist: Distribution): string[] {
  const { config, env } = dist;
  const flags = splitShellWords(`${env.CPPFLAGS ?? ''} ${env.CFLAGS ?? ''}`);
  // Debugging information would otherwise hold the build folder's name.
  if (env.SOURCE_DATE_EPOCH && config.gccversion) flags.push(`-ffile-prefix-map=${dist.root.folder}=.`);
  // The headers of macOS's own perl are in the SDK.
  const headers = dist.text('PERL_INC');
  if (config.osname === 'darwin' && headers.startsWith('/System/')) flags.push('-iwithsysroot', headers);
  return flags;
}

export function cflags(dist: Distribution): string {
  const { config, env } = dist;
  dist.setDefaults({ CCFLAGS: config.ccflags ?? '', OPTIMIZE: config.optimize ?? '', PERLTYPE: '' });
  const usesPerlsMalloc = dist.flag('PERL_MALLOC_OK') && config.usemymalloc === 'y';
  const launcher = launcherFor(splitShellWords(dist.text('CC'))[0] ?? '', dist.settings.launcher, env);
  const added = macroLines([
    ['MPOLLUTE', `${dist.flag('POLLUTE') ? '-DPERL_POLLUTE' : ''}${usesPerlsMalloc ? ' $(PERL_MALLOC_DEF)' : ''}`],
    ['MODMAKE_CFLAGS', shellWords(addedCompilerFlags(dist))],
    ['MODMAKE_LDFLAGS', shellWords(splitShellWords(env.LDFLAGS ?? ''))],
    ['MODMAKE_CC_PREFIX', shellWords(launcher)],
    ['MODMAKE_DEPFLAGS', config.gccversion ? '-MD -MP -MF .modmake/$(@F).new.d' : ''],
    ['MODMAKE_NOTE_HEADERS', config.gccversion ? DEPFILE_TO_RULES : '$(NOOP)'],
  ]);
  // Stored in CFLAGS, because authors' overrides edit it there.
  dist.set({ CFLAGS: `\n${attributeMacros(dist, ['CCFLAGS', 'OPTIMIZE', 'PERLTYPE'])}${added}` });
  return dist.text('CFLAGS');
}

export function constLoadlibs(dist: Distribution): string {
  const runPath = dist.flag('LD_RUN_PATH') ? pathMacros(dist, ['LD_RUN_PATH'], true) : '';
  return attributeMacros(dist, ['EXTRALIBS', 'LDLOADLIBS', 'BSLOADLIBS']) + runPath;
}

/** With no newline at its end: authors append flags. */
export function constCccmd(dist: Distribution): string {
  dist.setDefaults({ CONST_CCCMD: `CCCMD = ${COMPILER}` });
  return dist.text('CONST_CCCMD');
}

/**
 * An author who overrides these sections edits their text with regexes, and may move objects or change folder.
 * So the compile line keeps the form that they expect, with no launcher and no header tracking.
 */
function hasBareCompileLine(dist: Distribution): boolean {
  return ['c_o', 'xs_o', 'const_cccmd'].some((section) => dist.author.overridden.has(section));
}

/** The command with which make starts a compile. The launcher is as the user wrote it, not resolved on PATH. */
export function compilerCommand(dist: Distribution): string[] {
  const launcher = hasBareCompileLine(dist) ? '' : (dist.settings.launcher ?? dist.env.MODMAKE_LAUNCHER ?? '');
  return splitShellWords(`${launcher} ${dist.text('CC')}`);
}

async function compileLine(dist: Distribution, compile: string, source: string): Promise<string> {
  const command = `${compile} ${await dist.call('dbgoutflag')}`.trimEnd();
  const isBare = hasBareCompileLine(dist);
  const inSubfolders = objectFiles(dist).some((file) => file.includes('/')) && !objectsLandInTopFolder(dist);
  const needsOutput = dist.flag('XSMULTI') || (inSubfolders && !isBare);
  const output = needsOutput && !flagsHaveOutputOption(dist) ? ' -o $*$(OBJ_EXT)' : '';
  return isBare
    ? `${command} ${source}${output}`
    : `$(MODMAKE_CC_PREFIX) ${command} ${source}${output} $(MODMAKE_DEPFLAGS)\n\t-$(NOECHO) $(MODMAKE_NOTE_HEADERS)`;
}

export async function compileRules(dist: Distribution): Promise<string> {
  const rules = [
    rule('.c.i:', `${COMPILER.replace('$(CC)', () => '$(CPPRUN)')} ${COMPILER_TAIL} $*.c > $*.i`),
    rule('.c.s :', `$(CCCMD) -S ${COMPILER_TAIL} $*.c`),
  ];
  for (const suffix of ['c', 'cpp', 'cxx', 'cc', 'C']) {
    rules.push(rule(`.${suffix}$(OBJ_EXT) :`, await compileLine(dist, COMPILE, `$*.${suffix}`)));
  }
  return rules.join('');
}

export function xsToC(): string {
  return rule('.xs.c:', ...TRANSLATE);
}

export function xsToCpp(): string {
  return rule('.xs.cpp:', ...TRANSLATE.map((line) => line.replace(/\.c$/, '.cpp')));
}

export async function xsToObject(dist: Distribution): Promise<string> {
  const rules = [rule('.xs$(OBJ_EXT) :', ...TRANSLATE, await compileLine(dist, COMPILE, '$*.c'))];
  for (const stem of dist.flag('XSMULTI') ? xsStems(dist) : []) {
    const recipe = [...TRANSLATE, await compileLine(dist, compileForXsFile(dist, stem), '$*.c')];
    // BSD make sets `$*` only in suffix rules.
    rules.push(rule(`${stem}$(OBJ_EXT): ${stem}.xs`, ...recipe.map((line) => line.replaceAll('$*', stem))));
  }
  return rules.join('');
}

/** What objects depend on besides their sources. Headers come from the compiler's own lists. */
export function perlDepend(dist: Distribution): string {
  const lines = [`PERL_HDRS = ${dist.fs.stat(`${dist.text('PERL_INC')}/perl.h`) ? '$(PERL_INCDEP)/perl.h' : ''}`];
  if (dist.flag('OBJECT')) lines.push('$(OBJECT) : $(PERL_HDRS)');
  for (const [xsFile, translated] of dist.pairs('XS').filter((files) => files.every(isPlainTarget))) {
    const included = includedFiles(dist, xsFile).filter(isPlainTarget).join(' ');
    const inputs = `$(XSUBPPDEPS) ${included && optionalPrerequisites(included)}`;
    lines.push(`${translated} : ${inputs}`, `${xsFile.replace(/\.xs$/, '$(OBJ_EXT)')} : ${inputs}`);
    if (included) lines.push(optionalRule(included));
  }
  // The dependency files move to blib during tests, and stay there if the tests fail, so include both locations.
  const aside = relative(dist.folder, join(dist.root.folder, ASIDE_FOLDER, relative(dist.root.folder, dist.folder)));
  const names = objectFiles(dist).map((file) => `${file.replace(/.*\//, '')}.d`);
  const depfiles = names.flatMap((name) => [`.modmake/${name}`, `${aside}/${name}`]);
  lines.push(...[...new Set(depfiles)].filter(isPlainTarget).map((file) => `-include ${file}`));
  return `${lines.join('\n')}\n`;
}
