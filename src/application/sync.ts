// Makes local/ equal the lock. This file is the quick way out, and loads the rest only if there is work to do.
import type { BuildOptions, Context } from '../builders/context.ts';
import type { SyncChange } from './differences.ts';
import { cpanfileFrom, readSaved, type Setting, textOf } from './inputs.ts';
import { releasesIfUnchanged } from './stamp.ts';

export type { SyncChange };

export interface SourceChoices {
  /** URLs and folders to ask after `vendor/cache`. */
  mirrors?: readonly string[] | undefined;
  /** Open no connection. */
  offline?: boolean | undefined;
}

export interface SyncChoices extends SourceChoices, Pick<BuildOptions, 'perl'> {
  /** Change no lock file, and fail if the lock does not satisfy the cpanfile. */
  frozen?: boolean | undefined;
  /** Phases and features to leave out of local/. They stay in the lock. */
  without?: readonly string[] | undefined;
  /** Run the tests of what is built, and install only if they pass. */
  test?: boolean | undefined;
  /** After a failure, install all that does not need the failed release. */
  keepGoing?: boolean | undefined;
  /** Say what would change. */
  dryRun?: boolean | undefined;
}

export interface SyncResult {
  /** What local/ now holds, such as `Foo-Bar-1.20`. */
  releases: string[];
  /** To local/. */
  changes: SyncChange[];
  lockChanges: SyncChange[];
  /** Those of the cpanfile, the snapshot and the sums that were written. */
  written: string[];
}

/** What the commands add to a plain sync. */
export interface Request extends SyncChoices {
  /** Leave local/ alone. */
  lockOnly?: boolean | undefined;
  /** Fail if the lock would change. */
  check?: boolean | undefined;
  /** Gives the cpanfile's new text. */
  edit?: ((text: string) => Promise<string>) | undefined;
  /** The modules that the edit adds. */
  added?: readonly string[] | undefined;
  /** The modules and distributions to move to their newest releases. Empty for all. */
  update?: readonly string[] | undefined;
}

/** Undefined unless it is certain that there is nothing to do. */
export async function resultIfInSync(setting: Setting, choices: SyncChoices): Promise<SyncResult | undefined> {
  const saved = readSaved(setting);
  const cpanfile = await cpanfileFrom(setting, textOf(saved.cpanfile));
  const { without = [], frozen = false, perl } = choices;
  const releases = await releasesIfUnchanged(setting, { cpanfile, saved, without, frozen, perl });
  return releases && { releases, changes: [], lockChanges: [], written: [] };
}

export async function carryOut(context: Context, setting: Setting, request: Request): Promise<SyncResult> {
  return (await import('./reconcile.ts')).reconcile(context, { ...setting, signal: context.signal }, request);
}
