// What a distribution builds, decided once. The Makefile's sections print it and the plan lists its steps.
// Paths here may hold macros.

import { posix } from 'node:path';
import { isFile } from '../fs/files.ts';
import { asHash, asList, asText, isHash, type PerlHash } from '../perl/values.ts';
import type { AttributeName } from './attributes/attribute-names.ts';
import type { Distribution } from './distribution.ts';

export interface XsExtension {
  module: string;
  /** The source's path without its suffix: `Foo`, or `lib/Foo/Bar` under XSMULTI. */
  stem: string;
  folder: string;
  dynamic: string;
  static: string;
  bootstrap: string;
  objects: string;
  linkFrom: string;
}

export interface GeneratorScript {
  script: string;
  output: string;
  /** The files passed to the script: `output`, and any others in the same PL_FILES string. */
  targets: string[];
  extraInputs: string[];
  /** A script that makes a module runs before the modules are copied, and so cannot use them. */
  makesModule: boolean;
}

export interface FilePair {
  from: string;
  to: string;
}

export interface ManualPageFile extends FilePair {
  section: string;
}

export interface ExportList {
  os: 'aix' | 'darwin' | 'linux';
  file: string;
  linkerFlag: string;
  specification: PerlHash;
}

export function xsStems(dist: Distribution): string[] {
  return dist.pairs('XS').map(([source]) => source.replace(/\.xs$/, ''));
}

/** Splits a list of object files, after expanding the macros that such lists usually contain. */
export function objectsIn(dist: Distribution, text: string): string[] {
  const spelledOut = text
    .replaceAll('$(O_FILES)', () => dist.list('O_FILES').join(' '))
    .replace(/\$\((OBJ_EXT|BASEEXT)\)/g, (_macro, name: AttributeName) => dist.text(name));
  return [...new Set(spelledOut.split(/\s+/))].filter((file) => file.endsWith(dist.text('OBJ_EXT')));
}

/** Every object that the Makefile may compile. */
export function objectFiles(dist: Distribution): string[] {
  return objectsIn(dist, `${dist.text('OBJECT')} $(O_FILES)`);
}

/** XSBUILD's setting for one XS file. */
export function xsBuildSetting(dist: Distribution, stem: string, name: string): string | undefined {
  const settings = asHash(dist.hash('XSBUILD').xs);
  const value = asHash(settings[stem])[name] ?? asHash(settings.all)[name];
  return typeof value === 'string' ? value : undefined;
}

function extensionOfXsFile(dist: Distribution, stem: string): XsExtension {
  const inLibrary = stem.replace(/^lib\//, '');
  const folder = `$(INST_ARCHLIB)/auto/${inLibrary}`;
  const file = `${folder}/${posix.basename(stem)}`;
  const objects = xsBuildSetting(dist, stem, 'OBJECT') ?? `${stem}$(OBJ_EXT)`;
  return {
    module: inLibrary.replaceAll('/', '::'),
    stem,
    folder,
    dynamic: `${file}.$(DLEXT)`,
    static: `${file}$(LIB_EXT)`,
    bootstrap: `${file}.bs`,
    objects,
    linkFrom: xsBuildSetting(dist, stem, 'LDFROM') ?? objects,
  };
}

export function extensionsOf(dist: Distribution): XsExtension[] {
  if (!dist.flag('HAS_LINK_CODE')) return [];
  if (dist.flag('XSMULTI')) return xsStems(dist).map((stem) => extensionOfXsFile(dist, stem));
  return [
    {
      module: dist.text('NAME'),
      stem: '$(BASEEXT)',
      folder: '$(INST_ARCHAUTODIR)',
      dynamic: '$(INST_DYNAMIC)',
      static: '$(INST_STATIC)',
      bootstrap: '$(INST_ARCHAUTODIR)/$(BASEEXT).bs',
      objects: '$(OBJECT)',
      linkFrom: '$(LDFROM)',
    },
  ];
}

export function exportListFormat({ config: { osname } }: Distribution): { os: ExportList['os']; ending: string } {
  return osname === 'aix' || osname === 'darwin' ? { os: osname, ending: '.exp' } : { os: 'linux', ending: '.map' };
}

/** The linker's list of exported symbols, where the platform or `--hide-symbols` calls for one. */
export function exportListOf(dist: Distribution, extension: XsExtension): ExportList | undefined {
  const { DL_FUNCS, DL_VARS, FUNCLIST } = dist.values;
  const specification = { NAME: extension.module, FILE: extension.stem, DL_FUNCS, DL_VARS, FUNCLIST };
  const { os, ending } = exportListFormat(dist);
  const file = extension.stem + ending;
  // On AIX, perl's own lddlflags name the file.
  if (os === 'aix') return { os, file, linkerFlag: '', specification };
  if (!dist.settings.hideSymbols) return undefined;
  const linkerFlag = os === 'darwin' ? `-Wl,-exported_symbols_list,${file}` : `-Wl,--version-script=${file}`;
  return { os, file, linkerFlag, specification };
}

/** The author's code for the bootstrap file, if there is any. */
export function bootstrapCode(dist: Distribution, { stem }: XsExtension): string {
  if (!dist.flag('XSMULTI')) return dist.text('BOOTDEP');
  return isFile(dist.fs, dist.path(`${stem}_BS`)) ? `${stem}_BS` : '';
}

/** Whether a bootstrap file would have anything in it. */
export function needsBootstrap(dist: Distribution, extension: XsExtension): boolean {
  return bootstrapCode(dist, extension) !== '' || dist.flag('BSLOADLIBS');
}

/** Make reads `'a.h b.h'` as two files. It is one if PM or EXE_FILES lists it, or the script's name has a space. */
function targetsIn(dist: Distribution, script: string, text: string): string[] {
  const isOneName = /\s/.test(script) || Object.hasOwn(dist.hash('PM'), text) || dist.list('EXE_FILES').includes(text);
  return isOneName ? [text] : text.split(/\s+/).filter(Boolean);
}

export function generatorsOf(dist: Distribution): GeneratorScript[] {
  return dist.pairs('PL_FILES').flatMap(([script]) => {
    const made = dist.hash('PL_FILES')[script];
    const entries = isHash(made) ? Object.keys(made).sort() : asList(made);
    return entries.flatMap((entry) => {
      const targets = targetsIn(dist, script, entry);
      const extraInputs = asList(asHash(made)[entry]).flatMap((text) => targetsIn(dist, script, text));
      const makesModule = Object.hasOwn(dist.hash('PM'), entry);
      return targets.map((output) => ({ script, output, targets, extraInputs, makesModule }));
    });
  });
}

export function modulesOf(dist: Distribution): FilePair[] {
  return dist.pairs('PM').map(([from, to]) => ({ from, to }));
}

export function scriptsOf(dist: Distribution): FilePair[] {
  return [...new Set(dist.list('EXE_FILES'))].map((from) => ({ from, to: `$(INST_SCRIPT)/${posix.basename(from)}` }));
}

/** If two sources map to one page, as Foo.pm and Foo.pod do, the first is used. */
export function pagesOf(dist: Distribution): ManualPageFile[] {
  const pages = new Map<string, ManualPageFile>();
  for (const kind of ['MAN1', 'MAN3'] as const) {
    const section = `$(${kind}${dist.isDebian ? 'EXT' : 'SECTION'})`;
    for (const [from, to] of dist.pairs(`${kind}PODS`)) {
      if (!pages.has(to)) pages.set(to, { from, to, section });
    }
  }
  return [...pages.values()];
}

export function blibFolders(): string[] {
  const macros = 'LIBDIR ARCHLIB AUTODIR ARCHAUTODIR BIN SCRIPT MAN1DIR MAN3DIR'.split(' ');
  return macros.map((name) => `$(INST_${name})`);
}

/** What `clean` removes. Each is a shell pattern. */
export function cleanPatterns(dist: Distribution, files = dist.hash('clean').FILES): string[] {
  const beside = (stem: string) => ['.bs', '.bso', '.def', '.exp', '.map', '.xsc'].map((ending) => stem + ending);
  return [
    ...dist.pairs('XS').map(([, translated]) => translated),
    ...extensionsOf(dist).flatMap(({ stem }) => beside(stem)),
    ...(dist.flag('XSMULTI') ? xsStems(dist).map((stem) => `${stem}$(OBJ_EXT)`) : []),
    '*$(OBJ_EXT)',
    '*$(LIB_EXT)',
    'pm_to_blib',
    'MYMETA.json',
    'MYMETA.yml',
    '.modmake/*.d',
    '.modmake/build.json',
    'blib',
    asText(files),
  ].filter(Boolean);
}

/** What `realclean` removes in addition to `cleanPatterns`. */
export function realcleanPatterns(dist: Distribution, files = dist.hash('realclean').FILES): string[] {
  const objects = dist.flag('HAS_LINK_CODE') ? '$(OBJECT)' : '';
  const own = ['$(FIRST_MAKEFILE)', '$(MAKEFILE_OLD)', objects, '$(DISTVNAME)', '.modmake'];
  return [...own, asText(files)].filter(Boolean);
}

/** The MakeMaker of a perl before 5.20 installs the .bs file even when it is empty. */
export function installsEmptyBootstrap(dist: Distribution, extension: XsExtension): boolean {
  return /^5\.1?\d\./.test(dist.config.version ?? '') && !needsBootstrap(dist, extension);
}
