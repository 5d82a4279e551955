import type { Command } from 'commander';
import type { BuildContext } from '../../builders/context.ts';
import { openReleaseSource } from '../../cpan/source.ts';
import { installAlone } from '../../resolve/install-alone.ts';
import { splitInstallArguments } from '../flags/destination-flags.ts';
import { type GoalFlags, goalFor, readCpanfiles } from '../flags/install-goal.ts';
import { type MirrorFlags, sourceOptionsFrom, withMirrorFlags } from '../flags/mirror-flags.ts';
import { reportInstalls, reportSingleInstall } from '../report/install-report.ts';
import type { Progress } from '../report/progress.ts';
import { type BuildFlags, runBuildCommand, withBuildFlags } from '../run-build.ts';

type InstallFlags = BuildFlags & MirrorFlags & GoalFlags & { dryRun?: boolean; keepGoing?: boolean };

const HELP = `
WHAT is one of these. For a folder or archive, no mirror is used unless --deps is given.
  Foo::Bar   Foo::Bar@1.20   'Foo::Bar~>= 1.2, < 2'       a module, with its prerequisites
  AUTHOR/Foo-1.0.tar.gz   URL   GIT_URL[@REF]             a release, with its prerequisites
  DIR   ARCHIVE                                           by default, the current folder

Example:
  modmake install Path::Tiny Foo-1.0.tar.gz Bar/ --lib ~/perl5 --test`;

async function install(
  context: BuildContext,
  progress: Progress,
  args: readonly string[],
  flags: InstallFlags,
): Promise<void> {
  const cpanfiles = await readCpanfiles(context, args, flags);
  const listed = [...cpanfiles.values()].flatMap(({ mirrors }) => mirrors);
  const mirror = flags.mirror ?? (context.env.MODMAKE_MIRROR?.trim() ? undefined : listed);
  const source = openReleaseSource({
    ...sourceOptionsFrom({ ...flags, mirror }, context.env),
    signal: context.signal,
    onProgress: ({ name, done }) => progress.activity(name, done ? undefined : 'fetching'),
    onWarning: (message) => progress.show({ kind: 'warning', message }),
  });
  try {
    const goal = await goalFor(context, args, flags, source, cpanfiles);
    const [first, second] = goal.releases;
    if (first && !second && goal.whenUnknown === 'report') {
      const { installation, fromCache } = await installAlone(context, first, source, flags);
      reportSingleInstall(installation, fromCache, flags, progress);
      return;
    }
    const { results, committed } = await (await import('../../resolve/install-many.ts')).installMany(
      context,
      goal,
      flags,
    );
    if (!(await reportInstalls(goal, results, committed, flags, progress))) process.exitCode = 1;
  } finally {
    await source.close();
  }
}

export function define(command: Command): void {
  withMirrorFlags(withBuildFlags(command))
    .usage('[WHAT]... [KEY=VALUE]... [options]')
    .option('--deps', 'install the prerequisites of a folder or archive too')
    .option('--deps-only', 'install only the prerequisites')
    .option('--reinstall', 'install a named module even if it is up to date')
    .option('--test', 'run the tests first, and install only if they pass')
    .option('--no-man-pages', 'do not make manual pages')
    .option('--keep-going', 'after a failure, still install the prerequisites that were built')
    .option('--dry-run', 'build, and list what would be installed and removed')
    .addHelpText('after', HELP)
    .action((args: string[], flags: InstallFlags) => {
      const { paths, settings } = splitInstallArguments(args);
      return runBuildCommand(flags, settings, (context, progress) =>
        install(context, progress, paths.length > 0 ? paths : ['.'], flags),
      );
    });
}
