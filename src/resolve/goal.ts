// What a run is asked for, and what comes of it: first a Resolution, and then an Outcome for each release.
import type { FinishedBuild, VersionRanges } from '../builders/builder.ts';
import type { Provides, Release, ReleaseSource } from '../cpan/release.ts';
import type { CpanMeta } from '../install/types.ts';
import type { Dependency } from '../jobs/graph.ts';
import type { InstalledScope } from '../jobs/installed-modules.ts';
import type { ReleaseFacts } from '../jobs/release-job.ts';
import type { Requirement } from '../solver/provider.ts';

export interface LockedRelease {
  /** Its `provides` are the lockfile's. */
  release: Release;
  /** Absent for a release that the cpanfile names, and that is not locked yet. */
  requirements?: VersionRanges;
  /**
   * `update`: it is to move to the newest release that fits.
   * `hold`: it requires one that is to move, and keeps that from moving too far.
   */
  role?: 'update' | 'hold' | undefined;
}

export interface Goal {
  /** Built whatever is installed. Their packages are theirs, before any other source is asked. */
  releases: readonly Release[];
  requirements: readonly Requirement[];
  /** Ranges that must hold if the module is needed at all, such as those of a phase that was left out. */
  constraints?: readonly Requirement[];
  /** In the lockfile's order. They are preferred to all other releases. */
  locked?: readonly LockedRelease[];
  source: ReleaseSource;
  /**
   * For a module that nothing above provides: `find` asks the source; `refuse` fails with the code `not-locked`;
   * `report` lists it as missing and goes on.
   */
  whenUnknown: 'find' | 'refuse' | 'report';
  /** What a folder or archive among `releases` lacks is only reported. */
  pathsAskNoSource?: boolean;
  counts: InstalledScope;
  /** The facts of a release that the target already holds whole. It is then neither fetched nor built. */
  alreadyInstalled?: (release: Release) => ReleaseFacts | undefined;
  /** `configure` builds only what it takes to learn every release's requirements, which is enough for a lockfile. */
  through: 'configure' | 'build' | 'test';
  /** For a lockfile: how far the requirements of tests may move the other releases. By default, as far as any others. */
  testsMove?: 'upward' | 'nothing' | undefined;
  /** Those of `releases` that are not built themselves, and how their requirements treat what is installed. */
  prerequisitesOf?: { releases: readonly Release[]; upgrade?: Requirement['upgrade'] };
  /** After a failure, go on with all that does not need the failed release. */
  keepGoing: boolean;
}

export interface ResolvedRelease {
  release: Release;
  /** The requirements that it meets. Empty for one of the goal's `releases`. */
  meets: Requirement[];
  /** One of the goal's `releases`, or the answer to one of its `requirements`. */
  isAskedFor: boolean;
  dependencies: (Dependency<Release> & Requirement)[];
  /** Undefined if it failed before they were known. */
  facts: ReleaseFacts | undefined;
  /** The versions of its packages, and of any further module that an index gave it for. */
  provides: Provides;
  /** Of its archive, once fetched. */
  sha256: string | undefined;
  /** For a git origin, once fetched. */
  commit: string | undefined;
  /** The cache has a build whose inputs are the same, as far as that can be told before its dependencies are built. */
  isCached: boolean;
}

export interface Unmet extends Requirement {
  /** The version that is there, and falls short. */
  have?: string | undefined;
  /** Without it, the goal asked only for a report. */
  error?: unknown;
}

export interface Resolution {
  /** In the order of installing: each after its dependencies, as far as circles allow. */
  releases: ResolvedRelease[];
  unmet: Unmet[];
}

export type Outcome = ResolvedRelease &
  (
    | {
        status: 'built';
        facts: ReleaseFacts;
        built: FinishedBuild;
        fromCache: boolean;
        cpanMeta?: CpanMeta | undefined;
      }
    /** `kept`: already installed. `configured`: the goal did not ask for its build. */
    | { status: 'kept' | 'configured'; facts: ReleaseFacts }
    /** `log` is the file with all that its programs printed. */
    | { status: 'failed'; error: unknown; log?: string | undefined }
    /** It needs one that failed, or the run ended first. */
    | { status: 'skipped'; reason: string; wasCutShort?: boolean }
  );

export type BuiltOutcome = Extract<Outcome, { status: 'built' }>;

export interface BuildResults {
  /** In the order of installing. */
  outcomes: Outcome[];
  unmet: Unmet[];
}

export function hasFailed({ outcomes, unmet }: BuildResults): boolean {
  return unmet.some(({ error }) => error) || outcomes.some(({ status }) => status === 'failed' || status === 'skipped');
}
