// Releases and their needs, as plain data. Nothing here does any work: it only says what must wait for what.
import type { Provides, Release } from '../cpan/release.ts';
import type { Want } from './goal.ts';

export type Phase = 'configure' | 'build' | 'runtime' | 'test';

/** `open` fetches a release and reads what it ships. */
export type Stage = 'open' | 'configure' | 'build' | 'test';

export interface Need {
  want: Want;
  phase: Phase;
  provider: Node;
  /** Whether a copy that is already there meets it too. Only tests wait for what perl's core has. */
  standIn: 'core' | 'installed' | undefined;
}

export interface Node {
  release: Release;
  /** The user named it, so it is wanted whatever is installed. */
  isNamed: boolean;
  wantedBy: Want[];
  needs: Need[];
  next: Stage | 'done';
  /** Known once it is configured, like the next. */
  provides: Provides | undefined;
  buildLoadsPrerequisites: boolean;
  /** The target holds it already. */
  isKept: boolean;
  /** Those that it does not wait for, so that a circle can go ahead. */
  waived: Set<Node>;
  ending?: { status: 'failed'; error: unknown } | { status: 'skipped'; reason: string };
}

export function newNode(release: Release, isNamed: boolean): Node {
  return {
    release,
    isNamed,
    wantedBy: [],
    needs: [],
    next: 'open',
    provides: undefined,
    buildLoadsPrerequisites: true,
    isKept: false,
    waived: new Set(),
  };
}

/** Others can load it. They need not wait for its tests, as nothing is installed before those have passed. */
export function isBuilt({ next }: Node): boolean {
  return next === 'test' || next === 'done';
}

export function phasesFor(node: Node, stage: Stage): Phase[] {
  if (stage === 'open') return [];
  if (stage === 'configure') return ['configure'];
  if (stage === 'test') return ['configure', 'build', 'runtime', 'test'];
  return node.buildLoadsPrerequisites ? ['configure', 'build', 'runtime'] : ['configure', 'build'];
}

/** The node's needs in these phases, and then all that their providers need to run. */
export function needsBehind(node: Node, phases: readonly Phase[], withCore = false): Need[] {
  const counts = (need: Need) => need.provider !== node && (withCore || need.standIn !== 'core');
  const found = node.needs.filter((need) => phases.includes(need.phase) && counts(need));
  const opened = new Set<Node>();
  for (const { provider } of found) {
    if (opened.has(provider)) continue;
    opened.add(provider);
    found.push(...provider.needs.filter((need) => need.phase === 'runtime' && counts(need)));
  }
  return found;
}

/** All that the stage may load, nearest first. */
export function providersFor(node: Node, stage: Stage): Node[] {
  const needs = needsBehind(node, phasesFor(node, stage), stage === 'test');
  return [...new Set(needs.map(({ provider }) => provider))];
}

/** What the node's next stage must wait for. One that has ended badly comes first, as the wait is then in vain. */
export function blockerOf(node: Node): Node | undefined {
  if (node.next === 'done') return undefined;
  const awaited = providersFor(node, node.next).filter((other) => !isBuilt(other) && !node.waived.has(other));
  return awaited.find(({ ending }) => ending) ?? awaited[0];
}

/** Higher is harder to do without: 0 is needed only to run, 1 has an installed copy, 2 is needed outright. */
function firmnessOf(node: Node, awaited: Node): number {
  const phases: Phase[] = node.next === 'configure' ? ['configure'] : ['configure', 'build'];
  const direct = node.needs.filter(({ provider, phase }) => provider === awaited && phases.includes(phase));
  if (direct.length === 0) return 0;
  return direct.every(({ standIn }) => standIn) ? 1 : 2;
}

/** In a circle of waits, the one that can best be given up. The choice does not depend on where the list starts. */
export function weakestWait(circle: readonly Node[]): { node: Node; awaited: Node } | undefined {
  const waits = circle.map((node, index) => {
    const awaited = circle[(index + 1) % circle.length] ?? node;
    return { node, awaited, firmness: firmnessOf(node, awaited) };
  });
  const candidates = waits.filter(({ firmness }) => firmness < 2);
  return candidates.sort((left, right) => left.firmness - right.firmness || byName(left.node, right.node))[0];
}

export function byName(left: Node, right: Node): number {
  return left.release.name < right.release.name ? -1 : Number(left.release.name > right.release.name);
}

/** Each after those that it needs, as far as circles allow. Named ones keep their order where nothing else decides. */
export function inOrderOfNeed(nodes: readonly Node[]): Node[] {
  const [seen, ordered] = [new Set<Node>(), [] as Node[]];
  function visit(node: Node): void {
    if (seen.has(node)) return;
    seen.add(node);
    for (const provider of node.needs.map((need) => need.provider).sort(byName)) visit(provider);
    ordered.push(node);
  }
  for (const node of nodes.filter(({ isNamed }) => isNamed)) visit(node);
  for (const node of nodes.toSorted(byName)) visit(node);
  return ordered;
}

export function skipForWantOf(node: Node, provider: Node): void {
  node.ending ??= { status: 'skipped', reason: `it needs ${provider.release.name}, which was not installed` };
}

/** What was built without waiting must still not be installed without what it needs. */
export function skipDependants(nodes: readonly Node[]): void {
  const dependants = new Map<Node, Node[]>(nodes.map((node) => [node, []]));
  for (const node of nodes) {
    const needs = node.needs.filter(({ standIn, phase }) => !standIn && (!node.isKept || phase === 'runtime'));
    for (const { provider } of needs) dependants.get(provider)?.push(node);
  }
  const lost = new Set(nodes.filter(({ ending }) => ending));
  for (const provider of lost) {
    for (const node of dependants.get(provider) ?? []) {
      skipForWantOf(node, provider);
      lost.add(node);
    }
  }
}
