// The lockfile as a dependency graph, for `modmake tree`.
import type { Requirement } from '../solver/provider.ts';
import { type CoreModules, findEntriesInUse, findUnmetRequirements } from './lockfile/coverage.ts';
import type { LockedApplication } from './lockfile/locked-application.ts';
import { CPANFILE, requirementsOf } from './lockfile/lockfile.ts';

export interface DependencyEdge {
  /** A release's name, or `cpanfile`. */
  from: string;
  /** Null if neither the lockfile nor this perl's core meets the requirement. */
  to: string | null;
  module: string;
  range: string;
}

export interface DependencyTree {
  releases: { name: string; distribution: string; pathname: string }[];
  /** What this perl's core provides is left out. */
  edges: DependencyEdge[];
}

export async function buildDependencyTree(
  { lockfile, requirements, pins }: LockedApplication,
  core: CoreModules,
): Promise<DependencyTree> {
  const used = await findEntriesInUse(requirements, pins, lockfile, core);
  const unused = new Set([...lockfile.reachableFrom(requirements)].filter((entry) => !used.has(entry)));
  const inUse = lockfile.entries.filter((entry) => !unused.has(entry));
  const all = [...requirements, ...inUse.flatMap(requirementsOf)].filter(({ module }) => module !== 'perl');
  const missing = new Set(await findUnmetRequirements(all, lockfile, core));
  const edgesOf = (requirement: Requirement): DependencyEdge[] => {
    const { requiredBy: from, module, range } = requirement;
    const entry = lockfile.providerFor(requirement);
    const to = missing.has(requirement) ? null : entry && !unused.has(entry) ? entry.name : undefined;
    return to === undefined || to === from ? [] : [{ from, to, module, range }];
  };
  return {
    releases: lockfile.entries.map((entry) => {
      return { name: entry.name, distribution: lockfile.release(entry).distribution, pathname: entry.pathname };
    }),
    edges: [...new Map(all.flatMap(edgesOf).map((edge) => [JSON.stringify(edge), edge])).values()],
  };
}

/** The part of the graph that leads to one release, for `--why`. */
export function subtreeLeadingTo({ releases, edges }: DependencyTree, name: string): DependencyTree {
  const names = new Set([name]);
  for (const reached of names)
    for (const { from, to } of edges) if (to === reached && from !== CPANFILE) names.add(from);
  return {
    releases: releases.filter((release) => names.has(release.name)),
    edges: edges.filter(({ to }) => to && names.has(to)),
  };
}
