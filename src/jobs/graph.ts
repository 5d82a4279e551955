// The graph of releases and their dependencies, as plain data. It runs nothing, and only says what must wait for what.
import type { Release } from '../cpan/release.ts';

export const PHASES = ['configure', 'build', 'runtime', 'test'] as const;

export type Phase = (typeof PHASES)[number];

/** `open` fetches a release and reads its META. */
export type Stage = 'open' | 'configure' | 'build' | 'test';

export interface Dependency<Provider = Node> {
  module: string;
  phase: Phase;
  provider: Provider;
  /** Set if a core or installed module also meets the requirement. If it is core, only tests wait for `provider`. */
  standIn: 'core' | 'installed' | undefined;
}

/** One attempt to take a release through its stages. */
export interface Node {
  release: Release;
  dependencies: Dependency[];
  /** The phases that have a requirement for which the solver has not chosen a release yet. */
  undecided: readonly Phase[];
  next: Stage | 'done';
  /** All its requirements and packages are known. */
  isRead: boolean;
  /** Known once it is configured. */
  buildLoadsPrerequisites: boolean;
  /** The target already has this release, so it is not built. */
  isKept: boolean;
  /** Dependencies that it does not wait for: to break a cycle, or because an installed module replaces a failed one. */
  waived: Set<Node>;
  /** The dependencies that each stage had when it started. `isStale` compares them with the current ones. */
  given: Map<Stage, Node[]>;
  ending?: { status: 'failed'; error: unknown } | { status: 'skipped'; reason: string } | undefined;
}

export function newNode(release: Release): Node {
  return {
    release,
    dependencies: [],
    undecided: [],
    next: 'open',
    isRead: false,
    buildLoadsPrerequisites: true,
    isKept: false,
    waived: new Set(),
    given: new Map(),
  };
}

/** Other jobs can load it. They need not wait for its tests, as nothing is installed before those have passed. */
export function isBuilt({ next }: Node): boolean {
  return next === 'test' || next === 'done';
}

function phasesFor(node: Node, stage: Stage): readonly Phase[] {
  if (stage === 'open') return [];
  if (stage === 'configure') return ['configure'];
  if (stage === 'test') return PHASES;
  return node.buildLoadsPrerequisites ? ['configure', 'build', 'runtime'] : ['configure', 'build'];
}

/** The node's dependencies in these phases, and then their runtime dependencies, recursively. */
export function dependenciesBehind(node: Node, phases: readonly Phase[], withCore = false): Dependency[] {
  const counts = ({ provider, standIn }: Dependency) => provider !== node && (withCore || standIn !== 'core');
  const found = node.dependencies.filter((each) => phases.includes(each.phase) && counts(each));
  const opened = new Set<Node>();
  for (const { provider } of found) {
    if (opened.has(provider)) continue;
    opened.add(provider);
    found.push(...provider.dependencies.filter((each) => each.phase === 'runtime' && counts(each)));
  }
  return found;
}

/** The nodes that the stage may load modules from, nearest first. */
export function providersFor(node: Node, stage: Stage): Node[] {
  const dependencies = dependenciesBehind(node, phasesFor(node, stage), stage === 'test');
  return [...new Set(dependencies.map(({ provider }) => provider))];
}

/** What the stage must wait for: a node, or the solver. A failed or skipped node is returned before any other. */
export function blockerOf(node: Node, stage: Stage): Node | 'solver' | undefined {
  if (phasesFor(node, stage).some((phase) => node.undecided.includes(phase))) return 'solver';
  const providers = providersFor(node, stage).filter((other) => !node.waived.has(other));
  const awaited = providers.filter((other) => !isBuilt(other));
  if (awaited.length > 0) return awaited.find(({ ending }) => ending) ?? awaited[0];
  return providers.some(({ undecided }) => undecided.includes('runtime')) ? 'solver' : undefined;
}

/** True if a stage started with other dependencies than it has now. Its result must then not be used. */
export function isStale(node: Node): boolean {
  return [...node.given].some(([stage, given]) => {
    const now = new Set(providersFor(node, stage));
    // A node in a cycle starts early, so dependencies that were found after that do not make it stale.
    return given.some((provider) => !now.has(provider)) || (now.size > given.length && node.waived.size === 0);
  });
}

/** How much the node needs `awaited`. 0: only at run time. 1: an installed module can replace it. 2: essential. */
function firmnessOf(node: Node, awaited: Node): number {
  const phases: Phase[] = node.next === 'configure' ? ['configure'] : ['configure', 'build'];
  const direct = node.dependencies.filter(({ provider, phase }) => provider === awaited && phases.includes(phase));
  if (direct.length === 0) return 0;
  return direct.every(({ standIn }) => standIn) ? 1 : 2;
}

/** Returns nodes that each wait for the next, where the last waits for the first. */
export function findCircle(waitsFor: ReadonlyMap<Node, Node>): Node[] | undefined {
  for (const start of waitsFor.keys()) {
    const trail = new Set<Node>();
    let node: Node | undefined = start;
    for (; node !== undefined && !trail.has(node); node = waitsFor.get(node)) trail.add(node);
    if (node !== undefined) return [...trail].slice([...trail].indexOf(node));
  }
  return undefined;
}

/** The wait in a cycle that is safest to drop, if any can be. The choice does not depend on where the list starts. */
export function weakestWait(circle: readonly Node[]): { node: Node; awaited: Node } | undefined {
  const waits = circle.map((node, index) => {
    const awaited = circle[(index + 1) % circle.length] ?? node;
    return { node, awaited, firmness: firmnessOf(node, awaited) };
  });
  const candidates = waits.filter(({ firmness }) => firmness < 2);
  return candidates.sort((left, right) => left.firmness - right.firmness || byName(left.node, right.node))[0];
}

export function byName(left: { release: Release }, right: { release: Release }): number {
  return left.release.name < right.release.name ? -1 : Number(left.release.name > right.release.name);
}

export function skipBecauseOf(node: Node, provider: Node): void {
  node.ending ??= { status: 'skipped', reason: `it needs ${provider.release.name}, which was not installed` };
}

/** Skips the nodes that need a failed or skipped node, including those that were built without waiting for it. */
export function skipDependants(nodes: readonly Node[]): void {
  const dependants = new Map<Node, Node[]>(nodes.map((node) => [node, []]));
  for (const node of nodes) {
    const firm = node.dependencies.filter(({ standIn, phase }) => !standIn && (!node.isKept || phase === 'runtime'));
    for (const { provider } of firm) dependants.get(provider)?.push(node);
  }
  const lost = new Set(nodes.filter(({ ending }) => ending));
  for (const provider of lost) {
    for (const node of dependants.get(provider) ?? []) {
      skipBecauseOf(node, provider);
      lost.add(node);
    }
  }
}
