// The option file format of each linker. Formats that ExtUtils::Mksymlists supports match its output byte for byte.
import type { PerlConfig } from '../perl/interpreter.ts';
import type { SymbolList } from './symbol-list.ts';

interface LinkerFormat {
  extension: string;
  /** Whether the text depends on the perl's `%Config`. */
  readsConfig: boolean;
  render(list: SymbolList, config: PerlConfig): string;
}

const OS2_COMMENT_LIMIT = 203;

function lines(texts: readonly string[]): string {
  return texts.map((text) => `${text}\n`).join('');
}

/** Joins names with a newline and an indent, and adds an indented blank line. The caller indents the first name. */
function definitionGroup(names: readonly string[]): string {
  return names.length > 0 ? `${names.join('\n  ')}\n  \n` : '';
}

function importsSection({ imports }: SymbolList): string {
  return imports.length > 0 ? lines(['IMPORTS', ...imports.map(([name, source]) => `  ${name}=${source}`)]) : '';
}

function aix({ variables, functions }: SymbolList): string {
  return [variables, functions].map((names) => (names.length > 0 ? lines([...names, '']) : '')).join('');
}

function windows(list: SymbolList, { cc = 'gcc' }: PerlConfig): string {
  const library = /\bgcc/i.test(cc) ? '' : `LIBRARY "${list.libraryName}"\n`;
  return `${library}EXPORTS\n  ${definitionGroup([...list.variables, ...list.functions])}${importsSection(list)}`;
}

function os2Description({ name, version, isCore }: SymbolList, config: PerlConfig): string {
  const threaded = config.archname?.includes('-thread') ? ' threaded' : '';
  const perl = `${isCore ? 'Core ' : ''}Perl (v${config.version ?? ''}${threaded} pl${config.perl_patchlevel ?? ''})`;
  const comment = `${perl} module ${name} (Perl-config: ${config.config_args ?? ''})`.replaceAll("'", '"');
  const shown = comment.length > OS2_COMMENT_LIMIT ? `${comment.slice(0, OS2_COMMENT_LIMIT - 3)}...)` : comment;
  return `@#${isCore ? 'perl5-porters@perl.org' : `Distribution ${name}`}:${version}#@ ${shown}`;
}

function os2(list: SymbolList, config: PerlConfig): string {
  const heading = lines([
    `LIBRARY '${list.libraryName}' INITINSTANCE TERMINSTANCE`,
    `DESCRIPTION '${os2Description(list, config)}'`,
    'CODE LOADONCALL',
    'DATA LOADONCALL NONSHARED MULTIPLE',
    'EXPORTS',
  ]);
  return `${heading}  ${definitionGroup(list.variables)}${definitionGroup(list.functions)}${importsSection(list)}`;
}

function vms({ variables, functions }: SymbolList, config: PerlConfig): string {
  const isVax = /vax/i.test(config.archname ?? '');
  const exported = (name: string, kind: string) => (isVax ? `UNIVERSAL=${name}` : `SYMBOL_VECTOR=(${name}=${kind})`);
  return lines([
    ...(config.d_vms_case_sensitive_symbols ? ['case_sensitive=yes'] : []),
    ...functions.map((name) => exported(name, 'PROCEDURE')),
    ...variables.flatMap((name) => [`PSECT_ATTR=${name},PIC,OVR,RD,NOEXE,WRT,NOSHR`, exported(name, 'DATA')]),
  ]);
}

function versionScript({ variables, functions }: SymbolList): string {
  const exported = [...variables, ...functions].map((name) => `    ${name};`);
  return lines(['{', '  global:', ...exported, '  local:', '    *;', '};']);
}

/** Mach-O puts an underscore before every C name. */
function darwin({ variables, functions }: SymbolList): string {
  return lines([...variables, ...functions].map((name) => `_${name}`));
}

/** Keyed by `$^O`. */
export const FORMATS: ReadonlyMap<string, LinkerFormat> = new Map([
  ['aix', { extension: '.exp', readsConfig: false, render: aix }],
  ['MSWin32', { extension: '.def', readsConfig: true, render: windows }],
  ['os2', { extension: '.def', readsConfig: true, render: os2 }],
  ['VMS', { extension: '.opt', readsConfig: true, render: vms }],
  ['linux', { extension: '.map', readsConfig: false, render: versionScript }],
  ['darwin', { extension: '.exp', readsConfig: false, render: darwin }],
]);
