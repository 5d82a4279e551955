// Runs test files against blib, through the harness that Module::Build::Tiny uses.
import { join } from 'node:path';
import { withStateAside } from '../../build/state-aside.ts';
import type { BlibFolders } from '../builder.ts';
import type { BuildContext } from '../context.ts';
import { runStreamed } from '../programs.ts';
import { type BuildPlProject, dotInInc } from './project.ts';

interface HarnessRunOptions {
  verbose?: boolean | undefined;
  /** Resolve every symbol of an extension as it loads. */
  bindsNow?: boolean;
}

const HARNESS = `my ($verbose, $arch, $lib, @files) = @ARGV;
my $harness = TAP::Harness::Env->create({ lib => [$arch, $lib], $verbose ? (verbosity => 1) : (), -t STDOUT ? (color => 1) : () });
exit($harness->runtests(@files)->has_errors ? 1 : 0)`.replaceAll('\n', ' ');

export function blibOf(folder: string): BlibFolders {
  return { arch: join(folder, 'blib/arch'), lib: join(folder, 'blib/lib') };
}

export function harnessOptions({ env, options: { jobs } }: BuildContext): Record<string, string> {
  return jobs ? { HARNESS_OPTIONS: [env.HARNESS_OPTIONS, `j${jobs}`].filter(Boolean).join(':') } : {};
}

export function runHarness(
  context: BuildContext,
  project: BuildPlProject,
  files: readonly string[],
  options: HarnessRunOptions,
): Promise<void> {
  const { folder, perl, meta } = project;
  const { arch, lib } = blibOf(folder);
  const args = [options.verbose ? '1' : '0', arch, lib, ...files];
  const argv = [...perl.command, '-MTAP::Harness::Env', '-e', HARNESS, ...args];
  const env = {
    ...dotInInc(context, meta),
    ...harnessOptions(context),
    ...(options.bindsNow && { PERL_DL_NONLAZY: '1' }),
  };
  return context.pool.run(() =>
    withStateAside(context.fs, folder, () =>
      runStreamed(context, { argv, cwd: folder, env, description: 'pass the tests' }, 'tests'),
    ),
  );
}
