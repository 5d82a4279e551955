// Turns the solver's Solution into a Resolution: plain data, in install order.
import type { Provides, Release } from '../cpan/release.ts';
import { byName, type JobNode } from '../jobs/graph.ts';
import type { ReleaseJob } from '../jobs/release-job.ts';
import type { ReleaseTask } from '../jobs/scheduler.ts';
import { versionsOf } from '../jobs/source-folder.ts';
import { isOwnFile } from '../meta/own-file.ts';
import { compareVersions, satisfies } from '../perl/version.ts';
import { INSTALLED, type Requirement } from '../solver/provider.ts';
import type { Solution } from '../solver/solve.ts';
import { groupBy } from '../support/collections.ts';
import type { CandidateFinder } from './candidates.ts';
import type { ReleaseCatalogue } from './catalogue.ts';
import type { ResolvedRelease, ResolveGoal, UnmetRequirement } from './goal.ts';
import type { LatestJobResult } from './stage-runner.ts';

/** The pairs of releases that have a file for the same module. */
export function sharedModules<Item extends Pick<ResolvedRelease, 'info'>>(releases: readonly Item[]) {
  const byModule = new Map<string, Item[]>();
  const shared: { module: string; pair: [Item, Item] }[] = [];
  for (const release of releases) {
    for (const module in release.info?.packages) {
      const earlier = byModule.get(module);
      if (!earlier) byModule.set(module, [release]);
      const hasFile = ({ info }: Item) => isOwnFile(module, info?.packages[module]?.file ?? '');
      if (!earlier) continue;
      if (hasFile(release))
        for (const other of earlier.filter(hasFile)) shared.push({ module, pair: [other, release] });
      earlier.push(release);
    }
  }
  return shared;
}

/** Each release after its dependencies, except in a cycle. Otherwise, named releases keep their order. */
function inDependencyOrder(releases: readonly ResolvedRelease[], named: readonly Release[]): ResolvedRelease[] {
  const byRelease = new Map(releases.map((each) => [each.release, each]));
  const [seen, ordered] = [new Set<ResolvedRelease>(), [] as ResolvedRelease[]];
  function visit(resolved: ResolvedRelease | undefined): void {
    if (!resolved || seen.has(resolved)) return;
    seen.add(resolved);
    resolved.dependencies
      .flatMap(({ provider }) => byRelease.get(provider) ?? [])
      .sort(byName)
      .forEach(visit);
    ordered.push(resolved);
  }
  for (const release of named) visit(byRelease.get(release));
  releases.toSorted(byName).forEach(visit);
  return ordered;
}

/** If two releases have the same file, the later one overwrites it, so the higher version must come last. */
function withHigherVersionsLast(ordered: ResolvedRelease[]): ResolvedRelease[] {
  for (const { module, pair } of sharedModules(ordered)) {
    const [first, last] = pair.sort((left, right) => ordered.indexOf(left) - ordered.indexOf(right));
    const isSameDistribution = first.release.distribution === last.release.distribution;
    if (isSameDistribution || compareVersions(first.provides[module], last.provides[module]) <= 0) continue;
    ordered.splice(ordered.indexOf(first), 1);
    ordered.splice(ordered.indexOf(last) + 1, 0, first);
  }
  return ordered;
}

export function resolvedReleases(
  tasks: readonly ReleaseTask<Requirement>[],
  goal: ResolveGoal,
  solution: Solution<Release> | undefined,
  catalogue: ReleaseCatalogue,
  latestResults: ReadonlyMap<Release, LatestJobResult>,
): ResolvedRelease[] {
  const own = goal.requirements.map((each) => ({ requirement: each, provider: solution?.dependencyFor(each) }));
  const others = tasks.flatMap(({ dependencies }) =>
    dependencies.map((each) => ({ requirement: each, provider: each.provider })),
  );
  const met = groupBy([...own, ...others], ({ provider }) => provider);
  const requested = new Set([...goal.releases, ...own.map(({ provider }) => provider)]);
  const releases = tasks.map(({ release, dependencies }): ResolvedRelease => {
    const { info, fetched, isCached = false } = latestResults.get(release) ?? {};
    const meets = met.get(release)?.map(({ requirement }) => requirement) ?? [];
    const provides: Provides = versionsOf(info?.packages ?? {});
    for (const { module } of meets) {
      const found = catalogue.metadataOf(release).packages.get(module);
      if (found) provides[module] ??= found.version ?? null;
    }
    const { sha256, commit } = fetched ?? {};
    return {
      release,
      meets,
      isRequested: requested.has(release),
      dependencies,
      info,
      provides,
      sha256,
      commit,
      isCached,
    };
  });
  const ordered = inDependencyOrder(releases, goal.releases);
  // If only folders and archives are installed, keep the user's order.
  return goal.whenUnknown === 'report' ? ordered : withHigherVersionsLast(ordered);
}

/** The unmet requirements of the releases whose missing prerequisites are only reported. */
export async function missingPrerequisites(
  nodes: readonly JobNode[],
  jobOf: (node: JobNode) => ReleaseJob,
  catalogue: ReleaseCatalogue,
  candidates: CandidateFinder,
): Promise<UnmetRequirement[]> {
  const missing = new Map<string, UnmetRequirement>();
  for (const { release } of nodes.filter((node) => catalogue.onlyReports(node.release))) {
    for (const requirement of catalogue.requirementsOf(release)) {
      const { module, range } = requirement;
      const [provider] = candidates.namedOrInstalled(requirement)?.list ?? [];
      if (provider === INSTALLED || (provider && range === '0')) continue;
      // A package may be found only when its release's files are scanned.
      const jobs = nodes.filter((node) => !provider || node.release === provider).map(jobOf);
      for (const job of jobs) await job.scanIfDeferred();
      const found = jobs.map(({ info }) => info.packages[module]).find(Boolean);
      if (found ? satisfies(found.version, range) : provider && !jobs[0]?.provides) continue;
      const have = found ? (found.version ?? 'an unknown version') : await candidates.installedVersionOf(requirement);
      missing.set(`${release.name}\n${module}`, { ...requirement, have });
    }
  }
  return [...missing].sort(([left], [right]) => left.localeCompare(right, 'en')).map(([, unmet]) => unmet);
}
