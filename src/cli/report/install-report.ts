// Prints the result of `install`.
import type { CommittedRelease, Installation } from '../../resolve/commit-built.ts';
import type { BuildResults, ResolveGoal } from '../../resolve/goal.ts';
import { adviceForLibraryOutsideInc } from '../../support/advice.ts';
import { COMMAND_LINE } from '../flags/install-goal.ts';
import { nameAndVersion } from '../run-build.ts';
import { colour, formatError, printProgress, printResult } from './output.ts';
import { type Progress, pluralize } from './progress.ts';

interface InstallReportFlags {
  dryRun?: boolean | undefined;
  verbose?: boolean | undefined;
}

function listFiles({ written, removed, destdir }: Installation, flags: InstallReportFlags, progress: Progress): void {
  if (!flags.dryRun && !flags.verbose) return;
  const lines = [
    ...written.map((path) => `install ${destdir}${path}`),
    ...removed.map((path) => `remove ${destdir}${path}`),
  ];
  progress.clear();
  if (flags.dryRun) printResult(lines.map((line) => `${line}\n`).join(''));
  else for (const line of lines) progress.line(line);
}

function describeInstallation(installation: Installation, { dryRun }: InstallReportFlags, fromCache: boolean): string {
  const { written, unchanged, removed, backend, version, previousVersion } = installation;
  const installedOnlyByMake = backend === 'make' && written.length + unchanged.length === 0;
  const details = [
    ...(installedOnlyByMake ? [] : [pluralize(written.length, 'file')]),
    ...(unchanged.length > 0 ? [`${unchanged.length} unchanged`] : []),
    ...(removed.length > 0 ? [`${removed.length} removed`] : []),
    ...(previousVersion && previousVersion !== version ? [`was ${previousVersion}`] : []),
    ...(fromCache ? ['from the cache'] : backend === 'direct' ? [] : [`by ${backend}`]),
  ];
  return `${dryRun ? 'Would install' : 'Installed'} ${nameAndVersion(installation)} (${details.join(', ')})`;
}

function describeDestinations(installations: readonly Installation[]): string {
  const libraries = new Set(installations.flatMap(({ destdir, library }) => (library ? [destdir + library] : [])));
  return libraries.size > 0 ? ` into ${[...libraries].join(' and ')}` : '';
}

function printPerl5libHint(
  installations: readonly Installation[],
  { dryRun }: InstallReportFlags,
  progress: Progress,
): void {
  const folders = new Set(dryRun ? [] : installations.flatMap(({ outsideInc }) => outsideInc ?? []));
  for (const folder of folders)
    progress.line(`note: for perl to find these modules, ${adviceForLibraryOutsideInc(folder)}`);
}

export function reportSingleInstall(
  installation: Installation,
  fromCache: boolean,
  flags: InstallReportFlags,
  progress: Progress,
): void {
  listFiles(installation, flags, progress);
  progress.summary(describeInstallation(installation, flags, fromCache) + describeDestinations([installation]));
  printPerl5libHint([installation], flags, progress);
}

/** Returns true if nothing failed or was skipped. */
export async function reportInstalls(
  goal: ResolveGoal,
  results: BuildResults,
  committed: readonly CommittedRelease[],
  flags: InstallReportFlags,
  progress: Progress,
): Promise<boolean> {
  const { outcomes, unmet } = results;
  for (const { outcome, installation } of committed) {
    listFiles(installation, flags, progress);
    progress.line(describeInstallation(installation, flags, outcome.fromCache ?? false));
  }
  const notFound = goal.requirements.filter((requested) =>
    unmet.some(({ module, requiredBy }) => module === requested.module && requiredBy === requested.requiredBy),
  );
  const answered = new Set([...notFound, ...outcomes.flatMap(({ meets }) => meets)]);
  for (const requested of goal.requirements) {
    if (requested.requiredBy === COMMAND_LINE && !answered.has(requested))
      progress.line(`${requested.module} is up to date`);
  }
  progress.clear();
  (await import('./failure-report.ts')).printFailures(results);
  const withFailedHook = committed.filter(({ hookError }) => hookError);
  for (const { outcome, hookError } of withFailedHook) {
    printProgress(
      `The files of ${outcome.release.name} are installed, but its install hook failed\n${formatError(hookError)}`,
    );
  }
  const installations = committed.map(({ installation }) => installation);
  const total = outcomes.filter(({ status }) => status !== 'configured').length + notFound.length;
  const verb = flags.dryRun ? 'Would install' : 'Installed';
  progress.summary(
    total === 0
      ? 'Found nothing to install'
      : `${verb} ${committed.length} of ${pluralize(total, 'distribution')}${describeDestinations(installations)}`,
  );
  printPerl5libHint(installations, flags, progress);

  const namesOf = (status: string) =>
    outcomes.filter((outcome) => outcome.status === status).map(({ release }) => release.name);
  const failed = [
    ...namesOf('failed'),
    ...notFound.map(({ module }) => module),
    ...withFailedHook.map(({ outcome }) => outcome.release.name),
  ];
  const lists = Object.entries({ failed, skipped: namesOf('skipped') }).filter(([, names]) => names.length > 0);
  for (const [status, names] of lists) printProgress(`${colour('red', status)}: ${names.sort().join(', ')}\n`);
  return lists.length === 0 && unmet.every(({ error }) => !error);
}
