import { resolve } from 'node:path';
import type { InstallResult } from '../../install/install.ts';
import { ModmakeError } from '../../support/errors.ts';
import type { Context } from '../context.ts';
import { buildFor, prepare } from './build.ts';
import { type Configuration, hasCompileSteps } from './configuration.ts';
import { withFolderOf } from './unpacking.ts';

export interface InstallChoices {
  /** Run the tests first, and install only if they pass. */
  test?: boolean | undefined;
  /** Build, and say what would be installed. */
  dryRun?: boolean | undefined;
}

export interface Installation extends Omit<InstallResult, 'libraryFolder'> {
  module: string;
  version: string;
  /** With `make`, make has printed the files and the lists here are empty. */
  backend: 'direct' | 'make';
  /** The library folder that the modules went into, where that is known. */
  library?: string;
  /** What stands before each of these paths on the disk. Empty without DESTDIR. */
  destdir: string;
  /** `library`, if perl does not search it. */
  outsideInc?: string;
}

function libraryOf({ install }: Configuration): string | undefined {
  return install?.trees.find(({ role }) => role === 'lib')?.to;
}

/** The bundled perl's own install folders are a form only: no perl on the machine searches them. */
export function refuseInstallToNowhere(configuration: Configuration): void {
  const { isBundled, perlCommand, install, target } = configuration;
  const standsInForNoPerl = isBundled && !perlCommand.some((word) => word.startsWith('--target-config'));
  const library = libraryOf(configuration);
  if (!standsInForNoPerl || install?.destdir || !library || library !== target.config.installsitelib) return;
  throw new ModmakeError('no-install-place', `the bundled perl would install into ${library}, where no perl looks`, {
    hint: 'name a folder with INSTALL_BASE=DIR, or a perl to install for with --perl PATH or --target-config FILE',
  });
}

/** PERL5LIB is read again, as it may have been set since configuring. */
function whereItWent({ env }: Context, configuration: Configuration, usedFolder: string | undefined) {
  const library = libraryOf(configuration);
  const destdir = configuration.install?.destdir ?? '';
  if (!library || !usedFolder) return { destdir };
  const added = (env.PERL5LIB ?? '').split(':').filter(Boolean);
  const searched = [...configuration.target.inc, ...added.map((folder) => resolve(folder))];
  const isFound = destdir || searched.includes(library) || searched.includes(usedFolder);
  return { destdir, library, ...(!isFound && { outsideInc: library }) };
}

/** Builds, and tests if asked. After this the distribution's blib can serve others. */
export async function buildForInstall(
  context: Context,
  configuration: Configuration,
  choices: InstallChoices,
): Promise<void> {
  refuseInstallToNowhere(configuration);
  // The installer's code loads while the compiler runs.
  const preload = () => Promise.all([import('../load-check.ts'), import('../../install/install.ts')]);
  if (hasCompileSteps(configuration)) setTimeout(preload, 50).unref();
  await buildFor(context, configuration, 'install');
  if (choices.test) await (await import('./test.ts')).buildAndTest(context, configuration);
}

export async function installBuilt(
  context: Context,
  configuration: Configuration,
  { dryRun }: InstallChoices,
): Promise<Installation> {
  const { module, version, distribution, target, install: plan } = configuration;
  const nothing = { module, version, written: [], unchanged: [], removed: [] };
  context.signal?.throwIfAborted();
  if (configuration.needsMake.install) {
    const { runMake } = await import('./make.ts');
    // An author's own install rules cannot be asked what they would do, so make only prints them.
    await runMake(context, configuration, { goal: 'install', arguments: dryRun ? ['-n'] : [] });
    return { ...nothing, backend: 'make', ...whereItWent(context, configuration, libraryOf(configuration)) };
  }
  if (!plan) return { ...nothing, backend: 'direct', destdir: '' };

  const { installTrees } = await import('../../install/install.ts');
  const { libraryFolder, ...files } = await installTrees({
    ...plan,
    module,
    distribution,
    version: version || undefined,
    prerequisites: configuration.prerequisites.runtime,
    perl: { version: target.config.version ?? '', archname: target.config.archname ?? '', inc: target.inc },
    sourceFolder: configuration.folder,
    fs: context.fs,
    env: context.env,
    dryRun,
    onNotice: ({ kind, message }) =>
      context.report(kind === 'warning' ? { kind, message } : { kind: 'stage', text: message }),
  });
  return { module, version, backend: 'direct', ...files, ...whereItWent(context, configuration, libraryFolder) };
}

/** Configures, builds and installs one folder or archive. */
export function installSource(context: Context, source: string, choices: InstallChoices): Promise<Installation> {
  return withFolderOf(context, source, async (folder) => {
    const configuration = await prepare(context, folder, { origin: source });
    await buildForInstall(context, configuration, choices);
    return installBuilt(context, configuration, choices);
  });
}
