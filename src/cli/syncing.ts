// Runs a sync that has work to do, with progress.
import { SyncFailure } from '../application/failure.ts';
import { carryOut, type Request } from '../application/sync.ts';
import type { Context } from '../builders/context.ts';
import type { ApplicationFlags, Invocation, SyncFlags } from './application.ts';
import { runBuilding } from './building.ts';
import { colour, printProgress } from './output.ts';
import { counted, type Progress } from './progress.ts';
import { printTrouble } from './summary.ts';
import { changeLine, reportSync, shownPath } from './sync-report.ts';

/** The application decides the destination, so the flags for one are not passed on. */
export function runOnApplication(
  { settings }: Invocation,
  { lib: _, contained: __, ...flags }: ApplicationFlags,
  work: (context: Context, progress: Progress) => Promise<void>,
): Promise<void> {
  return runBuilding(flags, settings, work);
}

function reportFailure(
  { resolution, changes }: SyncFailure,
  local: string,
  request: Request,
  progress: Progress,
): void {
  for (const change of changes) progress.line(changeLine(change));
  progress.clear();
  printTrouble(resolution);
  const files = request.edit ? 'the cpanfile and the lock' : 'the lock';
  const rest = `${counted(changes.length, 'distribution')} went into ${local}; nothing was removed, and ${files} stayed as before`;
  printProgress(`${colour('red', 'failed')}: ${changes.length > 0 ? rest : 'nothing was changed'}\n`);
  process.exitCode = 1;
}

export function runSync(invocation: Invocation, flags: SyncFlags, request: Request): Promise<void> {
  const { setting } = invocation;
  return runOnApplication(invocation, flags, async (context, progress) => {
    try {
      reportSync(await carryOut(context, setting, request), setting.application, request, progress, flags.json);
    } catch (error) {
      if (!(error instanceof SyncFailure)) throw error;
      reportFailure(error, shownPath(setting.application.local), request, progress);
    }
  });
}
