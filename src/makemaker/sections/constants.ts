// The sections that define macros.

import { asText, isHash, type PerlValue } from '../../perl/values.ts';
import { type AttributeName, namesOf, words } from '../attributes/attribute-names.ts';
import type { Distribution } from '../distribution.ts';
import { BLIB_MACROS, INSTALL_MACROS } from '../init/locations.ts';
import { DIST_MACROS, TOOL_MACROS } from '../init/tool-macros.ts';
import { runtimeInc } from '../install-scheme.ts';
import { isPlainTarget, literalArgument, macroLines, pathMacro, quoteLiteral, wrapWords } from '../make/quoting.ts';
import { scriptInterpreter } from '../shebang.ts';

/** A section's arguments arrive as a flat list of keys and values. */
export function namedArguments(args: PerlValue[]): Map<string, string> {
  const named = new Map<string, string>();
  for (let index = 0; index < args.length; index += 2) named.set(asText(args[index]), asText(args[index + 1]));
  return named;
}

/** Macro definitions for the attributes that are set. The values are make text, so they are not escaped. */
export function attributeMacros(dist: Distribution, names: AttributeName[]): string {
  const defined = names.filter((name) => typeof dist.values[name] === 'string');
  return macroLines(defined.map((name) => [name, dist.text(name).replace(/(?<!\\)\n/g, ' ')]));
}

/** Macro definitions for commands. Each unescaped `#` is escaped, so that it does not start a comment. */
function commandMacros(dist: Distribution, names: AttributeName[]): string {
  return attributeMacros(dist, names).replace(/(?<!\\)#/g, '\\#');
}

/** Recipes, ours and authors', put install folders between double quotes. */
function forDoubleQuotes(path: string): string {
  return path.replace(/["`\\]|\$(?!\(\w+\)|\{\w+\})/g, '\\$&');
}

export function pathMacros(dist: Distribution, names: AttributeName[], betweenQuotes = false): string {
  const defined = names.filter((name) => typeof dist.values[name] === 'string');
  const value = (name: AttributeName) => pathMacro(betweenQuotes ? forDoubleQuotes(dist.text(name)) : dist.text(name));
  return macroLines(defined.map((name) => [name, value(name)]));
}

/** Authors use these lists as prerequisites, so a name that make would misread is left out. */
export function fileList(files: string[]): string {
  return wrapWords(files.filter(isPlainTarget));
}

export function constConfig(dist: Distribution): string {
  const names = dist.list('CONFIG').map((key) => key.toUpperCase() as AttributeName);
  return attributeMacros(dist, names.sort());
}

export function dependencyConstants(dist: Distribution): string {
  return (
    pathMacros(dist, words('PERL_ARCHLIBDEP PERL_INCDEP')) +
    attributeMacros(dist, ['PERL_ARCHIVEDEP']) +
    macroLines([['CONFIGDEP', fileList(configFiles(dist))]])
  );
}

export async function constants(dist: Distribution): Promise<string> {
  const keys = (name: AttributeName) => dist.pairs(name).map(([key]) => key);
  const roots = words('INSTALL_BASE DESTDIR PREFIX PERLPREFIX SITEPREFIX VENDORPREFIX');
  return [
    await dist.call('specify_shell'),
    attributeMacros(
      dist,
      words(`AR_STATIC_ARGS DIRFILESEP DFSEP NAME NAME_SYM VERSION VERSION_MACRO VERSION_SYM DEFINE_VERSION
        XS_VERSION XS_VERSION_MACRO XS_DEFINE_VERSION`),
    ),
    pathMacros(dist, Object.values(BLIB_MACROS)),
    attributeMacros(dist, words('MAN1EXT MAN3EXT MAN1SECTION MAN3SECTION INSTALLDIRS')),
    pathMacros(dist, [...roots, ...INSTALL_MACROS.flatMap((name) => [name, `DEST${name}` as const])], true),
    pathMacros(dist, words('PERL_LIB PERL_ARCHLIB PERL_INC MODMAKE_LIB MAKEMAKER')),
    attributeMacros(
      dist,
      words(`LIBPERL_A FIRST_MAKEFILE MAKEFILE_OLD MAKE_APERL_FILE PERLMAINCC PERL FULLPERL ABSPERL PERLRUN
        FULLPERLRUN ABSPERLRUN PERLRUNINST FULLPERLRUNINST ABSPERLRUNINST PERL_CORE PERM_DIR PERM_RW PERM_RWX
        MODMAKE MM_VERSION MM_REVISION FULLEXT BASEEXT PARENT_NAME DLBASE VERSION_FROM INC DEFINE OBJECT LDFROM
        LINKTYPE MYEXTLIB BOOTDEP`),
    ),
    macroLines([
      ['XS_FILES', fileList(keys('XS'))],
      ['C_FILES ', fileList(dist.list('C'))],
      ['O_FILES ', fileList(dist.list('O_FILES'))],
      ['H_FILES ', fileList(dist.list('H'))],
      ['MAN1PODS', fileList(keys('MAN1PODS'))],
      ['MAN3PODS', fileList(keys('MAN3PODS'))],
    ]),
    attributeMacros(
      dist,
      words(`INST_LIBDIR INST_ARCHLIBDIR INST_AUTODIR INST_ARCHAUTODIR INST_STATIC INST_DYNAMIC INST_BOOT
        EXPORT_LIST PERL_ARCHIVE PERL_ARCHIVE_AFTER`),
    ),
    macroLines([['TO_INST_PM', fileList(keys('PM'))]]),
    await dist.call('dep_constants'),
  ].join('\n');
}

/** Only the files that exist: a perl without its headers can still install pure-Perl modules. */
function configFiles(dist: Distribution): string[] {
  const files = [`${dist.text('PERL_ARCHLIB')}/Config.pm`, `${dist.text('PERL_INC')}/config.h`];
  return files.filter((file) => dist.fs.stat(dist.path(file)));
}

export function platformConstants(dist: Distribution): string {
  return attributeMacros(dist, ['MM_Unix_VERSION', 'PERL_MALLOC_DEF']);
}

export function toolAutosplit(_dist: Distribution, args: PerlValue[]): string {
  const longest = Number(namedArguments(args).get('MAXLEN'));
  const setting = longest ? `$$AutoSplit::Maxlen = ${longest}; ` : '';
  return `AUTOSPLITFILE = $(ABSPERLRUN) -MAutoSplit -e '${setting}autosplit(@ARGV, 0, 1, 1)' --\n`;
}

export function toolsOther(dist: Distribution): string {
  const inMacro = (text: string) => literalArgument(text).replaceAll('#', '\\#');
  const installFlags = [
    `--module='$(NAME)' --version='$(VERSION)' --destdir="$(DESTDIR)" --uninst=$(UNINST) --verbose=$(VERBINST)`,
    inMacro(`--perl-version=${dist.config.version}`),
    inMacro(`--archname=${dist.config.archname}`),
    inMacro(`--inc=${runtimeInc(dist).join(':')}`),
  ];
  return (
    commandMacros(dist, [...namesOf(TOOL_MACROS), 'PM_FILTER']) +
    macroLines([
      ['INSTALL_FACTS', wrapWords(installFlags)],
      ['FIXIN_FACTS', inMacro(`--perl=${scriptInterpreter(dist.config)}`)],
    ])
  );
}

export function distMacros(dist: Distribution, args: PerlValue[]): string {
  const given = namedArguments(args);
  given.set('SUFFIX', given.get('SUFFIX')?.replace(/^(?=[^.])/, '.') ?? '');
  const names = [...namesOf(DIST_MACROS), ...words('DISTNAME DISTVNAME')];
  return macroLines(names.map((name) => [name, given.get(name) || dist.text(name)]));
}

export function macro(_dist: Distribution, args: PerlValue[]): string {
  return macroLines([...namedArguments(args)].filter(([name]) => name !== ''));
}

export function depend(_dist: Distribution, args: PerlValue[]): string {
  const rules = [...namedArguments(args)].filter(([target]) => target !== '');
  return rules.map(([target, prerequisites]) => `${target} : ${prerequisites}\n`).join('');
}

export function pasthru(dist: Distribution): string {
  const isSet = (name: AttributeName) => typeof dist.values[name] === 'string';
  const passed = [
    ...words('LIBPERL_A LINKTYPE OPTIMIZE LD PREFIX INSTALL_BASE')
      .filter(isSet)
      .map((name) => `${name}="$(${name})"`),
    ...words('DEFINE INC').map((name) => {
      const own = isSet(name) ? dist.text(name).replace(/\\?\n/g, ' ') : `$(${name})`;
      return `PASTHRU_${name}=${quoteLiteral(`${own} $(PASTHRU_${name})`)}`;
    }),
  ];
  return `PASTHRU = ${wrapWords(passed)}\n`;
}

/** Perl-like text on one line, for the Makefile's opening comment. */
export function neatValue(value: PerlValue | undefined): string {
  if (value === null || value === undefined) return 'undef';
  if (typeof value === 'string') return `q[${value.replace(/\r?\n/g, '\\n')}]`;
  if (Array.isArray(value)) return `[${value.map(neatValue).join(', ')}]`;
  if (!isHash(value)) return asText((value as { type?: string }).type);
  const pairs = Object.keys(value)
    .sort()
    .map((key) => `${key.replace(/\n/g, ' ')}=>${neatValue(value[key])}`);
  return `{ ${pairs.join(', ')} }`;
}
