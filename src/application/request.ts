// What a sync is asked, and what it answers.
import type { BuildOptions } from '../builders/context.ts';
import type { SyncChange } from './differences.ts';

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
  /** Remove all that the lockfile does not need, even from a library that is not the application's own. */
  exact?: boolean | undefined;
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
  /** Releases that this application does not need, and that stay in a shared library. Absent if there are none. */
  extraneous?: string[];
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
