// The state that the Build.PL and static builders share: the folder, its remembered settings, and the target perl.
import { join } from 'node:path';
import { STATE_FOLDER } from '../../build/state-file.ts';
import { removeTree } from '../../fs/files.ts';
import { type Meta, requiredModules } from '../../meta/meta.ts';
import { textOf } from '../../meta/meta-value.ts';
import type { Interpreter, PerlTarget } from '../../perl/interpreter.ts';
import type { BuildPrerequisites, FinishedBuild } from '../builder.ts';
import type { BuildContext } from '../context.ts';
import { loadSavedConfiguration, saveConfiguration } from '../makefile-pl/configuration.ts';
import {
  argumentsOf,
  initialSettings,
  mergeSettings,
  perlFor,
  type RememberedSettings,
  sharedPerlFor,
  warnIfDestinationDropped,
} from '../remembered-settings.ts';
import { type BuildPlSettings, buildSettings } from './settings.ts';

export interface BuildPlProject {
  folder: string;
  request: RememberedSettings;
  perl: Interpreter;
  target: PerlTarget;
  settings: BuildPlSettings;
  /** The META file that the distribution ships. */
  meta: Meta | undefined;
}

async function perlAndTarget(
  context: BuildContext,
  request: RememberedSettings,
  folder: string,
): Promise<Pick<BuildPlProject, 'perl' | 'target'>> {
  const perl = await perlFor(context, request, folder);
  return { perl, target: await (sharedPerlFor(context, request) ?? perl).target() };
}

export async function openProject(
  context: BuildContext,
  givenFolder: string,
  force: boolean,
  meta: Meta | undefined,
): Promise<BuildPlProject> {
  const { fs, options } = context;
  const folder = fs.realPath(givenFolder);
  const request = force
    ? initialSettings(options)
    : mergeSettings(options, loadSavedConfiguration(fs, folder)?.request);
  const { perl, target } = await perlAndTarget(context, request, folder);
  const settings = buildSettings(context, folder, argumentsOf(request), target.config.archname ?? '');
  return { folder, request, perl, target, settings, meta };
}

/** All builders save the settings in the same file, so they survive when a folder changes to another builder. */
export function rememberSettings(context: BuildContext, { folder, request }: BuildPlProject): void {
  const { fs } = context;
  const saved = loadSavedConfiguration(fs, folder);
  if (saved) warnIfDestinationDropped(context, argumentsOf(saved.request), argumentsOf(request), 'an earlier command');
  if (saved?.configuration || JSON.stringify(saved?.request) !== JSON.stringify(request))
    saveConfiguration(fs, folder, { request });
}

export async function removeSavedSettings({ fs }: BuildContext, folder: string): Promise<void> {
  const { withBuildDirPreserved } = await import('../build-dir.ts');
  await withBuildDirPreserved(fs, folder, async () => removeTree(fs, join(folder, STATE_FOLDER)));
}

export function prerequisitesIn(meta: Meta | undefined): BuildPrerequisites {
  const phase = (name: string) => (meta ? requiredModules(meta, [name]) : {});
  return { runtime: phase('runtime'), build: phase('build'), test: phase('test') };
}

export function describePerl({ config, inc }: PerlTarget): FinishedBuild['perl'] {
  return { version: config.version ?? '', archname: config.archname ?? '', inc };
}

/** Puts `.` in `@INC`, as CPAN clients do: many scripts and tests load their helpers from the current folder. */
export function dotInInc({ env }: BuildContext, meta: Meta | undefined): Record<string, string> {
  return { PERL_USE_UNSAFE_INC: env.PERL_USE_UNSAFE_INC ?? (textOf(meta?.x_use_unsafe_inc) || '1') };
}
