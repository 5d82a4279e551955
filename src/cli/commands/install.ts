import type { Command } from 'commander';
import type { Context } from '../../builders/context.ts';
import { type Installation, type InstallChoices, installSource } from '../../builders/makefile-pl/install.ts';
import type { Outcome } from '../../resolve/batch.ts';
import { adviceForLibraryOutsideInc } from '../../support/advice.ts';
import { errorMessage } from '../../support/errors.ts';
import { type BuildFlags, nameAndVersion, runBuilding, withBuildFlags } from '../building.ts';
import { sortSources } from '../destination.ts';
import { colour, formatError, printProgress, printResult } from '../output.ts';
import { counted, type Progress } from '../progress.ts';

type InstallFlags = BuildFlags & InstallChoices;

const HELP = `
Several distributions are built side by side, each after those that it requires.

Example:
  modmake install Foo-1.0.tar.gz Bar/ INSTALL_BASE=~/perl5 --test`;

/** Lists the files where they are asked for, and gives the words for the whole. */
function describe(installation: Installation, flags: InstallFlags, progress: Progress): string {
  const { written, unchanged, removed, backend, destdir, library } = installation;
  const lines = [
    ...written.map((path) => `install ${destdir}${path}`),
    ...removed.map((path) => `remove ${destdir}${path}`),
  ];
  progress.clear();
  if (flags.dryRun) printResult(lines.map((line) => `${line}\n`).join(''));
  else if (flags.verbose) for (const line of lines) progress.line(line);
  const counts = [
    counted(written.length, 'file'),
    ...(unchanged.length > 0 ? [`${unchanged.length} unchanged`] : []),
    ...(removed.length > 0 ? [`${removed.length} removed`] : []),
  ];
  const verb = flags.dryRun ? 'Would install' : 'Installed';
  const place = library ? ` into ${destdir}${library}` : '';
  return `${verb} ${nameAndVersion(installation)} (${backend === 'make' ? 'by make' : counts.join(', ')})${place}`;
}

function adviseOnInc(installations: Installation[], flags: InstallFlags, progress: Progress): void {
  const folders = new Set(installations.flatMap(({ outsideInc }) => outsideInc ?? []));
  if (flags.dryRun) return;
  for (const folder of folders) progress.line(`note: for perl to look there, ${adviceForLibraryOutsideInc(folder)}`);
}

async function installOne(context: Context, progress: Progress, source: string, flags: InstallFlags): Promise<void> {
  const installation = await installSource(context, source, flags);
  progress.summary(describe(installation, flags, progress));
  adviseOnInc([installation], flags, progress);
}

function showOutcome(outcome: Outcome, flags: InstallFlags, progress: Progress): void {
  const isWorthShowing = ({ kind }: { kind: string }) =>
    flags.verbose || flags.explain || ['output', 'warning'].includes(kind);
  const events = outcome.events.filter(isWorthShowing);
  if (events.length > 0) progress.line(colour('bold', `${outcome.source}:`));
  for (const event of events) progress.show(event);
  progress.clear();
  if (outcome.status === 'installed') progress.line(describe(outcome.installation, flags, progress));
  else if (outcome.status === 'skipped') printProgress(`Skipped ${outcome.source}: ${errorMessage(outcome.error)}\n`);
  else printProgress(`Failed ${outcome.source}\n${formatError(outcome.error)}`);
}

async function installMany(
  context: Context,
  progress: Progress,
  sources: string[],
  flags: InstallFlags,
): Promise<void> {
  const { Batch } = await import('../../resolve/batch.ts');
  const outcomes: Outcome[] = [];
  progress.status(`0 of ${sources.length} done`);
  await new Batch(context, sources, flags).run((outcome) => {
    outcomes.push(outcome);
    if (!context.signal?.aborted || outcome.status === 'installed') showOutcome(outcome, flags, progress);
    progress.status(`${outcomes.length} of ${sources.length} done`);
  });
  const installed = outcomes.flatMap((outcome) => (outcome.status === 'installed' ? [outcome.installation] : []));
  progress.summary(
    `${flags.dryRun ? 'Would install' : 'Installed'} ${installed.length} of ${outcomes.length} distributions`,
  );
  adviseOnInc(installed, flags, progress);
  if (context.signal?.aborted) return;
  for (const status of ['failed', 'skipped']) {
    const names = outcomes.filter((outcome) => outcome.status === status).map(({ source }) => source);
    if (names.length === 0) continue;
    progress.clear();
    printProgress(`${colour('red', status)}: ${names.sort().join(', ')}\n`);
    process.exitCode = 1;
  }
}

export function define(command: Command): void {
  withBuildFlags(command)
    .usage('[DIR|ARCHIVE]... [KEY=VALUE]... [options]')
    .option('--test', 'run the tests first, and install only if they pass')
    .option('--dry-run', 'build, and list what would be installed and removed')
    .addHelpText('after', HELP)
    .action((words: string[], flags: InstallFlags) => {
      const { paths, settings } = sortSources(words);
      return runBuilding(flags, settings, (context, progress) =>
        paths.length > 1
          ? installMany(context, progress, paths, flags)
          : installOne(context, progress, paths[0] ?? '.', flags),
      );
    });
}
