// Runs a sync that has work to do, with progress.

import type { ApplicationContext } from '../application/application-files.ts';
import { SyncFailure } from '../application/sync/failure.ts';
import { runFullSync } from '../application/sync.ts';
import type { SyncRequest, SyncResult } from '../application/sync-types.ts';
import type { BuildContext } from '../builders/context.ts';
import { isDirectory } from '../fs/files.ts';
import {
  type ApplicationFlags,
  type ApplicationInvocation,
  type SyncFlags,
  syncOptionsFrom,
} from './flags/application-flags.ts';
import { printFailures } from './report/failure-report.ts';
import { colour, printProgress } from './report/output.ts';
import { type Progress, pluralize } from './report/progress.ts';
import { displayPath, formatChange, reportSync } from './report/sync-report.ts';
import { runBuildCommand } from './run-build.ts';

/** The application decides the destination, so the destination flags are not passed on. */
export function runApplicationCommand(
  { settings }: ApplicationInvocation,
  { lib: _, contained: __, ...flags }: ApplicationFlags,
  work: (context: BuildContext, progress: Progress) => Promise<void>,
): Promise<void> {
  return runBuildCommand(flags, settings, work);
}

function reportFailure(
  { results, changes }: SyncFailure,
  local: string,
  request: SyncRequest,
  progress: Progress,
): void {
  for (const change of changes) progress.line(formatChange(change));
  progress.clear();
  printFailures(results);
  const files = request.edit ? 'the cpanfile and the lockfile were' : 'the lockfile was';
  const rest = `installed ${pluralize(changes.length, 'distribution')} into ${local}; nothing was removed, and ${files} not changed`;
  printProgress(`${colour('red', 'failed')}: ${changes.length > 0 ? rest : 'nothing was changed'}\n`);
  process.exitCode = 1;
}

/** Notes to print after a sync: why nothing changed, or what to do next. */
function syncNotes(
  { lockChanges, written }: SyncResult,
  { application, fs }: ApplicationContext,
  request: SyncRequest,
  isNew: boolean,
) {
  const local = displayPath(application.local);
  const isVendored = isDirectory(fs, application.vendorCache);
  const hasNewReleases = lockChanges.some(({ action }) => action !== 'remove');
  const notes = [
    isNew &&
      `use the modules with \`modmake run perl …\`; keep the cpanfile and the lockfile in version control, but not ${local}/`,
    request.update && lockChanges.length === 0 && 'there is no newer release to update to',
    request.edit &&
      written.length === 0 &&
      'the cpanfile already has this requirement; `modmake update` looks for newer releases',
    isVendored && hasNewReleases && 'the lockfile has changed; run `modmake vendor` to update vendor/cache',
  ];
  return request.dryRun ? [] : notes.filter((note) => typeof note === 'string');
}

export function runSync(invocation: ApplicationInvocation, flags: SyncFlags, more: SyncRequest = {}): Promise<void> {
  const { appContext } = invocation;
  const request = { ...syncOptionsFrom(flags), ...more };
  return runApplicationCommand(invocation, flags, async (context, progress) => {
    try {
      const isNew = !appContext.fs.stat(appContext.application.cpanfile);
      const result = await runFullSync(context, appContext, request);
      reportSync(result, appContext.application, request, progress, flags.json);
      for (const note of syncNotes(result, appContext, request, isNew)) progress.line(`note: ${note}`);
    } catch (error) {
      if (!(error instanceof SyncFailure)) throw error;
      reportFailure(error, displayPath(appContext.application.local), request, progress);
    }
  });
}
