// Describes what a finished Makefile.PL build installs.
import { ModmakeError } from '../../support/errors.ts';
import type { FinishedBuild, InstallHook, InstallPlacement } from '../builder.ts';
import type { BuildContext } from '../context.ts';
import type { MakefileConfiguration } from './configuration.ts';

/** The bundled perl's install folders are only placeholders: no perl on the machine searches them. */
export function requireInstallDestination(configuration: MakefileConfiguration): void {
  const { isBundled, perlCommand, install, target } = configuration;
  const hasNoTargetPerl = isBundled && !perlCommand.some((word) => word.startsWith('--target-config'));
  const library = install?.trees.find(({ role }) => role === 'lib')?.to;
  if (!hasNoTargetPerl || install?.destdir || !library || library !== target.config.installsitelib) return;
  throw new ModmakeError('no-install-place', `the bundled perl would install into ${library}, which no perl searches`, {
    hint: 'choose a folder with INSTALL_BASE=DIR, or a target perl with --perl PATH or --target-config FILE',
  });
}

/** The hook is `make install`. Its standard recipe skips the installed files, which leaves the author's steps. */
async function hookFor(
  context: BuildContext,
  configuration: MakefileConfiguration,
  reason: string,
): Promise<InstallHook> {
  const { makeCommand } = await import('./make.ts');
  return { argv: [...makeCommand(context, configuration, reason), 'install'], env: {}, reason };
}

/** The hook writes the entry in perllocal.pod, so the installer must not. */
function withoutPerllocal({ perllocal: _, ...placement }: InstallPlacement): InstallPlacement {
  return placement;
}

export async function builtFrom(context: BuildContext, configuration: MakefileConfiguration): Promise<FinishedBuild> {
  const { module, distribution, version, folder, prerequisites, target, install, installRules } = configuration;
  const built: FinishedBuild = {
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
  return { ...built, hook, ...(install && installRules.keepUsualRecipe && { placement: withoutPerllocal(install) }) };
}
