// The steps of WriteMakefile, in order: read the settings, find the files, and generate the Makefile.
import { isAbsolute } from 'node:path';
import { isDirectory, isFile } from '../fs/files.ts';
import { isHandle } from '../perl/values.ts';
import { findMissingManifestFiles } from '../release/manifest.ts';
import { ModmakeError } from '../support/errors.ts';
import { words } from './attributes/attribute-names.ts';
import { applyCommandLine } from './attributes/command-line.ts';
import type { Distribution } from './distribution.ts';
import { BLIB_MACROS } from './init/locations.ts';
import { printMakefile } from './makefile.ts';
import { checkPerlVersion, checkPrerequisites, installedFileOf } from './prerequisite-checks.ts';

/** The most specific of `linux_6_1.pl`, `linux_6.pl` and `linux.pl`. */
function hintsFile(dist: Distribution): string | undefined {
  if (!isDirectory(dist.fs, dist.path('hints'))) return undefined;
  const parts = `${dist.config.osname}_${dist.config.osvers ?? ''}`.split(/[._]/).filter(Boolean);
  const candidates = parts.map((_, dropped) => `hints/${parts.slice(0, parts.length - dropped).join('_')}.pl`);
  return candidates.find((file) => isFile(dist.fs, dist.path(file)));
}

export async function runHints(dist: Distribution): Promise<void> {
  const hints = hintsFile(dist);
  if (!hints) return;
  dist.dependOn('content', hints);
  await dist.author.runHints(hints);
}

const MAX_SUBDIRECTORY_DEPTH = 32;

const INITIALISERS = `init_MAKE init_main init_VERSION init_dist init_INST init_INSTALL init_DEST init_dirscan init_PM
  init_MANPODS init_xs init_PERL init_DIRFILESEP init_linker init_ABSTRACT init_tools init_others init_platform
  init_PERM`.split(/\s+/);

const INHERITED = words(`POLLUTE PERL_CORE LINKTYPE AR FULL_AR CC CCFLAGS OPTIMIZE LD LDDLFLAGS LDFLAGS PERL_ARCHLIB
  DESTDIR PERL FULLPERL`);

export function warnOfMissingFiles(dist: Distribution): void {
  const missing = findMissingManifestFiles(dist.fs, dist.folder);
  if (missing === undefined) return;
  if (missing.length > 0) {
    const names = missing.map((file) => `\t${file}\n`).join('');
    dist.author.warn(`Warning: the following files are missing in your kit:\n${names}Please inform the author.\n`);
  } else if (!dist.settings.quiet) dist.author.print('Checking if your kit is complete...\nLooks good\n');
}

function inheritFrom(parent: Distribution, dist: Distribution): void {
  for (const name of Object.values(BLIB_MACROS).filter((macro) => !dist.wasGiven(macro))) {
    const folder = parent.text(name);
    dist.set({ [name]: isAbsolute(folder) ? folder : `../${folder}` });
  }
  for (const name of INHERITED) dist.values[name] ??= parent.values[name];
}

/** Adds to the author's attributes those from a hints file, CONFIGURE, the parent folder and the command line. */
export async function readSettings(dist: Distribution, argv: readonly string[]): Promise<void> {
  dist.dependOn('content', dist.script);
  if (!dist.settings.skipKitCheck) await dist.call('check_manifest');
  await dist.call('check_hints');
  if (isHandle(dist.values.CONFIGURE)) {
    // Check first: CONFIGURE may load a missing prerequisite and die before the missing ones are listed.
    if (dist.flag('PREREQ_FATAL')) await checkPrerequisites(dist, true);
    await dist.author.runConfigure();
  }
  if (dist.parent) inheritFrom(dist.parent, dist);
  const fatalInScript = dist.flag('PREREQ_FATAL');
  applyCommandLine(dist, argv);
  checkPerlVersion(dist);
  await checkPrerequisites(dist, fatalInScript);
}

export async function configureSubdirectories(dist: Distribution): Promise<void> {
  let depth = 0;
  for (let above = dist.parent; above; above = above.parent) depth++;
  for (const folder of dist.list('DIR')) {
    if (depth >= MAX_SUBDIRECTORY_DEPTH) {
      throw new ModmakeError('too-deep', `subdirectories nest more than ${MAX_SUBDIRECTORY_DEPTH} deep at ${folder}`, {
        hint: 'check DIR in Makefile.PL: a folder may include itself',
      });
    }
    await dist.call('eval_in_x', folder);
  }
}

export async function configureDistribution(dist: Distribution): Promise<void> {
  if (!dist.flag('NAME')) dist.set({ NAME: await dist.call('guess_name') });
  if (!/^[A-Za-z_]\w*(::\w+)*$/.test(dist.text('NAME'))) dist.author.warn('Warning: NAME must be a package name\n');
  for (const initialiser of INITIALISERS) await dist.call(initialiser);
  if (dist.author.overridden.has('arch_check')) {
    await dist.call('arch_check', installedFileOf(dist, 'Config') ?? '', `${dist.config.archlibexp}/Config.pm`);
  }
  const skipped = Object.fromEntries(dist.list('SKIP').map((section) => [section, '1']));
  dist.set({ SKIPHASH: { ...dist.hash('SKIPHASH'), ...skipped } });
  if (!dist.flag('NORECURS')) await dist.call('eval_in_subdirs');
  await dist.call('needs_linking');
  dist.makefileText = await printMakefile(dist);
  dist.snapshot = dist.withoutOverrides();
}
