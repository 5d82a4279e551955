// The builder for any Build.PL. It runs the script, and stages `Build install` in a folder for modmake to commit.
import { join } from 'node:path';
import { withStateAside } from '../../build/state-aside.ts';
import { isFile } from '../../fs/files.ts';
import type { Meta } from '../../meta/meta.ts';
import { ModmakeError } from '../../support/errors.ts';
import { joinOptionWords } from '../../support/shell.ts';
import type { Builder, ConfiguredBuild, FinishedBuild, TestOptions } from '../builder.ts';
import type { BuildContext } from '../context.ts';
import { buildCommand, isPlainModuleBuild, runBuild, scriptEnvironment } from './build-script.ts';
import { type BuildPlConfiguration, configure } from './configure.ts';
import { harnessOptions, runHarness } from './harness.ts';
import { FILE_TYPES, installPathOf, packlistOf } from './install-paths.ts';
import { requireLinkedLibraries } from './linked-libraries.ts';
import { type BuildPlProject, describePerl, openProject, removeSavedSettings } from './project.ts';
import { splitStagedInstall } from './staged-trees.ts';
import { type StagedInstall, stageInstall } from './staging.ts';

async function build(context: BuildContext, project: BuildPlProject): Promise<undefined> {
  context.report({ kind: 'stage', text: 'run ./Build' });
  await runBuild(context, project, { args: [], description: 'run ./Build' });
  requireLinkedLibraries(context.fs, project.folder);
}

async function test(
  context: BuildContext,
  project: BuildPlProject,
  { files = [], verbose }: TestOptions,
): Promise<void> {
  if (!isPlainModuleBuild(context, project)) await build(context, project);
  // Only Module::Build can be told which tests to run.
  if (files.length > 0 && !isFile(context.fs, join(project.folder, '_build/build_params'))) {
    return runHarness(context, project, files, { verbose });
  }
  context.report({ kind: 'stage', text: 'run ./Build test' });
  const args = [
    'test',
    ...(files.length > 0 ? ['--test_files', joinOptionWords(files)] : []),
    ...(verbose ? ['--verbose=1'] : []),
  ];
  await withStateAside(context.fs, project.folder, () =>
    runBuild(context, project, { args, description: 'pass the tests', env: harnessOptions(context) }),
  );
}

/** Assumes the standard install folders, for a `Build` script that does not install through ExtUtils::Install. */
function withDefaultInstallPaths(
  { fs, report }: BuildContext,
  project: BuildPlProject,
  module: string,
  stage: StagedInstall,
): StagedInstall {
  if (fs.readDirectory(stage.root).length === 0) {
    const message = './Build install wrote nothing under --destdir, so modmake has no record of what it installed';
    report({ kind: 'warning', message });
  }
  const installPaths = FILE_TYPES.map((type) => [type, installPathOf(project, type) ?? ''] as const);
  return { ...stage, installPaths: new Map(installPaths), packlist: packlistOf(project, module) };
}

async function buildForInstall(
  context: BuildContext,
  project: BuildPlProject,
  configuration: BuildPlConfiguration,
  scratch: string,
): Promise<FinishedBuild> {
  const { folder, settings, target } = project;
  const { module, distribution, version, prerequisites } = configuration;
  context.report({ kind: 'stage', text: 'run ./Build, and stage its install' });
  const staged = await stageInstall(context, project, join(scratch, 'stage'));
  requireLinkedLibraries(context.fs, folder);
  const stage = staged.installPaths.size > 0 ? staged : withDefaultInstallPaths(context, project, module, staged);
  const placement = {
    trees: splitStagedInstall(context.fs, stage, join(scratch, 'blib')),
    destdir: settings.options.destdir ?? stage.destdir ?? '',
    ...(stage.packlist && { packlist: stage.packlist }),
    removeShadows: settings.removeShadows || stage.removeShadows,
  };
  const hook = stage.unstageable && {
    argv: buildCommand(project, ['install']),
    env: scriptEnvironment(context, project),
    reason: `its own install action ${stage.unstageable}`,
  };
  if (hook)
    context.report({ kind: 'stage', text: `run part of the install after the files are installed: ${hook.reason}` });
  const perl = describePerl(target);
  return {
    module,
    distribution,
    version,
    backend: 'Build',
    folder,
    prerequisites,
    perl,
    placement,
    ...(hook && { hook }),
  };
}

async function clean(context: BuildContext, project: BuildPlProject, goal: 'clean' | 'realclean'): Promise<void> {
  const { folder } = project;
  await runBuild(context, project, { args: [goal], description: `run ./Build ${goal}` });
  if (goal === 'realclean') await removeSavedSettings(context, folder);
}

function asConfigured(project: BuildPlProject, configuration: BuildPlConfiguration, reason: string): ConfiguredBuild {
  const { module, distribution, version, prerequisites } = configuration;
  const stage = { backend: 'Build', reason } as const;
  return {
    module,
    distribution,
    version,
    folder: project.folder,
    wrote: 'Build script',
    prerequisites,
    plan: { stages: { build: stage, test: stage, install: stage }, steps: [] },
    buildLoadsPrerequisites: true,
    build: (context) => build(context, project),
    test: (context, options) => test(context, project, options),
    buildForInstall: (context, scratch) => buildForInstall(context, project, configuration, scratch()),
    clean: (context, goal) => clean(context, project, goal),
  };
}

/** `reason` says why the build is not direct. */
export function buildPlBuilder(meta: Meta | undefined, reason: string): Builder {
  return {
    async configure(context, folder, force) {
      const project = await openProject(context, folder, force, meta);
      if (project.perl.kind === 'bundled') {
        throw new ModmakeError('needs-system-perl', `Build.PL has to be run, which needs a system perl: ${reason}`, {
          hint: 'install perl; the bundled one builds only the plain layout of Module::Build::Tiny',
        });
      }
      return asConfigured(project, await configure(context, project, force), reason);
    },
  };
}
