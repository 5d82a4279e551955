// Runs a sync that has work to do, with progress.
import { SyncFailure } from '../application/failure.ts';
import type { Setting } from '../application/inputs.ts';
import type { Request, SyncResult } from '../application/request.ts';
import { syncWithWork } from '../application/sync.ts';
import type { Context } from '../builders/context.ts';
import { isDirectory } from '../fs/files.ts';
import { type ApplicationFlags, type Invocation, requestFrom, type SyncFlags } from './application.ts';
import { runBuilding } from './building.ts';
import { colour, printProgress } from './output.ts';
import { counted, type Progress } from './progress.ts';
import { printTrouble } from './summary.ts';
import { changeLine, reportSync, shownPath } from './sync-report.ts';

/** The application decides the destination, so the destination flags are not passed on. */
export function runOnApplication(
  { settings }: Invocation,
  { lib: _, contained: __, ...flags }: ApplicationFlags,
  work: (context: Context, progress: Progress) => Promise<void>,
): Promise<void> {
  return runBuilding(flags, settings, work);
}

function reportFailure({ results, changes }: SyncFailure, local: string, request: Request, progress: Progress): void {
  for (const change of changes) progress.line(changeLine(change));
  progress.clear();
  printTrouble(results);
  const files = request.edit ? 'the cpanfile and the lockfile were' : 'the lockfile was';
  const rest = `installed ${counted(changes.length, 'distribution')} into ${local}; nothing was removed, and ${files} not changed`;
  printProgress(`${colour('red', 'failed')}: ${changes.length > 0 ? rest : 'nothing was changed'}\n`);
  process.exitCode = 1;
}

/** Notes to print after a sync: why nothing changed, or what to do next. */
function notesOn({ lockChanges, written }: SyncResult, { application, fs }: Setting, request: Request, isNew: boolean) {
  const local = shownPath(application.local);
  const isVendored = isDirectory(fs, application.vendorCache);
  const hasNewcomers = lockChanges.some(({ action }) => action !== 'remove');
  const notes = [
    isNew &&
      `use the modules with \`modmake run perl …\`; keep the cpanfile and the lockfile in version control, but not ${local}/`,
    request.update && lockChanges.length === 0 && 'there is no newer release to update to',
    request.edit &&
      written.length === 0 &&
      'the cpanfile already has this requirement; `modmake update` looks for newer releases',
    isVendored && hasNewcomers && 'the lockfile has changed; run `modmake vendor` to update vendor/cache',
  ];
  return request.dryRun ? [] : notes.filter((note) => typeof note === 'string');
}

export function runSync(invocation: Invocation, flags: SyncFlags, more: Request = {}): Promise<void> {
  const { setting } = invocation;
  const request = { ...requestFrom(flags), ...more };
  return runOnApplication(invocation, flags, async (context, progress) => {
    try {
      const isNew = !setting.fs.stat(setting.application.cpanfile);
      const result = await syncWithWork(context, setting, request);
      reportSync(result, setting.application, request, progress, flags.json);
      for (const note of notesOn(result, setting, request, isNew)) progress.line(`note: ${note}`);
    } catch (error) {
      if (!(error instanceof SyncFailure)) throw error;
      reportFailure(error, shownPath(setting.application.local), request, progress);
    }
  });
}
