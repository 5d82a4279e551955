// The builder for Module::Build::Tiny's standard layout and for static installs. It runs none of the author's code.
import { isAbsolute, join } from 'node:path';
import { isFile, writeFileAtomically } from '../../fs/files.ts';
import { type Meta, metaToJson, metaToYaml } from '../../meta/meta.ts';
import { satisfies } from '../../perl/version.ts';
import { ModmakeError } from '../../support/errors.ts';
import { configOf, FILE_TYPES, installPathOf, packlistOf } from '../build-pl/install-paths.ts';
import {
  type BuildPlProject,
  describePerl,
  openProject,
  prerequisitesIn,
  rememberSettings,
} from '../build-pl/project.ts';
import { ROLE_OF_TYPE } from '../build-pl/staged-trees.ts';
import type { Builder, ConfiguredBuild, InstallPlacement } from '../builder.ts';
import type { BuildContext } from '../context.ts';
import type { StaticBuild } from './detect.ts';
import { rulesFor, type TinyRules } from './rules.ts';
import { build, clean, requireSystemPerlForTests, runTests } from './stages.ts';
import { layoutSteps } from './steps.ts';

/** Options that change nothing where there is no XS. */
const IGNORED_OPTION = /^--(verbose|jobs|pureperl[-_]only|extra_(compiler|linker)_flags)(=|$)/;

function whyUnsupported(project: BuildPlProject, staticBuild: StaticBuild): string | undefined {
  const { settings, target } = project;
  const args = [...settings.otherOptions, ...settings.scriptArguments];
  const option = args.find((arg) => arg.startsWith('--') && !IGNORED_OPTION.test(arg));
  if (option) return `modmake does not know the option ${option}`;
  if (!/^(core|site|vendor)$/.test(settings.options.installdirs ?? 'site'))
    return 'INSTALLDIRS is not perl, site or vendor';
  if (staticBuild.perl && !satisfies(target.config.version, staticBuild.perl))
    return `it needs perl ${staticBuild.perl}`;
  const missingType = FILE_TYPES.slice(0, 3).find((type) => !isAbsolute(installPathOf(project, type) ?? ''));
  return missingType && `this perl has no install folder for ${missingType} files`;
}

function writeMymeta({ fs }: BuildContext, folder: string, meta: Meta): void {
  for (const [name, text] of Object.entries({ 'MYMETA.json': metaToJson(meta), 'MYMETA.yml': metaToYaml(meta) })) {
    const path = join(folder, name);
    if (!isFile(fs, path) || fs.readFile(path).toString() !== text) writeFileAtomically(fs, path, text);
  }
}

function placementOf(project: BuildPlProject, module: string): InstallPlacement {
  const { folder, settings, perl, request, target } = project;
  const destdir = settings.options.destdir ?? '';
  if (
    perl.kind === 'bundled' &&
    !request.targetConfig &&
    !destdir &&
    installPathOf(project, 'lib') === target.config.installsitelib
  ) {
    throw new ModmakeError(
      'no-install-place',
      `the bundled perl would install into ${installPathOf(project, 'lib')}, which no perl searches`,
      {
        hint: 'choose a folder with INSTALL_BASE=DIR, or a target perl with --perl PATH or --target-config FILE',
      },
    );
  }
  const trees = FILE_TYPES.flatMap((type) => {
    const to = installPathOf(project, type);
    return to ? [{ from: join(folder, 'blib', type), to, role: ROLE_OF_TYPE.get(type) ?? 'other' }] : [];
  });
  const packlist = packlistOf(project, module);
  return { trees, destdir, ...(packlist && { packlist }), removeShadows: settings.removeShadows };
}

function configureDirectly(
  context: BuildContext,
  project: BuildPlProject,
  { meta, reason }: StaticBuild,
  rules: TinyRules,
): ConfiguredBuild {
  const { folder, perl, target } = project;
  const config = configOf(project);
  const identity = { module: meta.name.replaceAll('-', '::'), distribution: meta.name, version: meta.version };
  const prerequisites = prerequisitesIn(meta);
  const sections = {
    bindoc: installPathOf(project, 'bindoc') && config.man1ext,
    libdoc: installPathOf(project, 'libdoc') && config.man3ext,
  };
  const oldPodMan = perl.kind === 'system' && satisfies(config.version, '< 5.38.0') ? perl.command : undefined;
  const layout = { folder, distribution: meta.name, rules, config: target.config, sections, oldPodMan };
  const steps = layoutSteps(context.fs, layout);
  writeMymeta(context, folder, rules.isStrict ? { ...meta, dynamic_config: 0 } : meta);
  rememberSettings(context, project);
  const stage = { backend: 'direct', reason } as const;
  return {
    ...identity,
    folder,
    wrote: 'MYMETA files',
    prerequisites,
    plan: { stages: { build: stage, test: stage, install: stage }, steps },
    buildLoadsPrerequisites: false,
    build: (stageContext) => build(stageContext, project, steps),
    async test(stageContext, options) {
      requireSystemPerlForTests(project);
      await build(stageContext, project, steps);
      await runTests(stageContext, project, identity.module, rules, options);
    },
    async buildForInstall(stageContext) {
      const placement = placementOf(project, identity.module);
      await build(stageContext, project, steps);
      return { ...identity, backend: 'direct', folder, prerequisites, perl: describePerl(target), placement };
    },
    clean: (stageContext, goal) => clean(stageContext, project, goal),
  };
}

/** Uses the builder from `fallback` if the settings or the installed Module::Build::Tiny are not supported. */
export function staticBuilder(staticBuild: StaticBuild, fallback: (reason: string) => Promise<Builder>): Builder {
  return {
    async configure(context, folder, force) {
      const project = await openProject(context, folder, force, staticBuild.meta);
      const library = installPathOf(project, 'lib') ?? '';
      const rules = whyUnsupported(project, staticBuild) ?? (await rulesFor(context, project, staticBuild, library));
      if (typeof rules === 'string') return (await fallback(rules)).configure(context, folder, force);
      return configureDirectly(context, project, staticBuild, rules);
    },
  };
}
