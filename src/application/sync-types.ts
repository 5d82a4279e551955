// The options and the result of a sync.
import type { BuildOptions } from '../builders/context.ts';
import type { SyncChange } from './sync/release-diff.ts';

export type { SyncChange };

export interface MirrorOptions {
  /** Mirror URLs and folders, tried after `vendor/cache`. */
  mirrors?: readonly string[] | undefined;
  /** Do not use the network. */
  offline?: boolean | undefined;
}

export interface BaseSyncOptions extends MirrorOptions, Pick<BuildOptions, 'perl'> {
  /** Do not change the lockfile, and fail if it does not satisfy the cpanfile. */
  frozen?: boolean | undefined;
  /** Phases and features to leave out of local/. They stay in the lockfile. */
  without?: readonly string[] | undefined;
  /** Run the tests of what is built, and install only if they pass. */
  test?: boolean | undefined;
  /** After a failure, still install everything that does not depend on the failed release. */
  keepGoing?: boolean | undefined;
  /** Remove all that the lockfile does not need, even from a library that is not the application's own. */
  exact?: boolean | undefined;
  /** Report what would change, and change nothing. */
  dryRun?: boolean | undefined;
}

export interface SyncResult {
  /** The releases that are now in local/, such as `Foo-Bar-1.20`. */
  releases: string[];
  /** The changes to local/. */
  changes: SyncChange[];
  lockChanges: SyncChange[];
  /** The paths of the files that were written, out of cpanfile, cpanfile.snapshot and cpanfile.sums. */
  written: string[];
  /** Releases that this application does not need, and that stay in a shared library. Absent if there are none. */
  extraneous?: string[];
}

/** A sync's options, plus those that only commands such as `lock`, `add` and `update` set. */
export interface SyncRequest extends BaseSyncOptions {
  /** Change only the lockfile, not local/. */
  lockOnly?: boolean | undefined;
  /** Fail if the lockfile would change. */
  check?: boolean | undefined;
  /** Returns the cpanfile's new text. */
  edit?: ((text: string) => Promise<string>) | undefined;
  /** The modules that the edit adds. */
  added?: readonly string[] | undefined;
  /** The modules and distributions to update to their newest releases. An empty list means all. */
  update?: readonly string[] | undefined;
}
