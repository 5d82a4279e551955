// Prints the result of `install`.
import type { Committed, Installation } from '../resolve/commit.ts';
import type { BuildResults, Goal } from '../resolve/goal.ts';
import { adviceForLibraryOutsideInc } from '../support/advice.ts';
import { nameAndVersion } from './building.ts';
import { COMMAND_LINE } from './install-goal.ts';
import { colour, formatError, printProgress, printResult } from './output.ts';
import { counted, type Progress } from './progress.ts';

interface Shown {
  dryRun?: boolean | undefined;
  verbose?: boolean | undefined;
}

function listFiles({ written, removed, destdir }: Installation, shown: Shown, progress: Progress): void {
  if (!shown.dryRun && !shown.verbose) return;
  const lines = [
    ...written.map((path) => `install ${destdir}${path}`),
    ...removed.map((path) => `remove ${destdir}${path}`),
  ];
  progress.clear();
  if (shown.dryRun) printResult(lines.map((line) => `${line}\n`).join(''));
  else for (const line of lines) progress.line(line);
}

function describe(installation: Installation, { dryRun }: Shown, fromCache: boolean): string {
  const { written, unchanged, removed, backend, version, previousVersion } = installation;
  const wentByMakeAlone = backend === 'make' && written.length + unchanged.length === 0;
  const details = [
    ...(wentByMakeAlone ? [] : [counted(written.length, 'file')]),
    ...(unchanged.length > 0 ? [`${unchanged.length} unchanged`] : []),
    ...(removed.length > 0 ? [`${removed.length} removed`] : []),
    ...(previousVersion && previousVersion !== version ? [`was ${previousVersion}`] : []),
    ...(fromCache ? ['from the cache'] : backend === 'direct' ? [] : [`by ${backend}`]),
  ];
  return `${dryRun ? 'Would install' : 'Installed'} ${nameAndVersion(installation)} (${details.join(', ')})`;
}

function intoPlaces(installations: readonly Installation[]): string {
  const places = new Set(installations.flatMap(({ destdir, library }) => (library ? [destdir + library] : [])));
  return places.size > 0 ? ` into ${[...places].join(' and ')}` : '';
}

function adviseOnInc(installations: readonly Installation[], { dryRun }: Shown, progress: Progress): void {
  const folders = new Set(dryRun ? [] : installations.flatMap(({ outsideInc }) => outsideInc ?? []));
  for (const folder of folders)
    progress.line(`note: for perl to find these modules, ${adviceForLibraryOutsideInc(folder)}`);
}

export function reportOne(installation: Installation, fromCache: boolean, shown: Shown, progress: Progress): void {
  listFiles(installation, shown, progress);
  progress.summary(describe(installation, shown, fromCache) + intoPlaces([installation]));
  adviseOnInc([installation], shown, progress);
}

/** Returns true if nothing failed or was skipped. */
export async function reportMany(
  goal: Goal,
  results: BuildResults,
  committed: readonly Committed[],
  shown: Shown,
  progress: Progress,
): Promise<boolean> {
  const { outcomes, unmet } = results;
  for (const { outcome, installation } of committed) {
    listFiles(installation, shown, progress);
    progress.line(describe(installation, shown, outcome.fromCache ?? false));
  }
  const unfound = goal.requirements.filter((own) =>
    unmet.some(({ module, requiredBy }) => module === own.module && requiredBy === own.requiredBy),
  );
  const answered = new Set([...unfound, ...outcomes.flatMap(({ meets }) => meets)]);
  for (const own of goal.requirements) {
    if (own.requiredBy === COMMAND_LINE && !answered.has(own)) progress.line(`${own.module} is up to date`);
  }
  progress.clear();
  (await import('./summary.ts')).printTrouble(results);
  const withFailedHook = committed.filter(({ hookError }) => hookError);
  for (const { outcome, hookError } of withFailedHook) {
    printProgress(
      `The files of ${outcome.release.name} are installed, but its install hook failed\n${formatError(hookError)}`,
    );
  }
  const installations = committed.map(({ installation }) => installation);
  const total = outcomes.filter(({ status }) => status !== 'configured').length + unfound.length;
  const verb = shown.dryRun ? 'Would install' : 'Installed';
  progress.summary(
    total === 0
      ? 'Found nothing to install'
      : `${verb} ${committed.length} of ${counted(total, 'distribution')}${intoPlaces(installations)}`,
  );
  adviseOnInc(installations, shown, progress);

  const namesOf = (status: string) =>
    outcomes.filter((outcome) => outcome.status === status).map(({ release }) => release.name);
  const failed = [
    ...namesOf('failed'),
    ...unfound.map(({ module }) => module),
    ...withFailedHook.map(({ outcome }) => outcome.release.name),
  ];
  const lists = Object.entries({ failed, skipped: namesOf('skipped') }).filter(([, names]) => names.length > 0);
  for (const [status, names] of lists) printProgress(`${colour('red', status)}: ${names.sort().join(', ')}\n`);
  return lists.length === 0 && unmet.every(({ error }) => !error);
}
