// The sections that tie the Makefile together: its main targets, subdirectories, cleaning and remaking.
import { relative } from 'node:path';
import { asText, type PerlValue } from '../../perl/values.ts';
import { readInputValue } from '../configure-inputs.ts';
import type { Distribution } from '../distribution.ts';
import {
  inFolder,
  isPlainTarget,
  jsonArgument,
  literalArgument,
  NOOP_RECIPE,
  optionalPrerequisites,
  optionalRule,
  rule,
  splitCommand,
} from '../make/quoting.ts';
import { cleanPatterns, generatorsOf, realcleanPatterns } from '../products.ts';
import { fileList } from './constants.ts';
import { REMOVE_STATIC_PERL } from './static-perl.ts';

const PHONY =
  `all config static dynamic test linkext manifest blibdirs clean realclean disttest distdir pure_all subdirs
  clean_subdirs makemakerdflt manifypods realclean_subdirs subdirs-test_dynamic subdirs-test_static test_dynamic
  test_static install uninstall dist`.split(/\s+/);

export function specialTargets(): string {
  return `.SUFFIXES : .xs .c .C .cpp .i .s .cxx .cc $(OBJ_EXT)\n\n.PHONY: ${PHONY.join(' ')}\n`;
}

/** A header found by the scan may be renamed later. A generated header, or one that the author listed, must exist. */
function headerRules(dist: Distribution): string {
  const headers = dist.list('H');
  if (dist.list('O_FILES').length === 0 || headers.length === 0) return '';
  const generated = new Set(generatorsOf(dist).map(({ output }) => output));
  const required = headers.filter((header) => generated.has(header) || !dist.fs.stat(dist.path(header)));
  if (dist.wasGiven('H') || required.length === headers.length) return rule('$(O_FILES) : $(H_FILES)');
  return rule(`$(O_FILES) : ${optionalPrerequisites('$(H_FILES)')} ${fileList(required)}`) + optionalRule('$(H_FILES)');
}

/** glibc's dynamic linker lists a library's undefined symbols. modmake starts only if there are any to check. */
function symbolCheck(dist: Distribution): string[] {
  if (dist.parent || !dist.flag('NEEDS_LINKING') || !dist.config.gnulibc_version) return [];
  const perl = literalArgument(dist.target.path);
  const trace = `env LD_TRACE_LOADED_OBJECTS=1 LD_WARN=1 LD_BIND_NOW=1 LD_PRELOAD={} ${perl} -e 1`;
  const listing = `find "$(INST_ARCHLIB)/auto" -name '*.$(DLEXT)' -exec ${trace} ';' 2>&1`;
  const check = `$(MODMAKE) step check-symbols ${perl} $(DLEXT) "$(INST_ARCHLIB)"`;
  return [`-$(NOECHO) test -n "$$MODMAKE_CHECKS_SYMBOLS" || ! ${listing} | grep -q 'undefined symbol' || ${check}`];
}

export async function topTargets(dist: Distribution): Promise<string> {
  return [
    dist.skips('all') ? '' : await dist.call('all_target'),
    rule('pure_all :: config pm_to_blib subdirs linkext', NOOP_RECIPE, ...symbolCheck(dist)),
    rule('subdirs :: $(MYEXTLIB)', NOOP_RECIPE),
    rule('config :: $(FIRST_MAKEFILE) blibdirs', NOOP_RECIPE),
    headerRules(dist),
    rule('help :', '$(MODMAKE) --help'),
  ].join('');
}

export function subdirectoryRule(_dist: Distribution, [folder]: PerlValue[]): string {
  const enter = `cd ${literalArgument(asText(folder))}`;
  return rule('subdirs ::', `$(NOECHO) ${enter} && $(MAKE) $(USEMAKEFILE) $(FIRST_MAKEFILE) all $(PASTHRU)`);
}

export async function subdirs(dist: Distribution): Promise<string> {
  const rules: string[] = [];
  for (const folder of dist.list('DIR')) rules.push(await dist.call('subdir_x', folder));
  return rules.join('');
}

function inEachSubdirectory(dist: Distribution, makefile: string, goal: string): string[] {
  return dist.list('DIR').map((name) => {
    const folder = literalArgument(name);
    return `- $(NOECHO) test ! -f ${folder}/${makefile} || ${inFolder(folder, `$(MAKE) $(USEMAKEFILE) ${makefile} ${goal}`)}`;
  });
}

export function cleanSubdirs(dist: Distribution): string {
  return rule('clean_subdirs :', ...inEachSubdirectory(dist, '$(FIRST_MAKEFILE)', 'clean'), NOOP_RECIPE);
}

export function realcleanSubdirs(dist: Distribution): string {
  const commands = ['$(MAKEFILE_OLD)', '$(FIRST_MAKEFILE)'].flatMap((name) =>
    inEachSubdirectory(dist, name, 'realclean'),
  );
  return rule('realclean_subdirs : clean', ...commands, NOOP_RECIPE);
}

function removal(patterns: string[]): string[] {
  return splitCommand(
    '- $(RM_RF)',
    patterns.map((pattern) => pattern.replace(/\s*\\?\n\s*/g, ' ')),
  );
}

/** An override may pass other FILES to `SUPER::`. */
function filesIn(args: PerlValue[]): PerlValue {
  const at = args.indexOf('FILES');
  return at < 0 ? '' : (args[at + 1] ?? '');
}

export async function clean(dist: Distribution, args: PerlValue[]): Promise<string> {
  const extra = (await dist.callForList('extra_clean_files')).map(asText);
  return rule(
    'clean :: clean_subdirs',
    ...removal([...cleanPatterns(dist, filesIn(args)), ...extra]),
    REMOVE_STATIC_PERL,
    '- $(NOECHO) test ! -f $(FIRST_MAKEFILE) || $(MV) $(FIRST_MAKEFILE) $(MAKEFILE_OLD)',
    ...postop(args),
  );
}

export function realclean(dist: Distribution, args: PerlValue[]): string {
  const commands = removal(realcleanPatterns(dist, filesIn(args)));
  return rule('realclean purge :: realclean_subdirs', ...commands, ...postop(args));
}

function postop(args: PerlValue[]): string[] {
  const at = args.indexOf('POSTOP');
  return at < 0 ? [] : [asText(args[at + 1])];
}

/** What `modmake step reconfigure` needs to tell a real change from a new timestamp. */
export interface ReconfigureInputs {
  /** The relative path from this Makefile's folder to the top folder. */
  top: string;
  watched: [kind: 'content' | 'version', path: string, value: string][];
}

export async function remakeRule(dist: Distribution): Promise<string> {
  const generated = new Set(generatorsOf(dist).map(({ output }) => output));
  const candidates = [['content', dist.script] as const, ['version', dist.text('VERSION_FROM')] as const];
  const watched: ReconfigureInputs['watched'] = [];
  for (const [kind, path] of candidates) {
    if (path === '' || !isPlainTarget(path) || generated.has(path) || !dist.fs.stat(dist.path(path))) continue;
    watched.push([kind, path, await readInputValue(dist.fs, { kind, path: dist.path(path) })]);
  }
  const { root } = dist;
  const inputs: ReconfigureInputs = { top: relative(dist.folder, root.folder), watched };
  const runner = root.script.endsWith('.mjs') ? '$(MODMAKE) configure .' : `$(PERLRUN) ${root.script}`;
  const command = `${runner} ${root.scriptArguments.map(literalArgument).join(' ')}`;
  return [
    dist.flag('OBJECT') ? rule('$(OBJECT) : $(FIRST_MAKEFILE)') : '',
    rule(
      `$(FIRST_MAKEFILE) : ${watched.map(([, path]) => path).join(' ')} $(CONFIGDEP)`,
      `$(NOECHO) $(MODMAKE) step reconfigure --newer='$?' --bsd-make='$(.MAKE)' ${jsonArgument(inputs)} -- ${command}`,
    ),
  ].join('');
}

/** Empty rules, so that these targets exist even when an override has replaced the sections that define them. */
export function fallbackTargets(dist: Distribution): string {
  const targets = ['test_static', 'test_dynamic', 'static', 'dynamic', 'config'].filter(
    (target) => !dist.skips(target),
  );
  return targets.map((target) => rule(`${target} ::`, NOOP_RECIPE)).join('');
}
