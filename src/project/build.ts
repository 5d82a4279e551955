import { join, resolve } from 'node:path';
import { runSteps } from '../build/runner.ts';
import type { Goal } from '../makemaker/plan/plan.ts';
import { ModmakeError, systemErrorCode } from '../support/errors.ts';
import { acceptNewFiles, type Configuration } from './configuration.ts';
import { configure } from './configure.ts';
import type { Context } from './context.ts';
import { Performer } from './performer.ts';

/** Configures the folder, or with `--build-dir` its copy. */
export async function prepare(context: Context, folder: string, afresh = false): Promise<Configuration> {
  const { buildDir } = context.options;
  const source = resolve(folder);
  const place = buildDir ? (await import('./mirror.ts')).mirrorSource(context.fs, source, resolve(buildDir)) : source;
  try {
    return await configure(context, place, afresh);
  } catch (error) {
    const isDenied = ['EACCES', 'EROFS'].includes(systemErrorCode(error) ?? '');
    const wasDenied =
      error instanceof ModmakeError && /Permission denied|permission denied|read-only file/.test(error.message);
    if (buildDir || !(isDenied || wasDenied)) throw error;
    throw new ModmakeError('not-writable', 'cannot write to the folder of the distribution', {
      file: source,
      hint: 'build elsewhere with --build-dir DIR',
      cause: error,
    });
  }
}

function writeCompileCommands({ fs }: Context, { steps, folder }: Configuration): void {
  const entries = steps.flatMap(({ action, inputs: [source = ''], outputs: [object = ''] }) => {
    if (action.kind !== 'compile') return [];
    const [file, output] = [resolve(folder, source), resolve(folder, object)];
    return [{ directory: resolve(folder, action.cwd), file, output, arguments: action.argv }];
  });
  fs.writeFile(join(folder, 'compile_commands.json'), `${JSON.stringify(entries, null, 2)}\n`);
}

function refuseWithoutSystemPerl({ steps, perlCommand, distribution }: Configuration): void {
  const isBundled = perlCommand.length > 1;
  if (!isBundled || !steps.some(({ action }) => action.kind === 'compile')) return;
  throw new ModmakeError('needs-system-perl', `${distribution} has XS or C code, which needs a system perl`, {
    hint: 'install perl, its headers and a C compiler; the bundled perl builds pure-Perl distributions only',
  });
}

async function runDirectly(context: Context, configuration: Configuration): Promise<number> {
  const { folder, steps, libraries } = configuration;
  const performer = new Performer(context, configuration);
  const blib = [join(folder, 'blib'), ...libraries];
  return runSteps(steps, {
    fs: context.fs,
    folder,
    signal: context.signal,
    perform: (step, reason) => performer.perform(step, reason),
    mayRemove: (path) => blib.some((top) => resolve(folder, path).startsWith(`${top}/`)),
  });
}

/** Fills blib, by the back end that `goal` needs. Returns how many steps ran, or undefined if make did the work. */
export async function buildFor(
  context: Context,
  configuration: Configuration,
  goal: Goal = 'all',
): Promise<number | undefined> {
  refuseWithoutSystemPerl(configuration);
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
    await (await import('./load-check.ts')).checkLibrariesLoad(context, configuration);
  }
  return performed;
}
