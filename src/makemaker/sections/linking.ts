// The sections that link object files into libraries.
import { asHash, asText, isTrue, type PerlValue } from '../../perl/values.ts';
import type { Distribution } from '../distribution.ts';
import { isPlainTarget, jsonArgument, macroLines, NOOP_RECIPE, rule, unsupportedNameRecipe } from '../make/quoting.ts';
import {
  bootstrapCode,
  type ExportList,
  exportListOf,
  extensionsOf,
  installsEmptyBootstrap,
  needsBootstrap,
} from '../products.ts';
import { archiveCommands, archiveStart, bootstrapCommand, linkCommand, linkInputs } from '../recipes.ts';
import { namedArguments } from './constants.ts';

export function linkext(dist: Distribution, args: PerlValue[]): string {
  const type = namedArguments(args).get('LINKTYPE') ?? dist.text('LINKTYPE');
  const linksAll = dist.text('OBJECT').includes('O_FILES');
  const misread = linksAll ? dist.list('C').find((source) => !isPlainTarget(source)) : undefined;
  if (misread !== undefined) return rule('linkext ::', unsupportedNameRecipe(misread));
  return rule(`linkext :: ${type}`, NOOP_RECIPE);
}

export function exportListRule(
  { os, file, specification }: Omit<ExportList, 'linkerFlag'>,
  prerequisite: string,
): string {
  return rule(`${file} : ${prerequisite}`, `$(MODMAKE) step symbols --os=${os} $@ ${jsonArgument(specification)}`);
}

export function dlsyms(dist: Distribution): string {
  const lists = extensionsOf(dist).flatMap((extension) => exportListOf(dist, extension) ?? []);
  return lists.map((list) => exportListRule(list, '$(FIRST_MAKEFILE)')).join('');
}

export function dynamicBootstrap(dist: Distribution): string {
  const extensions = extensionsOf(dist);
  const rules = extensions.map((extension) => {
    const { stem, folder, bootstrap } = extension;
    const fill = needsBootstrap(dist, extension) ? [bootstrapCommand(stem)] : [];
    const unlessEmpty = installsEmptyBootstrap(dist, extension) ? '' : `test ! -s ${stem}.bs || `;
    return (
      rule(`${stem}.bs : $(FIRST_MAKEFILE) ${bootstrapCode(dist, extension)}`, ...fill, '$(NOECHO) $(TOUCH) $@') +
      rule(
        `${bootstrap} : ${stem}.bs ${folder}$(DFSEP).exists`,
        `$(NOECHO) ${unlessEmpty}{ $(RM_F) $@ && $(CP) ${stem}.bs $@ && $(CHMOD) $(PERM_RW) $@; }`,
      )
    );
  });
  return `BOOTSTRAP = ${extensions.map(({ stem }) => `${stem}.bs`).join(' ')}\n${rules.join('')}`;
}

export function dynamic(): string {
  return rule('dynamic :: $(FIRST_MAKEFILE) config $(INST_BOOT) $(INST_DYNAMIC)', NOOP_RECIPE);
}

export function staticTarget(): string {
  return rule('static :: $(FIRST_MAKEFILE) $(INST_STATIC)', NOOP_RECIPE);
}

export function dynamicLibraryMacros(_dist: Distribution, [settings]: PerlValue[]): string {
  const given = asHash(settings);
  const names = ['OTHERLDFLAGS', 'INST_DYNAMIC_DEP', 'INST_DYNAMIC_FIX'];
  return macroLines([
    ['ARMAYBE', asText(given.ARMAYBE) || ':'],
    ...names.map((name) => [name, isTrue(given[name]) ? asText(given[name]) : ''] as const),
  ]);
}

/** The export list that an author's own `dlsyms` makes, with the linker flag from their `xs_dlsyms_arg`. */
async function authorsExportList(dist: Distribution, stem: string): Promise<Pick<ExportList, 'file' | 'linkerFlag'>> {
  const file = stem + (await dist.call('xs_dlsyms_ext'));
  return { file, linkerFlag: await dist.call('xs_dlsyms_arg', file) };
}

export async function dynamicLibraryRule(dist: Distribution, args: PerlValue[]): Promise<string> {
  const [, objects = '', library, folder, linkFrom] = args.map(asText);
  const extension = extensionsOf(dist).find((candidate) => candidate.dynamic === library);
  const authorLists = dist.author.overridden.has('xs_dlsyms_arg');
  const exports =
    extension && (authorLists ? await authorsExportList(dist, extension.stem) : exportListOf(dist, extension));
  return rule(
    `${library} : ${linkInputs(objects)} ${folder}$(DFSEP).exists ${exports?.file ?? ''}`,
    '$(RM_F) $@',
    linkCommand(dist, linkFrom || objects, exports?.linkerFlag ?? ''),
    '$(CHMOD) $(PERM_RWX) $@',
  );
}

/** Under XSMULTI, rules for each extension's folder: blibdirs creates only the main module's. */
async function folderRules(dist: Distribution): Promise<string> {
  return dist.flag('XSMULTI') ? dist.call('dir_target', ...extensionsOf(dist).map(({ folder }) => folder)) : '';
}

export async function dynamicLibrary(dist: Distribution, args: PerlValue[]): Promise<string> {
  const extensions = extensionsOf(dist);
  if (extensions.length === 0) return '';
  const settings = Object.fromEntries(namedArguments(args));
  const parts = [await dist.call('xs_dynamic_lib_macros', settings), await folderRules(dist)];
  for (const { objects, dynamic: library, folder, linkFrom } of extensions) {
    parts.push(await dist.call('xs_make_dynamic_lib', settings, objects, library, folder, linkFrom, '$(EXPORT_LIST)'));
  }
  return parts.join('');
}

export function archiveRecipe(dist: Distribution, [objects]: PerlValue[]): string {
  return archiveCommands(dist, asText(objects))
    .map((command) => `\t${command}\n`)
    .join('');
}

export function archiveBeginning(dist: Distribution): string[] {
  return archiveStart(dist).map((command) => `\t${command}\n`);
}

export function archiveEnding(_dist: Distribution, [folder]: PerlValue[]): string {
  return `\t$(NOECHO) $(ECHO) "$(EXTRALIBS)" > ${asText(folder)}$(DFSEP)extralibs.ld\n`;
}

export async function staticLibraryRule(dist: Distribution, args: PerlValue[]): Promise<string> {
  const [objects = '', library, folder = ''] = args.map(asText);
  return [
    rule(`${library}: ${objects} $(MYEXTLIB) ${folder}$(DFSEP).exists`, '$(RM_F) $@'),
    ...(await dist.callForList('static_lib_fixtures')),
    await dist.call('static_lib_pure_cmd', objects),
    '\t$(CHMOD) $(PERM_RWX) $@\n',
    ...(await dist.callForList('static_lib_closures', folder)),
  ].join('');
}

export async function staticLibrary(dist: Distribution): Promise<string> {
  const parts: string[] = [];
  for (const extension of extensionsOf(dist)) {
    parts.push(await dist.call('xs_make_static_lib', extension.objects, extension.static, extension.folder));
  }
  return parts.join('');
}
