// The graph of releases and their dependencies, as plain data. It runs nothing, and only says what must wait for what.
import type { Release } from '../cpan/release.ts';

export const PHASES = ['configure', 'build', 'runtime', 'test'] as const;

export type Phase = (typeof PHASES)[number];

/** `open` fetches a release and reads its META. */
export type Stage = 'open' | 'configure' | 'build' | 'test';

export interface Dependency<Provider = JobNode> {
  module: string;
  phase: Phase;
  provider: Provider;
  /** Set if a core or installed module also meets the requirement. If it is core, only tests wait for `provider`. */
  alsoMetBy: 'core' | 'installed' | undefined;
}

/** One attempt to take a release through its stages. */
export interface JobNode {
  release: Release;
  dependencies: Dependency[];
  /** The phases that have a requirement for which the solver has not chosen a release yet. */
  undecidedPhases: readonly Phase[];
  next: Stage | 'done';
  /** All its requirements and packages are known. */
  isRead: boolean;
  /** Known once it is configured. */
  buildLoadsPrerequisites: boolean;
  /** The target already has this release, so it is not built. */
  isKept: boolean;
  /** Dependencies that it does not wait for: to break a cycle, or because an installed module replaces a failed one. */
  notAwaited: Set<JobNode>;
  /** The dependencies that each stage had when it started. `isStale` compares them with the current ones. */
  providersAtStart: Map<Stage, JobNode[]>;
  failure?: { status: 'failed'; error: unknown } | { status: 'skipped'; reason: string } | undefined;
}

export function createJobNode(release: Release): JobNode {
  return {
    release,
    dependencies: [],
    undecidedPhases: [],
    next: 'open',
    isRead: false,
    buildLoadsPrerequisites: true,
    isKept: false,
    notAwaited: new Set(),
    providersAtStart: new Map(),
  };
}

/** Other jobs can load it. They need not wait for its tests, as nothing is installed before those have passed. */
export function isBuilt({ next }: JobNode): boolean {
  return next === 'test' || next === 'done';
}

function phasesFor(node: JobNode, stage: Stage): readonly Phase[] {
  if (stage === 'open') return [];
  if (stage === 'configure') return ['configure'];
  if (stage === 'test') return PHASES;
  return node.buildLoadsPrerequisites ? ['configure', 'build', 'runtime'] : ['configure', 'build'];
}

/** The node's dependencies in these phases, and then their runtime dependencies, recursively. */
export function transitiveDependencies(node: JobNode, phases: readonly Phase[], withCore = false): Dependency[] {
  const isIncluded = ({ provider, alsoMetBy }: Dependency) => provider !== node && (withCore || alsoMetBy !== 'core');
  const found = node.dependencies.filter((each) => phases.includes(each.phase) && isIncluded(each));
  const opened = new Set<JobNode>();
  for (const { provider } of found) {
    if (opened.has(provider)) continue;
    opened.add(provider);
    found.push(...provider.dependencies.filter((each) => each.phase === 'runtime' && isIncluded(each)));
  }
  return found;
}

/** The nodes that the stage may load modules from, nearest first. */
export function providersFor(node: JobNode, stage: Stage): JobNode[] {
  const dependencies = transitiveDependencies(node, phasesFor(node, stage), stage === 'test');
  return [...new Set(dependencies.map(({ provider }) => provider))];
}

/** What the stage must wait for: a node, or the solver. A failed or skipped node is returned before any other. */
export function blockerOf(node: JobNode, stage: Stage): JobNode | 'solver' | undefined {
  if (phasesFor(node, stage).some((phase) => node.undecidedPhases.includes(phase))) return 'solver';
  const providers = providersFor(node, stage).filter((other) => !node.notAwaited.has(other));
  const awaited = providers.filter((other) => !isBuilt(other));
  if (awaited.length > 0) return awaited.find(({ failure }) => failure) ?? awaited[0];
  return providers.some(({ undecidedPhases }) => undecidedPhases.includes('runtime')) ? 'solver' : undefined;
}

/** True if a stage started with other dependencies than it has now. Its result must then not be used. */
export function isStale(node: JobNode): boolean {
  return [...node.providersAtStart].some(([stage, atStart]) => {
    const now = new Set(providersFor(node, stage));
    // A node in a cycle starts early, so dependencies that were found after that do not make it stale.
    return atStart.some((provider) => !now.has(provider)) || (now.size > atStart.length && node.notAwaited.size === 0);
  });
}

/** How much the node needs `awaited`. 0: only at run time. 1: an installed module can replace it. 2: essential. */
function waitStrength(node: JobNode, awaited: JobNode): number {
  const phases: Phase[] = node.next === 'configure' ? ['configure'] : ['configure', 'build'];
  const direct = node.dependencies.filter(({ provider, phase }) => provider === awaited && phases.includes(phase));
  if (direct.length === 0) return 0;
  return direct.every(({ alsoMetBy }) => alsoMetBy) ? 1 : 2;
}

/** Returns nodes that each wait for the next, where the last waits for the first. */
export function findCycle(waitsFor: ReadonlyMap<JobNode, JobNode>): JobNode[] | undefined {
  for (const start of waitsFor.keys()) {
    const trail = new Set<JobNode>();
    let node: JobNode | undefined = start;
    for (; node !== undefined && !trail.has(node); node = waitsFor.get(node)) trail.add(node);
    if (node !== undefined) return [...trail].slice([...trail].indexOf(node));
  }
  return undefined;
}

/** The wait in a cycle that is safest to drop, if any can be. The choice does not depend on where the list starts. */
export function weakestWait(cycle: readonly JobNode[]): { node: JobNode; awaited: JobNode } | undefined {
  const waits = cycle.map((node, index) => {
    const awaited = cycle[(index + 1) % cycle.length] ?? node;
    return { node, awaited, strength: waitStrength(node, awaited) };
  });
  const candidates = waits.filter(({ strength }) => strength < 2);
  return candidates.sort((left, right) => left.strength - right.strength || byName(left.node, right.node))[0];
}

export function byName(left: { release: Release }, right: { release: Release }): number {
  return left.release.name < right.release.name ? -1 : Number(left.release.name > right.release.name);
}

export function skipBecauseOf(node: JobNode, provider: JobNode): void {
  node.failure ??= { status: 'skipped', reason: `it needs ${provider.release.name}, which was not installed` };
}

/** Skips the nodes that need a failed or skipped node, including those that were built without waiting for it. */
export function skipDependants(nodes: readonly JobNode[]): void {
  const dependants = new Map<JobNode, JobNode[]>(nodes.map((node) => [node, []]));
  for (const node of nodes) {
    const required = node.dependencies.filter(
      ({ alsoMetBy, phase }) => !alsoMetBy && (!node.isKept || phase === 'runtime'),
    );
    for (const { provider } of required) dependants.get(provider)?.push(node);
  }
  const failed = new Set(nodes.filter(({ failure }) => failure));
  for (const provider of failed) {
    for (const node of dependants.get(provider) ?? []) {
      skipBecauseOf(node, provider);
      failed.add(node);
    }
  }
}
