// Runs the `Build` script that Build.PL has written.
import { join } from 'node:path';
import { isFile, readText } from '../../fs/files.ts';
import { launcherFor } from '../../makemaker/launcher.ts';
import { splitShellWords } from '../../support/shell.ts';
import { ccacheEnvironment } from '../ccache.ts';
import type { BuildContext } from '../context.ts';
import { runStreamed } from '../programs.ts';
import { configOf } from './install-paths.ts';
import { type BuildPlProject, dotInInc } from './project.ts';
import { environmentFor } from './settings.ts';
import { saveSourceStamps } from './source-files.ts';

interface BuildScriptCall {
  /** The action and its arguments. */
  args: readonly string[];
  description: string;
  switches?: readonly string[];
  env?: Record<string, string>;
}

export function scriptEnvironment(context: BuildContext, { meta, settings }: BuildPlProject): Record<string, string> {
  return { ...dotInInc(context, meta), ...environmentFor(settings) };
}

export function buildCommand(
  { perl }: BuildPlProject,
  args: readonly string[],
  switches: readonly string[] = [],
): string[] {
  return [...perl.command, ...switches, './Build', ...args];
}

/** The perl switches and variables that make `Build` compile through the launcher, and that let ccache work. */
function compilerSetup(context: BuildContext, project: BuildPlProject) {
  const compiler = splitShellWords(project.settings.env.CC ?? context.env.CC ?? configOf(project).cc ?? '');
  const launcher = launcherFor(compiler[0] ?? '', project.request.launcher, context.env);
  const env = ccacheEnvironment(context, project.folder, [...launcher, ...compiler]);
  if (launcher.length === 0) return { switches: [], env };
  return { switches: ['-MModmake::Launcher'], env: { ...env, MODMAKE_LAUNCHER_WORDS: launcher.join('\n') } };
}

export async function runBuild(context: BuildContext, project: BuildPlProject, call: BuildScriptCall): Promise<void> {
  const { args, description, switches = [] } = call;
  const compiling = compilerSetup(context, project);
  const argv = buildCommand(project, args, [...compiling.switches, ...switches]);
  const env = { ...scriptEnvironment(context, project), ...compiling.env, ...call.env };
  const kind = args[0] === 'test' ? 'tests' : 'build';
  try {
    await context.pool.run(() => runStreamed(context, { argv, cwd: project.folder, description, env }, kind));
  } finally {
    saveSourceStamps(context.fs, project.folder);
  }
}

/** Whether `Build` uses Module::Build itself, not a subclass. If so, `test` and `install` also run the build. */
export function isPlainModuleBuild({ fs }: BuildContext, { folder }: BuildPlProject): boolean {
  const script = join(folder, 'Build');
  return isFile(fs, script) && /^use Module::Build;\nModule::Build->VERSION\(/m.test(readText(fs, script));
}
