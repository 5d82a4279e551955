import { join, resolve } from 'node:path';
import { runSteps } from '../../build/runner.ts';
import { isInside } from '../../fs/files.ts';
import type { MakeGoal } from '../../makemaker/plan/makefile-plan.ts';
import { ModmakeError } from '../../support/errors.ts';
import { modmakeVersion } from '../../support/package.ts';
import { ActionRunner } from '../actions/action-runner.ts';
import type { BuildContext } from '../context.ts';
import { acceptNewFiles, hasCompileSteps, type MakefileConfiguration } from './configuration.ts';

function writeCompileCommands({ fs }: BuildContext, { steps, folder }: MakefileConfiguration): void {
  const entries = steps.flatMap(({ action, inputs: [source = ''], outputs: [object = ''] }) => {
    if (action.kind !== 'compile') return [];
    const [file, output] = [resolve(folder, source), resolve(folder, object)];
    return [{ directory: resolve(folder, action.cwd), file, output, arguments: action.argv }];
  });
  fs.writeFile(join(folder, 'compile_commands.json'), `${JSON.stringify(entries, null, 2)}\n`);
}

function requireSystemPerlForXs(configuration: MakefileConfiguration): void {
  const { isBundled, distribution } = configuration;
  if (!isBundled || !hasCompileSteps(configuration)) return;
  throw new ModmakeError('needs-system-perl', `${distribution} has XS or C code, which needs a system perl`, {
    hint: 'install perl, its headers and a C compiler; the bundled perl builds pure-Perl distributions only',
  });
}

async function runDirectly(context: BuildContext, configuration: MakefileConfiguration): Promise<number> {
  const { folder, steps, blib } = configuration;
  const runner = new ActionRunner(context, configuration);
  const ownFolders = [join(folder, 'blib'), blib.arch, blib.lib];
  return runSteps(steps, {
    fs: context.fs,
    folder,
    // SOURCE_DATE_EPOCH affects manual pages and __DATE__, but appears in no step's command.
    globalKey: `${modmakeVersion} ${context.env.SOURCE_DATE_EPOCH ?? ''}`,
    signal: context.signal,
    isDisposable: context.isDisposable,
    perform: (step, reason) => runner.perform(step, reason),
    mayRemove: (path) => ownFolders.some((top) => isInside(resolve(folder, path), top)),
  });
}

/** Fills blib, by the back end that `goal` needs. Returns how many steps ran, or undefined if make did the work. */
export async function buildFor(
  context: BuildContext,
  configuration: MakefileConfiguration,
  goal: MakeGoal = 'all',
): Promise<number | undefined> {
  requireSystemPerlForXs(configuration);
  if (context.options.compileCommands) writeCompileCommands(context, configuration);
  let performed: number | undefined;
  try {
    if (!configuration.needsMake[goal]) performed = await runDirectly(context, configuration);
    else await (await import('./make.ts')).runMake(context, configuration, { goal: 'all', neededFor: goal });
  } finally {
    if (performed !== 0) await acceptNewFiles(context.fs, configuration);
  }
  const hasLibraries = performed === undefined || configuration.steps.some(({ action }) => action.kind === 'link');
  if (hasLibraries && (performed !== 0 || goal === 'install')) {
    await (await import('../load-check.ts')).checkLibrariesLoad(context, configuration);
  }
  return performed;
}
