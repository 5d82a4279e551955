// Says what a finished Makefile.PL build installs.
import { ModmakeError } from '../../support/errors.ts';
import type { Built, InstallHook, Placement } from '../builder.ts';
import type { Context } from '../context.ts';
import type { Configuration } from './configuration.ts';

/** The bundled perl's own install folders are a form only: no perl on the machine searches them. */
export function refuseInstallToNowhere(configuration: Configuration): void {
  const { isBundled, perlCommand, install, target } = configuration;
  const standsInForNoPerl = isBundled && !perlCommand.some((word) => word.startsWith('--target-config'));
  const library = install?.trees.find(({ role }) => role === 'lib')?.to;
  if (!standsInForNoPerl || install?.destdir || !library || library !== target.config.installsitelib) return;
  throw new ModmakeError('no-install-place', `the bundled perl would install into ${library}, where no perl looks`, {
    hint: 'name a folder with INSTALL_BASE=DIR, or a perl to install for with --perl PATH or --target-config FILE',
  });
}

/** All of `make install`. Its usual recipe finds the files in place, so what it adds is the author's part. */
async function hookFor(context: Context, configuration: Configuration, reason: string): Promise<InstallHook> {
  const { makeCommand } = await import('./make.ts');
  return { argv: [...makeCommand(context, configuration, reason), 'install'], env: {}, reason };
}

/** The hook writes the entry in perllocal.pod. */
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
