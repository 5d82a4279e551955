// The lockfile as a dependency graph, for `modmake tree`.
import type { Requirement } from '../solver/provider.ts';
import { type Core, entriesInUse, uncovered } from './coverage.ts';
import { CPANFILE, requirementsOf } from './lock.ts';
import type { Locked } from './locked.ts';

export interface Edge {
  /** A release's name, or `cpanfile`. */
  from: string;
  /** Null if neither the lockfile nor this perl's core meets the requirement. */
  to: string | null;
  module: string;
  range: string;
}

export interface Tree {
  releases: { name: string; distribution: string; pathname: string }[];
  /** What this perl's core provides is left out. */
  edges: Edge[];
}

export async function treeOf({ lock, requirements, pins }: Locked, core: Core): Promise<Tree> {
  const used = await entriesInUse(requirements, pins, lock, core);
  const unused = new Set([...lock.reach(requirements)].filter((entry) => !used.has(entry)));
  const inUse = lock.entries.filter((entry) => !unused.has(entry));
  const all = [...requirements, ...inUse.flatMap(requirementsOf)].filter(({ module }) => module !== 'perl');
  const missing = new Set(await uncovered(all, lock, core));
  const edgesOf = (requirement: Requirement): Edge[] => {
    const { requiredBy: from, module, range } = requirement;
    const entry = lock.providerFor(requirement);
    const to = missing.has(requirement) ? null : entry && !unused.has(entry) ? entry.name : undefined;
    return to === undefined || to === from ? [] : [{ from, to, module, range }];
  };
  return {
    releases: lock.entries.map((entry) => {
      return { name: entry.name, distribution: lock.release(entry).distribution, pathname: entry.pathname };
    }),
    edges: [...new Map(all.flatMap(edgesOf).map((edge) => [JSON.stringify(edge), edge])).values()],
  };
}

/** The part of the graph that leads to one release, for `--why`. */
export function leadingTo({ releases, edges }: Tree, name: string): Tree {
  const names = new Set([name]);
  for (const reached of names)
    for (const { from, to } of edges) if (to === reached && from !== CPANFILE) names.add(from);
  return {
    releases: releases.filter((release) => names.has(release.name)),
    edges: edges.filter(({ to }) => to && names.has(to)),
  };
}
