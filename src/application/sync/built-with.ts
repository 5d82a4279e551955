// Tracks which releases each build could load. If one of those changes, the installed build may differ from what the
// same lockfile would give in an empty library.

import type { Release } from '../../cpan/release.ts';
import { splitReleaseName } from '../../cpan/release-spec.ts';
import type { Phase } from '../../jobs/graph.ts';
import type { BuiltWith } from '../local/installed-release.ts';
import type { InstalledDistribution } from '../local/scan-local.ts';
import { distributionOf } from '../local/sharing.ts';
import type { LockfileEntry } from '../lockfile/snapshot.ts';
import type { KnownRelease } from './update-lockfile.ts';

export interface PlannedRelease {
  resolved: KnownRelease;
  entry: LockfileEntry;
}

const COMPILED = /\.(?:so|bundle|dylib)$/;

/** The archive at a URL may change, so its identity includes the hash. */
function identityOf(pathname: string, sha256: string | undefined): string {
  return /^(?:https?|file):/i.test(pathname) ? `${pathname} ${sha256}` : pathname;
}

export class BuildDependencies {
  readonly #byRelease: Map<Release, PlannedRelease>;
  readonly #byDistribution: Map<string, PlannedRelease>;

  constructor(releases: readonly PlannedRelease[]) {
    this.#byRelease = new Map(releases.map((each) => [each.resolved.release, each]));
    this.#byDistribution = new Map(releases.map((each) => [splitReleaseName(each.entry.name).distribution, each]));
  }

  /** The configure and build dependencies (optionally the runtime ones too), and all that they require at run time. */
  #loadable(own: PlannedRelease, withRuntime: boolean): BuiltWith {
    const inPhases = ({ resolved }: PlannedRelease, phases: readonly Phase[]) =>
      resolved.dependencies
        .filter(({ phase, alsoMetBy }) => phases.includes(phase) && alsoMetBy !== 'core')
        .flatMap(({ provider }) => this.#byRelease.get(provider) ?? []);
    const found = new Set(inPhases(own, withRuntime ? ['configure', 'build', 'runtime'] : ['configure', 'build']));
    for (const each of found) for (const dependency of inPhases(each, ['runtime'])) found.add(dependency);
    found.delete(own);
    const pairs = [...found].map(({ entry, resolved }) => [
      splitReleaseName(entry.name).distribution,
      identityOf(entry.pathname, resolved.sha256),
    ]);
    return Object.fromEntries(pairs.sort());
  }

  /** The value for the install metadata of a release that is being installed. */
  builtWith(release: PlannedRelease): BuiltWith {
    return this.#loadable(release, release.resolved.info.buildLoadsPrerequisites ?? true);
  }

  /** For install metadata without `builtWith`: assumes that the build used the releases that are installed now. */
  #assumedBuiltWith(
    release: PlannedRelease,
    dist: InstalledDistribution,
    installed: readonly InstalledDistribution[],
  ): BuiltWith {
    const now = this.#loadable(
      release,
      dist.files.some((path) => COMPILED.test(path)),
    );
    for (const other of installed) {
      const [otherRelease, distribution] = [other.release, distributionOf(other)];
      if (!otherRelease || other.isForOtherArchitecture || !Object.hasOwn(now, distribution)) continue;
      now[distribution] = identityOf(otherRelease.pathname, otherRelease.sha256);
    }
    return now;
  }

  /** Returns the dependencies of the installed build, and the first one that is now a different release. */
  compare(release: PlannedRelease, dist: InstalledDistribution, installed: readonly InstalledDistribution[]) {
    const before = dist.release?.builtWith ?? this.#assumedBuiltWith(release, dist, installed);
    const names = [...new Set([...Object.keys(before), ...Object.keys(this.#loadable(release, false))])];
    const dependencies = names.flatMap((name) => this.#byDistribution.get(name) ?? []);
    const changed = dependencies.find(
      ({ entry, resolved }) =>
        before[splitReleaseName(entry.name).distribution] !== identityOf(entry.pathname, resolved.sha256),
    );
    return { dependencies, changed };
  }
}
