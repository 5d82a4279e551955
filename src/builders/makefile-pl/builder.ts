// The builder for a Makefile.PL or Makefile.mjs. Each stage runs directly, or by make if the author's rules affect it.
import type { MakeGoal } from '../../makemaker/plan/makefile-plan.ts';
import type { Builder, BuildPlan, ConfiguredBuild } from '../builder.ts';
import type { BuildContext } from '../context.ts';
import { buildFor } from './build.ts';
import { builtFrom, requireInstallDestination } from './built.ts';
import type { MakefileConfiguration } from './configuration.ts';
import { configure } from './configure.ts';

function stageFor({ needsMake }: MakefileConfiguration, goal: MakeGoal): BuildPlan['stages']['build'] {
  const reason = needsMake[goal];
  if (reason) return { backend: 'make', reason };
  return { backend: 'direct', reason: 'no custom Makefile text affects it' };
}

function runsAuthorsCode({ needsMake, steps }: MakefileConfiguration): boolean {
  if (needsMake.all) return true;
  return steps.some(({ action }) => {
    if (action.kind === 'translate') return action.xsubpp !== undefined;
    return action.kind === 'run' || (action.kind === 'copy' && action.filter !== undefined);
  });
}

function asConfigured(configuration: MakefileConfiguration): ConfiguredBuild {
  const { module, distribution, version, folder, makefile, prerequisites, steps } = configuration;
  const stages = {
    build: stageFor(configuration, 'all'),
    test: stageFor(configuration, 'test'),
    install: stageFor(configuration, 'install'),
  };
  return {
    module,
    distribution,
    version,
    folder,
    wrote: makefile,
    prerequisites,
    plan: { stages, steps },
    // An XS file may include what a command prints, and that command may load anything.
    buildLoadsPrerequisites: runsAuthorsCode(configuration) || steps.some(({ action }) => action.kind === 'translate'),
    build: (context) => buildFor(context, configuration),
    test: async (context, options) => (await import('./test.ts')).buildAndTest(context, configuration, options),
    async buildForInstall(context) {
      requireInstallDestination(configuration);
      await buildFor(context, configuration, 'install');
      return builtFrom(context, configuration);
    },
    clean: async (context, goal) => (await import('./clean.ts')).clean(context, configuration, goal),
  };
}

/** Turns manual pages off through PERL_MM_OPT, as CPAN clients do, so that it is not saved with the user's settings. */
function applyManPagesOption(context: BuildContext): BuildContext {
  if (context.options.manPages !== false) return context;
  const PERL_MM_OPT = `${context.env.PERL_MM_OPT ?? ''} INSTALLMAN1DIR=none INSTALLMAN3DIR=none`.trim();
  return { ...context, env: { ...context.env, PERL_MM_OPT } };
}

export const makefilePlBuilder: Builder = {
  configure: async (context, folder, force) =>
    asConfigured(await configure(applyManPagesOption(context), folder, force)),
};
