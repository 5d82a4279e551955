// Grows the graph and drives the work, with one release for each distribution. What the work is, `Worker` knows.
import type { Ranges } from '../builders/builder.ts';
import type { Provides, Release } from '../cpan/release.ts';
import { ModmakeError } from '../support/errors.ts';
import type { Bindings } from './bindings.ts';
import { type Choice, type Chooser, Claims, describeWant } from './chooser.ts';
import type { Goal, Unmet, Want } from './goal.ts';
import { blockerOf, isBuilt, type Node, newNode, type Phase, type Stage, skipForWantOf, weakestWait } from './graph.ts';
import { WorkQueue } from './queue.ts';

/** What a stage has found out. */
export interface Findings {
  next: Node['next'];
  /** The packages that it seems to have, before it is configured. */
  claims?: Provides;
  provides?: Provides;
  needs?: Partial<Record<Phase, Ranges>>;
  buildLoadsPrerequisites?: boolean;
}

export interface Worker {
  perform(node: Node, stage: Stage): Promise<Findings>;
  /** The modules whose absence a failure complains of. */
  lackedBy(error: unknown): Ranges;
  /** The node now has a need that it did not declare. */
  adopt(node: Node, phase: Phase, module: string, range: string): void;
  /** `waiter` cannot go on before `node` is built. */
  hurry(node: Node, waiter: Node): void;
  /** A failure ends the run: what is under way should stop. */
  stop(): void;
  ended(node: Node): void;
}

export class Round {
  readonly nodes: Node[] = [];
  readonly unmet: Unmet[] = [];
  readonly #goal: Goal;
  readonly #chooser: Chooser | undefined;
  readonly #bindings: Bindings | undefined;
  readonly #worker: Worker;
  readonly #queue = new WorkQueue<Node>();
  readonly #named = new Map<Release, Node>();
  readonly #byDistribution = new Map<string, Node>();
  readonly #wants = new Map<string, Want[]>();
  /** Built although the goal does not ask for it, because another cannot be configured without it. */
  readonly #demanded = new Set<Node>();
  readonly #opened = new Map<Node, (claims?: Provides) => void>();
  readonly #namedClaims: Promise<Claims>;
  #isStopped = false;
  #wake = () => {};
  #ownWantsLinked = () => {};
  readonly #afterOwnWants = new Promise<void>((linked) => {
    this.#ownWantsLinked = linked;
  });

  /** Without a chooser, the named releases' needs are left to their builders to warn of. */
  constructor(goal: Goal, worker: Worker, chooser?: Chooser, bindings?: Bindings) {
    this.#goal = goal;
    this.#worker = worker;
    this.#chooser = chooser;
    this.#bindings = bindings;
    for (const release of goal.releases) this.#named.set(release, newNode(release, true));
    this.nodes.push(...this.#named.values());
    const opening = this.nodes.map(
      (node) => new Promise<Provides | undefined>((opened) => this.#opened.set(node, opened)),
    );
    this.#namedClaims = Promise.all(opening).then((all) => {
      const claims = new Claims();
      const named = [...this.#named.keys()].map((release, index) => ({ release, provides: all[index] ?? {} }));
      // Of two releases of one distribution, the one named last stays.
      for (const claim of named.reverse()) claims.add(claim);
      return claims;
    });
  }

  readonly wantsOn = (module: string): Want[] => this.#wants.get(module) ?? [];

  async run(): Promise<void> {
    for (const node of this.#named.values()) this.#schedule(node);
    const choices = await Promise.all(
      this.#goal.wants.map(async (want) => ({ want, choice: await this.#choose(want) })),
    );
    // A narrow range goes first, since it is the likeliest to decide a distribution's release.
    const narrowness = ({ want }: { want: Want }) => Number(/[=!]=|</.test(want.range)) + Number(want.range !== '0');
    for (const { want, choice } of choices.sort((left, right) => narrowness(right) - narrowness(left))) {
      this.#apply(undefined, 'runtime', want, choice);
    }
    this.#ownWantsLinked();
    do {
      while (!this.#queue.isIdle) await new Promise<void>((wake) => (this.#wake = wake));
    } while (!this.#isStopped && this.#breakCircle());
  }

  #isToBeBuilt(node: Node): boolean {
    if (this.#demanded.has(node)) return true;
    return this.#goal.through !== 'configure' && !(node.isNamed && this.#goal.prerequisitesOnly);
  }

  #schedule(node: Node): void {
    if (node.ending || node.next === 'done' || this.#queue.has(node)) return;
    if (this.#isStopped || (node.next === 'build' && !this.#isToBeBuilt(node))) return;
    const blocker = blockerOf(node);
    if (blocker?.ending) {
      this.#goOnWithout(node, blocker);
      return;
    }
    this.#queue.enqueue(node, blocker);
    if (blocker) {
      this.#demanded.add(blocker);
      this.#worker.hurry(blocker, node);
      this.#schedule(blocker);
    }
    for (const ready of this.#queue.dequeue()) void this.#advance(ready);
  }

  #goOnWithout(node: Node, lost: Node): void {
    const direct = node.needs.filter(({ provider }) => provider === lost);
    if (direct.length > 0 && direct.every(({ standIn }) => standIn)) node.waived.add(lost);
    else skipForWantOf(node, lost);
    this.#moveOn(node);
  }

  #moveOn(node: Node): void {
    if (node.ending || node.next === 'done') this.#worker.ended(node);
    if (node.ending || isBuilt(node)) for (const waiter of this.#queue.release(node)) this.#schedule(waiter);
    this.#schedule(node);
  }

  #stopUnlessKeepingOn(): void {
    if (this.#goal.keepGoing || this.#isStopped) return;
    this.#isStopped = true;
    this.#worker.stop();
  }

  #fail(node: Node, error: unknown): void {
    if (this.#isStopped) return;
    node.ending = { status: 'failed', error };
    // A want that is yet to come may rule this release out, and then its failure is of no account.
    const { whenUnknown, locked = [] } = this.#goal;
    const mayBeReplaced = whenUnknown === 'find' && !node.isNamed && !locked.includes(node.release);
    if (!mayBeReplaced) this.#stopUnlessKeepingOn();
  }

  async #advance(node: Node): Promise<void> {
    const stage = node.next as Stage;
    try {
      const { next, claims, provides, needs = {}, buildLoadsPrerequisites } = await this.#worker.perform(node, stage);
      node.provides = provides ?? node.provides;
      node.buildLoadsPrerequisites = buildLoadsPrerequisites ?? node.buildLoadsPrerequisites;
      this.#opened.get(node)?.(claims ?? provides);
      const phases = Object.entries(needs) as [Phase, Ranges][];
      await Promise.all(
        phases.flatMap(([phase, ranges]) => this.#wantsOf(node, ranges).map((want) => this.#link(node, phase, want))),
      );
      node.next = next;
    } catch (error) {
      this.#opened.get(node)?.();
      if (!(await this.#findLacked(node, stage, error).catch(() => false))) this.#fail(node, error);
    }
    this.#queue.finish(node);
    this.#moveOn(node);
    this.#wake();
  }

  #wantsOf({ release }: Node, ranges: Ranges): Want[] {
    const marks = this.#goal.pathsAskNoSource && 'path' in release.origin && { isOnlyReported: true };
    return Object.entries(ranges).map(([module, range]) => ({ module, range, wantedBy: release.name, ...marks }));
  }

  #choose(want: Want) {
    return this.#chooser?.choose(want, async (canWait) => (canWait ? this.#namedClaims : undefined));
  }

  #nodeFor(offered: Release): Node {
    const namesake = [...this.#named.values()].findLast(({ release }) => release.distribution === offered.distribution);
    const known = this.#named.get(offered) ?? namesake;
    if (known) return known;
    const release = this.#bindings?.offer(offered) ?? offered;
    const existing = this.#byDistribution.get(release.distribution);
    if (existing) return existing;
    const node = newNode(release, false);
    this.#byDistribution.set(release.distribution, node);
    this.nodes.push(node);
    this.#schedule(node);
    return node;
  }

  async #link(node: Node, phase: Phase, want: Want): Promise<void> {
    const choice = await this.#choose(want);
    await this.#afterOwnWants;
    this.#apply(node, phase, want, choice);
  }

  #apply(node: Node | undefined, phase: Phase, want: Want, choice: Choice | undefined): void {
    const isItsOwn = choice?.kind === 'unmet' && Object.hasOwn(node?.provides ?? {}, want.module);
    if (!choice || isItsOwn) return;
    if (choice.kind !== 'unmet') this.#wants.set(want.module, [...this.wantsOn(want.module), want]);
    if (choice.kind === 'release') {
      const provider = this.#nodeFor(choice.release);
      provider.wantedBy.push(want);
      if (provider !== node) node?.needs.push({ want, phase, provider, standIn: choice.standIn });
      // The review will find another release or name the conflict. Until then, going on could only fail.
      if (node && provider !== node && !provider.isNamed && this.#bindings?.isKnownToFail(provider.release, want)) {
        node.ending ??= { status: 'skipped', reason: `it needs another version of ${want.module}` };
      }
    } else if (choice.kind === 'unmet' && !(this.#isStopped && this.#isFallout(choice.error))) {
      this.unmet.push({ ...want, have: choice.have, error: choice.error });
      if (choice.error === undefined) return;
      const lacked = want.module === 'perl' ? describeWant(want) : `${want.module}, which could not be had`;
      if (node) node.ending ??= { status: 'skipped', reason: `it needs ${lacked}` };
      this.#stopUnlessKeepingOn();
    }
  }

  #isFallout(error: unknown): boolean {
    return !(error instanceof ModmakeError) || error.code === 'interrupted';
  }

  /** Authors leave out needs that were there by luck. Says whether any was found, so that the stage can run again. */
  async #findLacked(node: Node, stage: Stage, error: unknown): Promise<boolean> {
    if (this.#isStopped || (stage !== 'configure' && stage !== 'build')) return false;
    let found = false;
    for (const want of this.#wantsOf(node, this.#worker.lackedBy(error))) {
      const isNeeded = () => node.needs.some((need) => need.phase === stage && need.want.module === want.module);
      if (isNeeded() || (await this.#choose(want))?.kind !== 'release') continue;
      await this.#link(node, stage, want);
      // The module is the release's own, so another try would end the same way.
      if (!isNeeded()) continue;
      this.#worker.adopt(node, stage, want.module, want.range);
      found = true;
    }
    return found;
  }

  /** With nothing left to run, any that still wait do so in a circle. Says whether there was one. */
  #breakCircle(): boolean {
    const circle = this.#queue.findCircle();
    if (!circle) return false;
    const weakest = weakestWait(circle);
    if (weakest) {
      weakest.node.waived.add(weakest.awaited);
      this.#queue.finish(weakest.node);
      this.#schedule(weakest.node);
      return true;
    }
    const [first] = circle as [Node];
    const names = [...circle, first].map(({ release }) => release.name).join(' needs ');
    const hint = 'each needs the next to be configured or built; install one of them on its own first';
    this.#queue.finish(first);
    this.#fail(first, new ModmakeError('prerequisite-cycle', `the prerequisites go in a cycle: ${names}`, { hint }));
    this.#moveOn(first);
    return true;
  }
}
