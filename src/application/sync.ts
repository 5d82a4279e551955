// The entry point of a sync. It loads the rest of the code only if local/ may not match the lockfile.
import type { Context } from '../builders/context.ts';
import { cpanfileFrom, readSaved, type Setting, textOf } from './inputs.ts';
import type { Request, SyncChoices, SyncResult } from './request.ts';
import { releasesIfUnchanged } from './stamp.ts';

/** The fast path. Returns undefined unless it is certain that there is nothing to do. */
export async function resultIfInSync(setting: Setting, choices: SyncChoices): Promise<SyncResult | undefined> {
  const saved = readSaved(setting);
  const cpanfile = await cpanfileFrom(setting, textOf(saved.cpanfile));
  const { without = [], frozen = false, perl, exact } = choices;
  const found = await releasesIfUnchanged(setting, { cpanfile, saved, without, frozen, perl, exact });
  return found && { ...found, changes: [], lockChanges: [], written: [] };
}

export async function syncWithWork(context: Context, setting: Setting, request: Request): Promise<SyncResult> {
  return (await import('./sync/run.ts')).syncApplication(context, { ...setting, signal: context.signal }, request);
}
