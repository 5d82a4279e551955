// The builder for any Build.PL. It runs the script, and stages `Build install` in a folder for modmake to commit.
import { join } from 'node:path';
import { withStateAside } from '../../build/state-aside.ts';
import { isFile } from '../../fs/files.ts';
import type { Meta } from '../../meta/meta.ts';
import { ModmakeError } from '../../support/errors.ts';
import { joinOptionWords } from '../../support/shell.ts';
import type { Builder, Built, Configured, TestChoices } from '../builder.ts';
import type { Context } from '../context.ts';
import { buildCommand, isPlainModuleBuild, runBuild, scriptEnvironment } from './build-script.ts';
import { type Configuration, configure } from './configure.ts';
import { harnessOptions, runHarness } from './harness.ts';
import { requireLinkedLibraries } from './linked-libraries.ts';
import { FILE_TYPES, packlistOf, placeOf } from './places.ts';
import { forgetSettings, openProject, type Project, perlFacts } from './project.ts';
import { takeTrees } from './staged-trees.ts';
import { type Stage, stageInstall } from './staging.ts';

async function build(context: Context, project: Project): Promise<undefined> {
  context.report({ kind: 'stage', text: 'run ./Build' });
  await runBuild(context, project, { words: [], description: 'run ./Build' });
  requireLinkedLibraries(context.fs, project.folder);
}

async function test(context: Context, project: Project, { files = [], verbose }: TestChoices): Promise<void> {
  if (!isPlainModuleBuild(context, project)) await build(context, project);
  // Only Module::Build can be told which tests to run.
  if (files.length > 0 && !isFile(context.fs, join(project.folder, '_build/build_params'))) {
    return runHarness(context, project, files, { verbose });
  }
  context.report({ kind: 'stage', text: 'run ./Build test' });
  const words = [
    'test',
    ...(files.length > 0 ? ['--test_files', joinOptionWords(files)] : []),
    ...(verbose ? ['--verbose=1'] : []),
  ];
  await withStateAside(context.fs, project.folder, () =>
    runBuild(context, project, { words, description: 'pass the tests', env: harnessOptions(context) }),
  );
}

/** Assumes the standard install folders, for a `Build` script that does not install through ExtUtils::Install. */
function withUsualPlaces({ fs, report }: Context, project: Project, module: string, stage: Stage): Stage {
  if (fs.readDirectory(stage.root).length === 0) {
    const message = './Build install wrote nothing under --destdir, so modmake has no record of what it installed';
    report({ kind: 'warning', message });
  }
  const places = FILE_TYPES.map((type) => [type, placeOf(project, type) ?? ''] as const);
  return { ...stage, places: new Map(places), packlist: packlistOf(project, module) };
}

async function buildForInstall(
  context: Context,
  project: Project,
  configuration: Configuration,
  scratch: string,
): Promise<Built> {
  const { folder, settings, target } = project;
  const { module, distribution, version, prerequisites } = configuration;
  context.report({ kind: 'stage', text: 'run ./Build, and stage its install' });
  const staged = await stageInstall(context, project, join(scratch, 'stage'));
  requireLinkedLibraries(context.fs, folder);
  const stage = staged.places.size > 0 ? staged : withUsualPlaces(context, project, module, staged);
  const placement = {
    trees: takeTrees(context.fs, stage, join(scratch, 'blib')),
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
  const perl = perlFacts(target);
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

async function clean(context: Context, project: Project, goal: 'clean' | 'realclean'): Promise<void> {
  const { folder } = project;
  await runBuild(context, project, { words: [goal], description: `run ./Build ${goal}` });
  if (goal === 'realclean') await forgetSettings(context, folder);
}

function asConfigured(project: Project, configuration: Configuration, reason: string): Configured {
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
    test: (context, choices) => test(context, project, choices),
    buildForInstall: (context, scratch) => buildForInstall(context, project, configuration, scratch()),
    clean: (context, goal) => clean(context, project, goal),
  };
}

/** `reason` says why the build is not direct. */
export function buildPlBuilder(meta: Meta | undefined, reason: string): Builder {
  return {
    async configure(context, folder, afresh) {
      const project = await openProject(context, folder, afresh, meta);
      if (project.perl.kind === 'bundled') {
        throw new ModmakeError('needs-system-perl', `Build.PL has to be run, which needs a system perl: ${reason}`, {
          hint: 'install perl; the bundled one builds only the plain layout of Module::Build::Tiny',
        });
      }
      return asConfigured(project, await configure(context, project, afresh), reason);
    },
  };
}
