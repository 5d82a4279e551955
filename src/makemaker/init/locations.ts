// Where files go: into blib while building, and from there into the installed tree.

import { posix } from 'node:path';
import { asText, type PerlValue } from '../../perl/values.ts';
import { ModmakeError } from '../../support/errors.ts';
import { type DocumentedName, upperCase } from '../attributes/attribute-names.ts';
import type { Distribution } from '../distribution.ts';
import { isAccessibleFolder } from '../file-tests.ts';

export const SCHEMES = ['perl', 'site', 'vendor'] as const;
export type SchemeName = (typeof SCHEMES)[number];

export const ROLES = ['lib', 'arch', 'bin', 'script', 'man1', 'man3'] as const;
export type InstallRole = (typeof ROLES)[number];

export const BLIB_MACROS: Record<InstallRole, DocumentedName> = {
  lib: 'INST_LIB',
  arch: 'INST_ARCHLIB',
  bin: 'INST_BIN',
  script: 'INST_SCRIPT',
  man1: 'INST_MAN1DIR',
  man3: 'INST_MAN3DIR',
};

type InstallMacro = Extract<DocumentedName, `INSTALL${string}`>;

/** The attribute that names an install folder. In lower case it is the `%Config` key. */
export function installMacro(scheme: SchemeName, role: InstallRole): InstallMacro {
  const suffix = role === 'man1' || role === 'man3' ? (`${upperCase(role)}DIR` as const) : upperCase(role);
  if (scheme !== 'perl') return `INSTALL${upperCase(scheme)}${suffix}`;
  if (suffix === 'LIB') return 'INSTALLPRIVLIB';
  return suffix === 'ARCH' ? 'INSTALLARCHLIB' : `INSTALL${suffix}`;
}

export const INSTALL_MACROS: InstallMacro[] = ROLES.flatMap((role) =>
  SCHEMES.map((scheme) => installMacro(scheme, role)),
);

export function chosenScheme(dist: Distribution): SchemeName {
  const name = dist.text('INSTALLDIRS') || 'site';
  const scheme = SCHEMES.find((candidate) => candidate === name);
  if (scheme) return scheme;
  throw new ModmakeError('bad-attribute', `INSTALLDIRS cannot be '${name}'`, { hint: 'use site, vendor or perl' });
}

export function initBlib(dist: Distribution): void {
  for (const role of ROLES) dist.setDefaults({ [BLIB_MACROS[role]]: `blib/${role}` });
  const parentFolders = dist.text('PARENT_NAME').split('::');
  dist.set({
    INST_LIBDIR: posix.join('$(INST_LIB)', ...parentFolders),
    INST_ARCHLIBDIR: posix.join('$(INST_ARCHLIB)', ...parentFolders),
    INST_AUTODIR: '$(INST_LIB)/auto/$(FULLEXT)',
    INST_ARCHAUTODIR: '$(INST_ARCHLIB)/auto/$(FULLEXT)',
  });
}

export async function initInstall(dist: Distribution): Promise<void> {
  if (dist.wasGiven('INSTALL_BASE') && dist.wasGiven('PREFIX')) {
    throw new ModmakeError('bad-attribute', 'Only one of PREFIX or INSTALL_BASE can be given.  Not both.');
  }
  await dist.call(dist.wasGiven('INSTALL_BASE') ? 'init_INSTALL_from_INSTALL_BASE' : 'init_INSTALL_from_PREFIX');
}

export function initFromInstallBase(dist: Distribution): void {
  const below: Record<InstallRole, string> = {
    lib: 'lib/perl5',
    arch: `lib/perl5/${dist.config.archname}`,
    bin: 'bin',
    script: 'bin',
    man1: 'man/man1',
    man3: 'man/man3',
  };
  dist.set({ PREFIX: '$(INSTALL_BASE)' });
  for (const scheme of SCHEMES) {
    for (const role of ROLES) {
      const macro = installMacro(scheme, role);
      const perlHasNoPages = role.startsWith('man') && !dist.config[macro.toLowerCase()];
      dist.setDefaults({ [macro]: perlHasNoPages ? 'none' : `$(INSTALL_BASE)/${below[role]}` });
    }
  }
}

function configuredPrefix({ config }: Pick<Distribution, 'config'>, scheme: SchemeName): string {
  const core = config.installprefixexp || config.installprefix || config.prefixexp || config.prefix || '';
  if (scheme === 'vendor') return (config.usevendorprefix && config.vendorprefixexp) || '';
  return (scheme === 'site' && config.siteprefixexp) || core;
}

function withPrefixReplaced(path: string, from: string, to: string): string | undefined {
  const stem = from.replace(/\/$/, '');
  const rest = path.slice(stem.length);
  return path !== '' && path.startsWith(stem) && !/^\w/.test(rest) ? to + rest : undefined;
}

/** The default path below PREFIX, for an install folder that `%Config` places outside perl's own prefix. */
function defaultLayout({ config }: Pick<Distribution, 'config'>, scheme: SchemeName, role: InstallRole): string {
  if (role === 'bin' || role === 'script') return 'bin';
  if (role === 'man1' || role === 'man3') return `man/${role}`;
  const library = posix.join(config.installstyle || 'lib/perl5', scheme === 'site' ? 'site_perl' : '');
  return role === 'lib' ? library : `${library}/${config.version}/${config.archname}`;
}

/** Every folder that modules may go to under a PREFIX, in the order in which perl would search them. */
export function libraryFoldersBelowPrefix(config: Distribution['config'], prefix: string): string[] {
  return (['site', 'vendor', 'perl'] as const).flatMap((scheme) =>
    (['arch', 'lib'] as const).map((role) => {
      const configured = config[installMacro(scheme, role).toLowerCase()] ?? '';
      const moved = withPrefixReplaced(configured, configuredPrefix({ config }, scheme), prefix);
      return moved ?? `${prefix}/${defaultLayout({ config }, scheme, role)}`;
    }),
  );
}

/** If PREFIX was given, moves an install folder from prefix `from` to `to`. A folder outside `from` gets `fallback`. */
export function prefixify(dist: Distribution, args: PerlValue[]): string {
  const [name = '', from = '', to = '', fallback] = args.map(asText);
  const current = asText(dist.values[name.toUpperCase()]) || dist.config[name.toLowerCase()] || '';
  const moved = withPrefixReplaced(current, from, to) ?? (fallback ? `${to}/${fallback}` : current);
  const folder = dist.wasGiven('PREFIX') ? moved : current;
  dist.values[name.toUpperCase()] = folder;
  return folder;
}

async function folderFromPrefix(dist: Distribution, scheme: SchemeName, role: InstallRole): Promise<string> {
  const { config } = dist;
  const configured = config[installMacro(scheme, role).toLowerCase()] ?? '';
  const library = dist.text('LIB');
  if (role === 'lib' && library) return library;
  if (role === 'arch' && library) return `${library}/${config.archname}`;
  if (!configured && role !== 'lib' && role !== 'arch') {
    if (scheme === 'perl' && role.startsWith('man')) return 'none';
    if (scheme === 'site' || (scheme === 'vendor' && config.usevendorprefix)) return `$(${installMacro('perl', role)})`;
  }
  const [from, to] = [configuredPrefix(dist, scheme), `$(${scheme.toUpperCase()}PREFIX)`];
  return dist.call('prefixify', installMacro(scheme, role), from, to, defaultLayout(dist, scheme, role));
}

/** If only the library folder is given, compiled modules go there too, unless the architecture folder exists. */
function defaultArchitectureFolder(dist: Distribution, scheme: SchemeName): string {
  const [libraryMacro, archMacro] = [installMacro(scheme, 'lib'), installMacro(scheme, 'arch')];
  const library = dist.text(libraryMacro);
  const configured = dist.config[archMacro.toLowerCase()] ?? '';
  const moved = withPrefixReplaced(configured, dist.config[libraryMacro.toLowerCase()] ?? '', library);
  const candidate = (dist.wasGiven('PREFIX') && moved) || configured;
  return isAccessibleFolder(dist.fs, dist.path(candidate)) ? candidate : library;
}

export function initArchitectureFolders(dist: Distribution): void {
  for (const scheme of SCHEMES.filter((candidate) => dist.flag(installMacro(candidate, 'lib')))) {
    dist.setDefaults({ [installMacro(scheme, 'arch')]: defaultArchitectureFolder(dist, scheme) });
  }
}

export async function initFromPrefix(dist: Distribution): Promise<void> {
  await dist.call('init_lib2arch');
  const hasPrefix = dist.flag('PREFIX');
  for (const scheme of SCHEMES) {
    const prefixMacro = `${scheme.toUpperCase()}PREFIX`;
    if (hasPrefix) dist.set({ [prefixMacro]: '$(PREFIX)' });
    else dist.setDefaults({ [prefixMacro]: configuredPrefix(dist, scheme) });
    for (const role of ROLES.filter((candidate) => !dist.flag(installMacro(scheme, candidate)))) {
      const folder = await folderFromPrefix(dist, scheme, role);
      dist.setDefaults({ [installMacro(scheme, role)]: folder });
    }
  }
  dist.setDefaults({
    PREFIX: `$(${chosenScheme(dist).toUpperCase()}PREFIX)`,
    VENDORARCHEXP: dist.text('INSTALLVENDORARCH'),
    VENDORLIBEXP: dist.text('INSTALLVENDORLIB'),
  });
}

export function initDestination(dist: Distribution): void {
  dist.setDefaults({ DESTDIR: '' });
  for (const macro of INSTALL_MACROS) dist.setDefaults({ [`DEST${macro}`]: `$(DESTDIR)$(${macro})` });
}
