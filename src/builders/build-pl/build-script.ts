// Runs the `Build` script that Build.PL has written.
import { join } from 'node:path';
import { isFile, readText } from '../../fs/files.ts';
import type { Context } from '../context.ts';
import { runFollowed } from '../programs.ts';
import { dotInInc, type Project } from './project.ts';
import { environmentFor } from './settings.ts';
import { noteSources } from './source-files.ts';

interface BuildCall {
  /** The action and its arguments. */
  words: readonly string[];
  description: string;
  switches?: readonly string[];
  env?: Record<string, string>;
}

export function scriptEnvironment(context: Context, { meta, settings }: Project): Record<string, string> {
  return { ...dotInInc(context, meta), ...environmentFor(settings) };
}

export function buildCommand({ perl }: Project, words: readonly string[], switches: readonly string[] = []): string[] {
  return [...perl.command, ...switches, './Build', ...words];
}

export async function runBuild(context: Context, project: Project, call: BuildCall): Promise<void> {
  const { words, description, switches } = call;
  const argv = buildCommand(project, words, switches);
  const env = { ...scriptEnvironment(context, project), ...call.env };
  const kind = words[0] === 'test' ? 'tests' : 'build';
  try {
    await context.pool.run(() => runFollowed(context, { argv, cwd: project.folder, description, env }, kind));
  } finally {
    noteSources(context.fs, project.folder);
  }
}

/** Whether Module::Build itself does the work, with no class of the author's. Its actions then build what they need. */
export function isPlainModuleBuild({ fs }: Context, { folder }: Project): boolean {
  const script = join(folder, 'Build');
  return isFile(fs, script) && /^use Module::Build;\nModule::Build->VERSION\(/m.test(readText(fs, script));
}
