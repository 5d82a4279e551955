// Describes what a finished Makefile.PL build installs.
import { ModmakeError } from '../../support/errors.ts';
import type { Built, InstallHook, Placement } from '../builder.ts';
import type { Context } from '../context.ts';
import type { Configuration } from './configuration.ts';

/** The bundled perl's install folders are only placeholders: no perl on the machine searches them. */
export function refuseInstallToNowhere(configuration: Configuration): void {
  const { isBundled, perlCommand, install, target } = configuration;
  const standsInForNoPerl = isBundled && !perlCommand.some((word) => word.startsWith('--target-config'));
  const library = install?.trees.find(({ role }) => role === 'lib')?.to;
  if (!standsInForNoPerl || install?.destdir || !library || library !== target.config.installsitelib) return;
  throw new ModmakeError('no-install-place', `the bundled perl would install into ${library}, which no perl searches`, {
    hint: 'choose a folder with INSTALL_BASE=DIR, or a target perl with --perl PATH or --target-config FILE',
  });
}

/** The hook is `make install`. Its standard recipe skips the installed files, which leaves the author's steps. */
async function hookFor(context: Context, configuration: Configuration, reason: string): Promise<InstallHook> {
  const { makeCommand } = await import('./make.ts');
  return { argv: [...makeCommand(context, configuration, reason), 'install'], env: {}, reason };
}

/** The hook writes the entry in perllocal.pod, so the installer must not. */
function beforeHook({ perllocal: _, ...placement }: Placement): Placement {
  return placement;
}

export async function builtFrom(context: Context, configuration: Configuration): Promise<Built> {
  const { module, distribution, version, folder, prerequisites, target, install, installRules } = configuration;
  const built: Built = {
    module,
    distribution,
    version,
    backend: configuration.needsMake.install ? 'make' : 'direct',
    folder,
    prerequisites,
    perl: { version: target.config.version ?? '', archname: target.config.archname ?? '', inc: target.inc },
  };
  if (!installRules) return { ...built, ...(install && { placement: install }) };
  const hook = await hookFor(context, configuration, installRules.reason);
  return { ...built, hook, ...(install && installRules.keepUsualRecipe && { placement: beforeHook(install) }) };
}
