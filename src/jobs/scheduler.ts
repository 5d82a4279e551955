// Starts each release's stages once its dependencies are built. It begins on the releases that the solver has picked so
// far, and does again what turns out to have had the wrong dependencies. What the work is, `Worker` knows.
import type { Release } from '../cpan/release.ts';
import { ModmakeError } from '../support/errors.ts';
import {
  blockerOf,
  type Dependency,
  findCircle,
  isBuilt,
  isStale,
  type Node,
  newNode,
  type Phase,
  providersFor,
  type Stage,
  skipBecauseOf,
  weakestWait,
} from './graph.ts';

export interface Task<Extra = unknown> {
  release: Release;
  dependencies: (Dependency<Release> & Extra)[];
  undecided: Phase[];
  /** If not, it is only read, unless another cannot be configured without it. */
  isToBeBuilt: boolean;
  /** Why it cannot be installed, whatever its build would give. */
  obstacle?: string | undefined;
}

export interface Worker {
  /** Gives the stage that comes next, which may be the same again. */
  perform(node: Node, stage: Stage): Promise<Node['next']>;
  /** `waiter` cannot go on before `node` is built. */
  hurry(node: Node, waiter: Node): void;
  cancel(node: Node): void;
  /** It is done, has failed, or is skipped. */
  ended(node: Node): void;
}

export class Scheduler {
  readonly #worker: Worker;
  readonly #onProgress: () => void;
  readonly #nodes = new Map<Release, Node>();
  #tasks = new Map<Release, Task>();
  /** By release, as two attempts must not share a folder. */
  readonly #running = new Map<Release, Promise<void>>();
  readonly #waitsFor = new Map<Node, Node>();
  readonly #demanded = new Set<Node>();
  #isStopped = false;

  /** `onProgress` is called after each stage. */
  constructor(worker: Worker, onProgress: () => void) {
    this.#worker = worker;
    this.#onProgress = onProgress;
  }

  get isBusy(): boolean {
    return this.#running.size > 0;
  }

  /** The stages under way, with those that wait for a free core. */
  get runningCount(): number {
    return this.#running.size;
  }

  get isStopped(): boolean {
    return this.#isStopped;
  }

  /** Those of the present tasks. */
  get nodes(): Node[] {
    return [...this.#tasks.keys()].map((release) => this.nodeOf(release));
  }

  nodeOf(release: Release): Node {
    const node = this.#nodes.get(release) ?? newNode(release);
    this.#nodes.set(release, node);
    return node;
  }

  /** Works on a choice that may yet change. A release that has dropped out ends its stage, and begins no other. */
  follow(tasks: readonly Task[]): void {
    this.#tasks = new Map(tasks.map((task) => [task.release, task]));
    this.#link();
    this.#startAll();
  }

  /** Works on the final choice. All else is cancelled, and what `mustRestart` or is stale begins again. */
  settleOn(tasks: readonly Task[], mustRestart: (node: Node) => boolean): void {
    this.#tasks = new Map(tasks.map((task) => [task.release, task]));
    const unwanted = (node: Node) => !this.#tasks.has(node.release) || mustRestart(node);
    let dropped = [...this.#nodes.values()].filter(unwanted);
    do {
      for (const node of dropped) {
        this.#worker.cancel(node);
        this.#nodes.delete(node.release);
      }
      this.#link();
      dropped = this.nodes.filter(isStale);
    } while (dropped.length > 0);
    this.#startAll();
  }

  /** Cancels what is under way, and waits for that. What fails from now on has only been cut short. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    for (const node of this.#nodes.values()) if (this.#running.has(node.release)) this.#worker.cancel(node);
    await Promise.all(this.#running.values());
  }

  /** With nothing left to run, any that still wait do so in a circle. Says whether there was one. */
  breakCircle(): boolean {
    const circle = this.#isStopped ? undefined : findCircle(this.#waitsFor);
    if (!circle) return false;
    const weakest = weakestWait(circle);
    const node = weakest?.node ?? (circle[0] as Node);
    this.#waitsFor.delete(node);
    if (weakest) {
      node.waived.add(weakest.awaited);
    } else {
      const names = [...circle, node].map(({ release }) => release.name).join(' needs ');
      const hint =
        'each needs the next to be configured or built; install one of them on its own first, or ask for an older version of one';
      const error = new ModmakeError('prerequisite-cycle', `the prerequisites go in a cycle: ${names}`, { hint });
      this.#noteGiven(node);
      node.ending = { status: 'failed', error };
      this.#worker.ended(node);
    }
    this.#startAll();
    return true;
  }

  #link(): void {
    for (const { release, dependencies, undecided, obstacle } of this.#tasks.values()) {
      const node = this.nodeOf(release);
      node.dependencies = dependencies.map((each) => ({ ...each, provider: this.nodeOf(each.provider) }));
      node.undecided = undecided;
      if (obstacle === undefined || node.ending) continue;
      node.ending = { status: 'skipped', reason: obstacle };
      this.#worker.ended(node);
    }
    this.#waitsFor.clear();
  }

  #startAll(): void {
    for (let mayGoOn = !this.#isStopped; mayGoOn; ) {
      mayGoOn = false;
      for (const task of this.#tasks.values()) mayGoOn = this.#tryToStart(task) || mayGoOn;
    }
  }

  /** Says whether that has changed anything for other nodes. */
  #tryToStart({ release, isToBeBuilt }: Task): boolean {
    const node = this.nodeOf(release);
    if (node.ending || node.next === 'done' || this.#running.has(release)) return false;
    if (node.isRead && !isToBeBuilt && !this.#demanded.has(node)) return false;
    const awaited = this.#waitsFor.get(node);
    if (awaited && !awaited.ending && !isBuilt(awaited)) return false;
    this.#waitsFor.delete(node);

    const blocker = blockerOf(node, node.next);
    if (blocker === 'solver') return false;
    if (!blocker) {
      this.#noteGiven(node);
      this.#running.set(release, this.#run(node, node.next));
      return false;
    }
    if (blocker.ending) {
      this.#goOnWithout(node, blocker);
      return true;
    }
    this.#waitsFor.set(node, blocker);
    this.#worker.hurry(blocker, node);
    if (this.#demanded.has(blocker)) return false;
    this.#demanded.add(blocker);
    return !this.#tasks.get(blocker.release)?.isToBeBuilt;
  }

  #noteGiven(node: Node): void {
    if (node.next !== 'done' && node.next !== 'open') node.given.set(node.next, providersFor(node, node.next));
  }

  #goOnWithout(node: Node, lost: Node): void {
    const direct = node.dependencies.filter(({ provider }) => provider === lost);
    if (direct.length > 0 && direct.every(({ standIn }) => standIn)) {
      node.waived.add(lost);
      return;
    }
    this.#noteGiven(node);
    skipBecauseOf(node, lost);
    this.#worker.ended(node);
  }

  async #run(node: Node, stage: Stage): Promise<void> {
    const isCancelled = () => this.#isStopped || this.#nodes.get(node.release) !== node;
    const hadEnded = () => node.ending?.status === 'skipped';
    try {
      node.next = await this.#worker.perform(node, stage);
    } catch (error) {
      if (!isCancelled()) node.ending ??= { status: 'failed', error };
    }
    this.#running.delete(node.release);
    if (!isCancelled() && !hadEnded() && (node.ending || node.next === 'done')) this.#worker.ended(node);
    this.#startAfter(node);
    this.#onProgress();
  }

  /** The end of a stage concerns only its own release, and those that wait for it. */
  #startAfter(node: Node): void {
    const concerned = [node.release];
    if (node.ending || isBuilt(node))
      for (const [{ release }, awaited] of this.#waitsFor) if (awaited === node) concerned.push(release);
    const tasks = this.#isStopped ? [] : concerned.flatMap((release) => this.#tasks.get(release) ?? []);
    if (tasks.map((task) => this.#tryToStart(task)).includes(true)) this.#startAll();
  }
}
