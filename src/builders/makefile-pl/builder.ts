// The builder for a Makefile.PL or Makefile.mjs. Each stage runs directly, or by make if the author's rules affect it.
import type { Goal } from '../../makemaker/plan/plan.ts';
import type { Builder, BuildPlan, Configured } from '../builder.ts';
import type { Context } from '../context.ts';
import { buildFor } from './build.ts';
import { builtFrom, refuseInstallToNowhere } from './built.ts';
import type { Configuration } from './configuration.ts';
import { configure } from './configure.ts';

function stageFor({ needsMake }: Configuration, goal: Goal): BuildPlan['stages']['build'] {
  const reason = needsMake[goal];
  if (reason) return { backend: 'make', reason };
  return { backend: 'direct', reason: 'no custom Makefile text affects it' };
}

function runsAuthorsCode({ needsMake, steps }: Configuration): boolean {
  if (needsMake.all) return true;
  return steps.some(({ action }) => {
    if (action.kind === 'translate') return action.xsubpp !== undefined;
    return action.kind === 'run' || (action.kind === 'copy' && action.filter !== undefined);
  });
}

function asConfigured(configuration: Configuration): Configured {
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
    test: async (context, choices) => (await import('./test.ts')).buildAndTest(context, configuration, choices),
    async buildForInstall(context) {
      refuseInstallToNowhere(configuration);
      await buildFor(context, configuration, 'install');
      return builtFrom(context, configuration);
    },
    clean: async (context, goal) => (await import('./clean.ts')).clean(context, configuration, goal),
  };
}

/** Turns manual pages off through PERL_MM_OPT, as CPAN clients do, so that it is not saved with the user's settings. */
function withPagesAsAsked(context: Context): Context {
  if (context.options.manPages !== false) return context;
  const PERL_MM_OPT = `${context.env.PERL_MM_OPT ?? ''} INSTALLMAN1DIR=none INSTALLMAN3DIR=none`.trim();
  return { ...context, env: { ...context.env, PERL_MM_OPT } };
}

export const makefilePlBuilder: Builder = {
  configure: async (context, folder, afresh) =>
    asConfigured(await configure(withPagesAsAsked(context), folder, afresh)),
};
