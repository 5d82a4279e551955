// The builder for Module::Build::Tiny's standard layout and for static installs. It runs none of the author's code.
import { isAbsolute, join } from 'node:path';
import { isFile, writeFileAtomically } from '../../fs/files.ts';
import { type Meta, metaToJson, metaToYaml } from '../../meta/meta.ts';
import { satisfies } from '../../perl/version.ts';
import { ModmakeError } from '../../support/errors.ts';
import { configOf, FILE_TYPES, packlistOf, placeOf } from '../build-pl/places.ts';
import { openProject, type Project, perlFacts, prerequisitesIn, rememberSettings } from '../build-pl/project.ts';
import { ROLE_OF_TYPE } from '../build-pl/staged-trees.ts';
import type { Builder, Configured, Placement } from '../builder.ts';
import type { Context } from '../context.ts';
import type { FixedBuild } from './recognise.ts';
import { type Rules, rulesFor } from './rules.ts';
import { build, clean, refuseTestsWithoutPerl, runTests } from './stages.ts';
import { layoutSteps } from './steps.ts';

/** Options that change nothing where there is no XS. */
const IDLE_OPTION = /^--(verbose|jobs|pureperl[-_]only|extra_(compiler|linker)_flags)(=|$)/;

function doubtAbout(project: Project, fixed: FixedBuild): string | undefined {
  const { settings, target } = project;
  const words = [...settings.otherOptions, ...settings.scriptArguments];
  const option = words.find((word) => word.startsWith('--') && !IDLE_OPTION.test(word));
  if (option) return `modmake does not know the option ${option}`;
  if (!/^(core|site|vendor)$/.test(settings.options.installdirs ?? 'site'))
    return 'INSTALLDIRS is not perl, site or vendor';
  if (fixed.perl && !satisfies(target.config.version, fixed.perl)) return `it needs perl ${fixed.perl}`;
  const homeless = FILE_TYPES.slice(0, 3).find((type) => !isAbsolute(placeOf(project, type) ?? ''));
  return homeless && `this perl has no install folder for ${homeless} files`;
}

function writeMymeta({ fs }: Context, folder: string, meta: Meta): void {
  for (const [name, text] of Object.entries({ 'MYMETA.json': metaToJson(meta), 'MYMETA.yml': metaToYaml(meta) })) {
    const path = join(folder, name);
    if (!isFile(fs, path) || fs.readFile(path).toString() !== text) writeFileAtomically(fs, path, text);
  }
}

function placementOf(project: Project, module: string): Placement {
  const { folder, settings, perl, request, target } = project;
  const destdir = settings.options.destdir ?? '';
  if (
    perl.kind === 'bundled' &&
    !request.targetConfig &&
    !destdir &&
    placeOf(project, 'lib') === target.config.installsitelib
  ) {
    throw new ModmakeError(
      'no-install-place',
      `the bundled perl would install into ${placeOf(project, 'lib')}, which no perl searches`,
      {
        hint: 'choose a folder with INSTALL_BASE=DIR, or a target perl with --perl PATH or --target-config FILE',
      },
    );
  }
  const trees = FILE_TYPES.flatMap((type) => {
    const to = placeOf(project, type);
    return to ? [{ from: join(folder, 'blib', type), to, role: ROLE_OF_TYPE.get(type) ?? 'other' }] : [];
  });
  const packlist = packlistOf(project, module);
  return { trees, destdir, ...(packlist && { packlist }), removeShadows: settings.removeShadows };
}

function configureDirectly(context: Context, project: Project, { meta, reason }: FixedBuild, rules: Rules): Configured {
  const { folder, perl, target } = project;
  const config = configOf(project);
  const identity = { module: meta.name.replaceAll('-', '::'), distribution: meta.name, version: meta.version };
  const prerequisites = prerequisitesIn(meta);
  const sections = {
    bindoc: placeOf(project, 'bindoc') && config.man1ext,
    libdoc: placeOf(project, 'libdoc') && config.man3ext,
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
    async test(stageContext, choices) {
      refuseTestsWithoutPerl(project);
      await build(stageContext, project, steps);
      await runTests(stageContext, project, identity.module, rules, choices);
    },
    async buildForInstall(stageContext) {
      const placement = placementOf(project, identity.module);
      await build(stageContext, project, steps);
      return { ...identity, backend: 'direct', folder, prerequisites, perl: perlFacts(target), placement };
    },
    clean: (stageContext, goal) => clean(stageContext, project, goal),
  };
}

/** Uses the builder from `fallback` if the settings or the installed Module::Build::Tiny are not supported. */
export function staticBuilder(fixed: FixedBuild, otherwise: (reason: string) => Promise<Builder>): Builder {
  return {
    async configure(context, folder, afresh) {
      const project = await openProject(context, folder, afresh, fixed.meta);
      const library = placeOf(project, 'lib') ?? '';
      const rules = doubtAbout(project, fixed) ?? (await rulesFor(context, project, fixed, library));
      if (typeof rules === 'string') return (await otherwise(rules)).configure(context, folder, afresh);
      return configureDirectly(context, project, fixed, rules);
    },
  };
}
