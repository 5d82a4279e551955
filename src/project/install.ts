import type { InstallResult } from '../install/install.ts';
import { buildFor } from './build.ts';
import type { Configuration } from './configuration.ts';
import type { Context } from './context.ts';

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
  /** Where the modules went, if that is a folder that perl does not search. */
  outsideInc?: string;
}

/** Builds, and tests if asked. After this the distribution's blib can serve others. */
export async function buildForInstall(
  context: Context,
  configuration: Configuration,
  choices: InstallChoices,
): Promise<void> {
  // The installer's code loads while the compiler runs.
  const hasSlowSteps = configuration.steps.some(({ action }) => action.kind === 'compile');
  if (hasSlowSteps)
    setTimeout(() => Promise.all([import('./load-check.ts'), import('../install/install.ts')]), 50).unref();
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
    return { ...nothing, backend: 'make' };
  }
  if (!plan) return { ...nothing, backend: 'direct' };

  const { installTrees } = await import('../install/install.ts');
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
  const plainLibrary = plan.trees.find(({ role }) => role === 'lib')?.to ?? '';
  const isHidden =
    libraryFolder && !plan.destdir && ![libraryFolder, plainLibrary].some((path) => target.inc.includes(path));
  return { module, version, backend: 'direct', ...files, ...(isHidden && { outsideInc: plainLibrary }) };
}
