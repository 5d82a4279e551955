// The input and output of a run: a ResolveGoal leads to a Resolution, and then to a ReleaseOutcome for each release.
import type { FinishedBuild, VersionRanges } from '../builders/builder.ts';
import type { Provides, Release, ReleaseSource } from '../cpan/release.ts';
import type { CpanMeta } from '../install/types.ts';
import type { Dependency } from '../jobs/graph.ts';
import type { InstalledScope } from '../jobs/installed-modules.ts';
import type { ReleaseInfo } from '../jobs/release-job.ts';
import type { Requirement } from '../solver/provider.ts';

export interface LockedRelease {
  /** Its `provides` come from the lockfile. */
  release: Release;
  /** Absent for a release that the cpanfile names, and that is not locked yet. */
  requirements?: VersionRanges;
  /**
   * `update`: replace this release with the newest one that fits.
   * `hold`: this release requires one that is being updated. It stays, so its ranges limit the update.
   */
  role?: 'update' | 'hold' | undefined;
}

export interface ResolveGoal {
  /** The "named" releases. Always selected, whatever is installed, and the only candidates for their packages. */
  releases: readonly Release[];
  requirements: readonly Requirement[];
  /** Ranges that must hold if the module is selected at all, such as the ranges of a phase that was left out. */
  constraints?: readonly Requirement[];
  /** In the lockfile's order. They are preferred to the releases that `source` offers. */
  locked?: readonly LockedRelease[];
  source: ReleaseSource;
  /**
   * What to do about a module that is not named, installed or locked: `find` asks `source`; `refuse` fails with the
   * code `not-locked`; `report` lists the module as missing and continues.
   */
  whenUnknown: 'find' | 'refuse' | 'report';
  /** For a folder or archive in `releases`, only report the missing prerequisites, and do not install them. */
  onlyReportsForPaths?: boolean;
  installedScope: InstalledScope;
  /** Returns a value if the target already has the release, undamaged. The release is then not fetched or built. */
  alreadyInstalled?: (release: Release) => ReleaseInfo | undefined;
  /** `configure` builds only what is needed to learn every release's requirements, which is enough for a lockfile. */
  lastStage: 'configure' | 'build' | 'test';
  /** How test requirements may change the releases that go into a lockfile. By default, like any other requirement. */
  testsMove?: 'upward' | 'nothing' | undefined;
  /** For --deps-only: the named releases that are not built themselves, and the `upgrade` of their requirements. */
  prerequisitesOf?: { releases: readonly Release[]; upgrade?: Requirement['upgrade'] };
  /** After a failure, continue with everything that does not depend on the failed release. */
  keepGoing: boolean;
}

export interface ResolvedRelease {
  release: Release;
  /** The requirements that it meets. Empty for one of the goal's `releases`. */
  meets: Requirement[];
  /** It is one of the goal's `releases`, or it meets one of the goal's `requirements`. */
  isRequested: boolean;
  dependencies: (Dependency<Release> & Requirement)[];
  /** Undefined if the release failed before its requirements and packages were known. */
  info: ReleaseInfo | undefined;
  /** The versions of its packages, and of any other required module that an index lists for it. */
  provides: Provides;
  /** The archive's hash, once it is fetched. */
  sha256: string | undefined;
  /** For a git origin, once fetched. */
  commit: string | undefined;
  /** The cache has a build with the same inputs, as far as can be checked before the dependencies are built. */
  isCached: boolean;
}

export interface UnmetRequirement extends Requirement {
  /** The version that was found, which is outside the range. */
  have?: string | undefined;
  /** Absent if the goal asked only to report missing modules. */
  error?: unknown;
}

export interface Resolution {
  /** In install order: each release after its dependencies, except in a cycle. */
  releases: ResolvedRelease[];
  unmet: UnmetRequirement[];
}

export type ReleaseOutcome = ResolvedRelease &
  (
    | {
        status: 'built';
        info: ReleaseInfo;
        built: FinishedBuild;
        fromCache: boolean;
        cpanMeta?: CpanMeta | undefined;
      }
    /** `kept`: already installed. `configured`: the goal did not ask for its build. */
    | { status: 'kept' | 'configured'; info: ReleaseInfo }
    /** `log` is the path of a file with the output of the release's programs. */
    | { status: 'failed'; error: unknown; log?: string | undefined }
    /** A requirement is unmet, a dependency failed, or the run stopped first (`wasCancelled`). */
    | { status: 'skipped'; reason: string; wasCancelled?: boolean }
  );

export type BuiltOutcome = Extract<ReleaseOutcome, { status: 'built' }>;

export interface BuildResults {
  /** In install order. */
  outcomes: ReleaseOutcome[];
  unmet: UnmetRequirement[];
}

export function hasFailed({ outcomes, unmet }: BuildResults): boolean {
  return unmet.some(({ error }) => error) || outcomes.some(({ status }) => status === 'failed' || status === 'skipped');
}
