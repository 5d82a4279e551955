// The build, test and clean stages of a static build.
import { join } from 'node:path';
import { hasHistory } from '../../build/history.ts';
import { runSteps } from '../../build/runner.ts';
import { STATE_FOLDER } from '../../build/state-file.ts';
import { removeTree } from '../../fs/files.ts';
import type { BuildStep } from '../../makemaker/plan/actions.ts';
import { ModmakeError } from '../../support/errors.ts';
import { modmakeVersion } from '../../support/package.ts';
import { ActionRunner } from '../actions/action-runner.ts';
import { prepareOutput, readSource } from '../actions/action-site.ts';
import { blibOf, runHarness } from '../build-pl/harness.ts';
import { type BuildPlProject, removeSavedSettings } from '../build-pl/project.ts';
import { sourceFiles } from '../build-pl/source-files.ts';
import type { TestOptions } from '../builder.ts';
import type { BuildContext } from '../context.ts';
import type { TinyRules } from './rules.ts';
import { replaceShebang } from './steps.ts';

export async function build(
  context: BuildContext,
  { folder, perl, target }: BuildPlProject,
  steps: BuildStep[],
): Promise<number> {
  const { fs, env, signal } = context;
  // Without a record of what is in blib, files that were deleted from the source would stay there.
  if (!hasHistory(fs, folder)) removeTree(fs, join(folder, 'blib'));
  const blib = blibOf(folder);
  for (const library of [blib.arch, blib.lib]) fs.makeDirectory(library);
  const runner = new ActionRunner(context, { folder, steps, blib, target, perlCommand: perl.command });
  return runSteps(steps, {
    fs,
    folder,
    globalKey: `${modmakeVersion} ${env.SOURCE_DATE_EPOCH ?? ''} static`,
    signal,
    isDisposable: context.isDisposable,
    async perform(step, reason) {
      const { action, description } = step;
      if (action.kind !== 'script') return runner.perform(step, reason);
      context.report({ kind: 'step', description, reason, slow: false });
      const place = { fs, folder, env };
      const script = replaceShebang(readSource(place, action.from), `#!${action.interpreter}`);
      fs.writeFile(prepareOutput(place, action.to), script, action.mode);
      return {};
    },
    mayRemove: (path) => path.startsWith('blib/'),
  });
}

export function requireSystemPerlForTests({ perl }: BuildPlProject): void {
  if (perl.kind !== 'bundled') return;
  throw new ModmakeError('needs-system-perl', 'running tests needs a system perl', {
    hint: 'the bundled perl cannot start processes: install perl, or skip the tests',
  });
}

export async function runTests(
  context: BuildContext,
  project: BuildPlProject,
  module: string,
  rules: TinyRules,
  options: TestOptions,
): Promise<void> {
  const { folder } = project;
  const all = () => sourceFiles(context.fs, folder, 't').filter((file) => file.endsWith('.t'));
  const files = options.files?.length ? options.files : all();
  context.report({ kind: 'stage', text: files.length > 0 ? `test ${module}` : `No tests defined for ${module}` });
  if (files.length > 0) await runHarness(context, project, files, { ...options, bindsNow: rules.isStrict });
}

export async function clean(
  context: BuildContext,
  { folder }: BuildPlProject,
  goal: 'clean' | 'realclean',
): Promise<void> {
  const { fs } = context;
  for (const name of ['blib', `${STATE_FOLDER}/build.json`]) removeTree(fs, join(folder, name));
  if (goal === 'clean') return;
  for (const name of ['Build', '_build_params', 'MYMETA.json', 'MYMETA.yml']) {
    if (fs.lstat(join(folder, name))?.kind === 'file') fs.removeFile(join(folder, name));
  }
  await removeSavedSettings(context, folder);
}
