import { join } from 'node:path';
import { removeTree } from '../../fs/files.ts';
import type { ReleasePlan } from '../../makemaker/plan/makefile-plan.ts';
import { buildMeta } from '../../meta/meta.ts';
import { makeDistDirectory } from '../../release/dist-directory.ts';
import { packDistDirectory } from '../../release/tarball.ts';
import { ModmakeError } from '../../support/errors.ts';
import type { BuildContext } from '../context.ts';
import { runStreamed } from '../programs.ts';
import { argumentsOf } from '../remembered-settings.ts';
import { loadSavedConfiguration, type MakefileConfiguration } from './configuration.ts';
import { configure } from './configure.ts';
import { runMake } from './make.ts';
import { buildAndTest } from './test.ts';

function planOf({ release }: MakefileConfiguration): ReleasePlan {
  if (release) return release;
  throw new ModmakeError('nothing-to-release', 'Makefile.PL wrote an empty Makefile, so there is nothing to release');
}

function createDistFolder({ fs, report }: BuildContext, folder: string, { name, metadata }: ReleasePlan): string {
  const warn = (message: string) => report({ kind: 'warning', message });
  return makeDistDirectory({ fs, folder, name, meta: metadata && buildMeta(metadata, warn), warn });
}

/** Runs a recipe line as make does: it may start with `@`, `+` or `-`, and `-` ignores a failure. */
async function runRecipeLine(context: BuildContext, folder: string, line: string): Promise<void> {
  const [, prefixes = '', command = ''] = /^([@+\s-]*)(.*)$/s.exec(line) ?? [];
  const script = prefixes.includes('-') ? `{ ${command}\n} || true` : command;
  await runStreamed(context, { argv: ['/bin/sh', '-c', script], cwd: folder, description: `run ${command}` });
}

/** Returns the archive's path, or undefined if make created the archive. */
export async function makeRelease(context: BuildContext, folder: string): Promise<string | undefined> {
  const configuration = await configure(context, folder);
  if (configuration.needsMake.dist) return void (await runMake(context, configuration, { goal: 'dist' }));
  const plan = planOf(configuration);
  createDistFolder(context, folder, plan);
  for (const line of plan.before) await runRecipeLine(context, folder, line);
  const archive = await packDistDirectory({ fs: context.fs, folder, name: plan.name, env: context.env, gzip: true });
  removeTree(context.fs, join(folder, plan.name));
  for (const line of plan.after) await runRecipeLine(context, folder, line);
  return archive;
}

/** Builds and tests exactly what would be released. On failure the folder is kept, for debugging. */
export async function testRelease(context: BuildContext, source: string): Promise<void> {
  const configuration = await configure(context, source);
  if (configuration.needsMake.disttest) return runMake(context, configuration, { goal: 'disttest' });
  const request = loadSavedConfiguration(context.fs, configuration.folder)?.request;
  const folder = createDistFolder(context, configuration.folder, planOf(configuration));
  const inner = { ...context, options: { ...context.options, ...request, arguments: request && argumentsOf(request) } };
  await buildAndTest(inner, await configure(inner, folder, true));
  removeTree(context.fs, folder);
}
