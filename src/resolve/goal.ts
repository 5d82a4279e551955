// What a run of the graph is asked for, and what comes of it.
import type { Built, Prerequisites, Ranges } from '../builders/builder.ts';
import type { Provides, Release, ReleaseSource } from '../cpan/release.ts';
import type { CpanMeta } from '../install/install.ts';

export interface Want {
  module: string;
  range: string;
  /** For messages: `cpanfile`, or a release's name. */
  wantedBy: string;
  /** An installed copy will do only if the source has no newer one. */
  newest?: boolean;
  /** No source is asked for it, whatever the goal's `whenUnknown`. */
  isOnlyReported?: boolean;
}

/** What is known of a release once it has been configured. */
export interface ReleaseFacts {
  prerequisites: Prerequisites & { configure: Ranges };
  provides: Provides;
  /** The text of its MYMETA.json, if configuring wrote one. */
  mymeta?: string | undefined;
}

export interface Goal {
  /** Built whatever is installed. Their packages are theirs, before any other source is asked. */
  releases: readonly Release[];
  wants: readonly Want[];
  /** Ranges that must hold if the module is needed at all, such as those of a phase that was left out. */
  limits?: readonly Want[];
  /** A lock's releases. One is taken when it provides a needed module, and given up only if it fails a range. */
  locked?: readonly Release[];
  source: ReleaseSource;
  /**
   * For a module that nothing above provides: `find` asks the source; `refuse` fails with the code `not-locked`,
   * and never gives up a locked release; `report` lists it as missing and goes on.
   */
  whenUnknown: 'find' | 'refuse' | 'report';
  /** What a folder or archive among `releases` lacks is only reported. */
  pathsAskNoSource?: boolean;
  /** What counts as installed besides perl's core: all of `@INC` and the target, the target alone, or nothing. */
  counts: 'everything' | 'target' | 'core';
  /** The facts of a release that the target already holds whole. It is then neither fetched nor built. */
  alreadyInstalled?: (release: Release) => ReleaseFacts | undefined;
  /** `configure` builds only what configuring others takes, which is enough for a lock. */
  through: 'configure' | 'build' | 'test';
  /** Of `releases`, only the prerequisites are built. */
  prerequisitesOnly?: boolean;
  /** After a failure, go on with all that does not need the failed release. */
  keepGoing: boolean;
}

export type Outcome = {
  release: Release;
  /** Who wanted it. Empty for one of the goal's `releases`. */
  wantedBy: Want[];
  /** Of its archive, once fetched. */
  sha256?: string | undefined;
  /** For a git origin, once fetched. */
  commit?: string | undefined;
} & (
  | { status: 'built'; facts: ReleaseFacts; built: Built; fromCache: boolean; cpanMeta?: CpanMeta | undefined }
  /** `kept`: already installed. `configured`: the goal did not ask for its build. */
  | { status: 'kept' | 'configured'; facts: ReleaseFacts }
  /** `log` is the file with all that its programs printed. */
  | { status: 'failed'; error: unknown; log?: string | undefined; facts?: ReleaseFacts | undefined }
  /** It needs one that failed, or the run ended first. */
  | { status: 'skipped'; reason: string; wasCutShort?: boolean; facts?: ReleaseFacts | undefined }
);

export interface Unmet extends Want {
  /** The version that is there, and falls short. */
  have?: string | undefined;
  error?: unknown;
}

export interface Resolution {
  /** Each after those that it needs, as far as circles allow. */
  outcomes: Outcome[];
  /** Wants that no release meets. With `error`, that is a failure; without, the goal asked only for a report. */
  unmet: Unmet[];
}
