// The state that the Build.PL and static builders share: the folder, its remembered settings, and the target perl.
import { join } from 'node:path';
import { STATE_FOLDER } from '../../build/state-file.ts';
import { removeTree } from '../../fs/files.ts';
import { type Meta, requiredModules } from '../../meta/meta.ts';
import { textOf } from '../../meta/structure.ts';
import type { Interpreter, PerlTarget } from '../../perl/interpreter.ts';
import type { Built, Prerequisites } from '../builder.ts';
import type { Context } from '../context.ts';
import { loadSaved, save } from '../makefile-pl/configuration.ts';
import {
  argumentsOf,
  freshRequest,
  laterRequest,
  perlFor,
  type Request,
  sharedPerl,
  warnOfForgottenDestination,
} from '../remembered-settings.ts';
import { type BuildSettings, buildSettings } from './settings.ts';

export interface Project {
  folder: string;
  request: Request;
  perl: Interpreter;
  target: PerlTarget;
  settings: BuildSettings;
  /** The META file that the distribution ships. */
  meta: Meta | undefined;
}

async function perlAndTarget(
  context: Context,
  request: Request,
  folder: string,
): Promise<Pick<Project, 'perl' | 'target'>> {
  const perl = await perlFor(context, request, folder);
  return { perl, target: await (sharedPerl(context, request) ?? perl).target() };
}

export async function openProject(
  context: Context,
  givenFolder: string,
  afresh: boolean,
  meta: Meta | undefined,
): Promise<Project> {
  const { fs, options } = context;
  const folder = fs.realPath(givenFolder);
  const request = afresh ? freshRequest(options) : laterRequest(options, loadSaved(fs, folder)?.request);
  const { perl, target } = await perlAndTarget(context, request, folder);
  const settings = buildSettings(context, folder, argumentsOf(request), target.config.archname ?? '');
  return { folder, request, perl, target, settings, meta };
}

/** All builders save the settings in the same file, so they survive when a folder changes to another builder. */
export function rememberSettings(context: Context, { folder, request }: Project): void {
  const { fs } = context;
  const saved = loadSaved(fs, folder);
  if (saved)
    warnOfForgottenDestination(context, argumentsOf(saved.request), argumentsOf(request), 'an earlier command');
  if (saved?.configuration || JSON.stringify(saved?.request) !== JSON.stringify(request)) save(fs, folder, { request });
}

export async function forgetSettings({ fs }: Context, folder: string): Promise<void> {
  const { keepingBuildDir } = await import('../build-dir.ts');
  await keepingBuildDir(fs, folder, async () => removeTree(fs, join(folder, STATE_FOLDER)));
}

export function prerequisitesIn(meta: Meta | undefined): Prerequisites {
  const phase = (name: string) => (meta ? requiredModules(meta, [name]) : {});
  return { runtime: phase('runtime'), build: phase('build'), test: phase('test') };
}

export function perlFacts({ config, inc }: PerlTarget): Built['perl'] {
  return { version: config.version ?? '', archname: config.archname ?? '', inc };
}

/** Puts `.` in `@INC`, as CPAN clients do: many scripts and tests load their helpers from the current folder. */
export function dotInInc({ env }: Context, meta: Meta | undefined): Record<string, string> {
  return { PERL_USE_UNSAFE_INC: env.PERL_USE_UNSAFE_INC ?? (textOf(meta?.x_use_unsafe_inc) || '1') };
}
