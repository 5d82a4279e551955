// The sections that fill blib with what needs no compiler.
import { asText, type PerlValue } from '../../perl/values.ts';
import type { Distribution } from '../distribution.ts';
import { runLibscan } from '../init/scan-sources.ts';
import {
  isPlainTarget,
  literalArgument,
  NOOP_RECIPE,
  pathArgument,
  pathMacro,
  rule,
  splitCommand,
  unsupportedNameRecipe,
} from '../make/quoting.ts';
import {
  blibFolders,
  type FilePair,
  generatorsOf,
  type ManualPageFile,
  modulesOf,
  pagesOf,
  scriptsOf,
} from '../products.ts';
import { generatorCommand } from '../recipes.ts';
import { fileList } from './constants.ts';

function pair({ from, to }: FilePair): string {
  return `${pathArgument(from)} ${pathArgument(to)}`;
}

/** Make cannot track a file with special characters in its name, so the rule then runs every time. */
function forceUnlessPlain(transfers: FilePair[]): string {
  return transfers.every(({ from }) => isPlainTarget(from)) ? '' : ' FORCE';
}

export function folderTargets(dist: Distribution, args: PerlValue[]): string {
  const prerequisite = dist.fs.stat(dist.path(dist.script)) ? dist.script : '';
  // Authors redefine these macros, so each gets a line of its own, and only the arguments that stock gives it.
  const ruleFor = (folder: string) =>
    rule(
      `${folder}$(DFSEP).exists :: ${prerequisite}`,
      `$(NOECHO) $(MKPATH) ${folder}`,
      `$(NOECHO) $(CHMOD) $(PERM_DIR) ${folder}`,
      `$(NOECHO) $(TOUCH) ${folder}$(DFSEP).exists`,
    );
  return args.map(asText).map(ruleFor).join('');
}

export async function blibdirs(dist: Distribution): Promise<string> {
  const markers = blibFolders().map((folder) => `${folder}$(DFSEP).exists`);
  return (
    rule(`blibdirs : ${markers.join(' ')}`, NOOP_RECIPE) +
    rule('blibdirs.ts : blibdirs', NOOP_RECIPE) +
    (await dist.call('dir_target', ...blibFolders()))
  );
}

export function pmToBlib(dist: Distribution): string {
  const modules = modulesOf(dist);
  const filter = dist.flag('PM_FILTER')
    ? ` --filter='${dist.text('PM_FILTER').replaceAll("'", `'\\''`).replaceAll('\\#', '#')}'`
    : '';
  const command = `$(NOECHO) $(MODMAKE) step copy --perl='$(ABSPERLRUN)' --auto='$(INST_LIB)/auto'${filter} --`;
  return rule(
    `pm_to_blib : $(FIRST_MAKEFILE) $(TO_INST_PM)${forceUnlessPlain(modules)}`,
    ...splitCommand(command, modules.map(pair)),
    '$(NOECHO) $(TOUCH) pm_to_blib',
  );
}

export function pod2manMacros(dist: Distribution): string {
  const version = literalArgument(`--perl-version=${dist.config.version}`);
  return `POD2MAN_EXE = $(MODMAKE) step pages ${version}\nPOD2MAN = $(POD2MAN_EXE)\n`;
}

/** One command per manual section: the form that authors' regexes and their own POD2MAN expect. */
function commandsBySection(pages: ManualPageFile[]): string[] {
  return [...new Set(pages.map(({ section }) => section))].flatMap((section) => {
    const pairs = pages.filter((page) => page.section === section).map(pair);
    return splitCommand(`$(POD2MAN) --section=${section} --perm_rw=$(PERM_RW)`, pairs);
  });
}

export function manifypodsTarget(dist: Distribution): string {
  const pages = pagesOf(dist);
  const heading = `manifypods : pure_all config ${fileList(pages.map(({ from }) => from))}`;
  const commands = commandsBySection(pages);
  const fitOneLine = commands.length === new Set(pages.map(({ section }) => section)).size;
  const isEdited = ['manifypods', 'POD2MAN_macro'].some((method) => dist.author.overridden.has(method));
  if (isEdited || pages.length === 0 || !fitOneLine || forceUnlessPlain(pages)) {
    return rule(heading, ...commands.map((command) => `$(NOECHO) ${command}`));
  }
  // The target is phony, and asking `find` whether anything changed is far cheaper than starting modmake.
  const marker = '$(INST_MAN3DIR)/../.pages-$(NAME_SYM)';
  const isCurrent = `test -z "\`find $(FIRST_MAKEFILE) $(MAN1PODS) $(MAN3PODS) -newer ${marker} 2>&1\`"`;
  return rule(heading, `$(NOECHO) ${isCurrent} || { ${commands.join(' && ')} && : > ${marker}; }`);
}

export async function manifypods(dist: Distribution): Promise<string> {
  return (await dist.call('POD2MAN_macro')) + (await dist.call('manifypods_target'));
}

export function processPL(dist: Distribution): string {
  const rules = generatorsOf(dist).map((generator) => {
    const { output, script, makesModule, extraInputs } = generator;
    const misread = [output, script, ...extraInputs].find((file) => !isPlainTarget(file));
    if (misread !== undefined) return rule('pure_all ::', unsupportedNameRecipe(misread));
    const heading = `${output} :: ${[script, ...(makesModule ? [] : ['pm_to_blib']), ...extraInputs].join(' ')}`;
    return rule(`pure_all :: ${output}`, NOOP_RECIPE) + rule(heading, generatorCommand(generator));
  });
  return rules.join('');
}

/** An author's libscan may rename a script, or leave it out. */
async function scannedScripts(dist: Distribution): Promise<FilePair[]> {
  const scripts = scriptsOf(dist);
  const destinations = await runLibscan(
    dist,
    scripts.map(({ to }) => to),
  );
  return scripts.map(({ from }, index) => ({ from, to: destinations[index] ?? '' })).filter(({ to }) => to !== '');
}

export async function installbin(dist: Distribution): Promise<string> {
  const scripts = await scannedScripts(dist);
  if (scripts.length === 0) return '';
  const recipe = (script: FilePair) => {
    const spelled = isPlainTarget(script.from) ? script.to : pathArgument(script.to);
    return [
      `$(NOECHO) $(RM_F) ${spelled}`,
      `$(CP) ${pathArgument(script.from)} ${spelled}`,
      `$(FIXIN) ${spelled}`,
      `-$(NOECHO) $(CHMOD) $(PERM_RWX) ${spelled}`,
    ];
  };
  const folders = '$(INST_SCRIPT)$(DFSEP).exists $(INST_BIN)$(DFSEP).exists';
  const plain = scripts.filter(({ from }) => isPlainTarget(from));
  const odd = scripts.filter(({ from }) => !isPlainTarget(from));
  return [
    `EXE_FILES = ${scripts.map(({ from }) => pathMacro(from.replace(/["`$\\]/g, '\\$&'))).join(' ')}\n`,
    rule(`pure_all :: ${plain.map(({ to }) => to).join(' ')}`, NOOP_RECIPE),
    odd.length > 0 ? rule(`pure_all :: ${folders}`, ...odd.flatMap(recipe)) : '',
    ...plain.map((script) => rule(`${script.to} : ${script.from} $(FIRST_MAKEFILE) ${folders}`, ...recipe(script))),
  ].join('');
}
