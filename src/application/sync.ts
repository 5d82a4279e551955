// The entry point of a sync. It loads the rest of the code only if local/ may not match the lockfile.
import type { BuildContext } from '../builders/context.ts';
import {
  type ApplicationContext,
  decodeText,
  parseApplicationCpanfile,
  readApplicationFiles,
} from './application-files.ts';
import { releasesIfUnchanged } from './sync/stamp.ts';
import type { BaseSyncOptions, SyncRequest, SyncResult } from './sync-types.ts';

/** The fast path. Returns undefined unless it is certain that there is nothing to do. */
export async function resultIfInSync(
  appContext: ApplicationContext,
  options: BaseSyncOptions,
): Promise<SyncResult | undefined> {
  const saved = readApplicationFiles(appContext);
  const cpanfile = await parseApplicationCpanfile(appContext, decodeText(saved.cpanfile));
  const found = await releasesIfUnchanged(appContext, { cpanfile, saved, options });
  return found && { ...found, changes: [], lockChanges: [], written: [] };
}

export async function runFullSync(
  context: BuildContext,
  appContext: ApplicationContext,
  request: SyncRequest,
): Promise<SyncResult> {
  return (await import('./sync/sync-application.ts')).syncApplication(
    context,
    { ...appContext, signal: context.signal },
    request,
  );
}
