// What an install does under each INSTALLDIRS, as make text. Both back ends read it.
import { isAbsolute, relative } from 'node:path';
import type { Distribution } from './distribution.ts';
import { BLIB_MACROS, type InstallRole, installMacro, ROLES, type SchemeName } from './init/locations.ts';

export interface InstallScheme {
  /** `to` is a macro name. The same name with DEST in front is the folder with DESTDIR prepended. */
  trees: { role: InstallRole; from: string; to: string }[];
  /** Debian's site folders belong to a group that may write there. */
  umask?: '02' | '022';
  packlist?: { read: string; writeInto: string };
  perllocal?: { into: string; fields: [string, string][] };
}

export const PACKLIST_SUBPATH = '/auto/$(FULLEXT)/.packlist';

const LOADED_FROM: Record<SchemeName, string> = { perl: 'PERL_ARCHLIB', site: 'SITEARCHEXP', vendor: 'VENDORARCHEXP' };

export function installScheme(dist: Distribution, scheme: SchemeName): InstallScheme {
  const trees = ROLES.map((role) => ({ role, from: `$(${BLIB_MACROS[role]})`, to: installMacro(scheme, role) }));
  // On Debian the package manager alone keeps track of the perl and vendor folders.
  if (dist.isDebian && scheme !== 'site') return { trees, umask: '022' };
  const packlist = { read: `$(${LOADED_FROM[scheme]})${PACKLIST_SUBPATH}`, writeInto: installMacro(scheme, 'arch') };
  const fields: [string, string][] = [
    ['installed into', `$(${installMacro(scheme, 'lib')})`],
    ['LINKTYPE', '$(LINKTYPE)'],
    ['VERSION', '$(VERSION)'],
    ['EXE_FILES', '$(EXE_FILES)'],
  ];
  const perllocal = { into: dist.isDebian ? 'INSTALLSITEARCH' : 'INSTALLARCHLIB', fields };
  return {
    trees,
    ...(dist.isDebian && { umask: '02' }),
    ...(!dist.flag('NO_PACKLIST') && { packlist }),
    ...(!dist.flag('NO_PERLLOCAL') && { perllocal }),
  };
}

/** The `@INC` that the installed module will run with: without the folders that Makefile.PL added for itself. */
export function runtimeInc(dist: Distribution): string[] {
  const isOwn = (folder: string) => /^(|lib|inc|blib.*)$/.test(relative(dist.folder, folder));
  return dist.target.inc.filter((folder) => isAbsolute(folder) && !isOwn(folder));
}
