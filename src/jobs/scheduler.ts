// Decides when each stage of a release (open, configure, build, test) starts. A StageRunner does the work.
//
// A stage starts when the solver has chosen its dependencies and they are built. `scheduleProvisional` starts work on
// each solution that may still change. `scheduleFinal` cancels the releases that were not chosen in the end, and
// restarts those that used the wrong dependencies. If all the remaining nodes wait for each other, the caller must call
// `breakCycle`.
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
  /** If false, the job stops once the metadata is known, unless another release has to wait for this build. */
  isToBeBuilt: boolean;
  /** Set if the release cannot be installed, even if its build would succeed. */
  obstacle?: string | undefined;
}

export interface Worker {
  /** Returns the next stage. That may be the same stage again. */
  perform(node: Node, stage: Stage): Promise<Node['next']>;
  /** Called when `waiter` cannot continue until `node` is built. */
  hurry(node: Node, waiter: Node): void;
  cancel(node: Node): void;
  /** Called when the node is done, has failed, or is skipped. */
  ended(node: Node): void;
}

export class Scheduler {
  readonly #worker: Worker;
  readonly #onProgress: () => void;
  readonly #nodes = new Map<Release, Node>();
  #tasks = new Map<Release, Task>();
  /** Keyed by release, not by node: a restarted node must wait for the cancelled one, as they may share a folder. */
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

  /** The number of started stages, including those that wait for a free core. */
  get runningCount(): number {
    return this.#running.size;
  }

  get isStopped(): boolean {
    return this.#isStopped;
  }

  /** The nodes of the current tasks. */
  get nodes(): Node[] {
    return [...this.#tasks.keys()].map((release) => this.nodeOf(release));
  }

  nodeOf(release: Release): Node {
    const node = this.#nodes.get(release) ?? newNode(release);
    this.#nodes.set(release, node);
    return node;
  }

  /** Works on a solution that may change. A release that is no longer in it finishes its stage, and starts no other. */
  follow(tasks: readonly Task[]): void {
    this.#tasks = new Map(tasks.map((task) => [task.release, task]));
    this.#link();
    this.#startAll();
  }

  /** Works on the final solution. Cancels all other nodes, and restarts those that are stale or match `mustRestart`. */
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

  /** Cancels the running stages, and waits for them to end. Their errors are not recorded as failures. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    for (const node of this.#nodes.values()) if (this.#running.has(node.release)) this.#worker.cancel(node);
    await Promise.all(this.#running.values());
  }

  /** Call this when nothing is running. Drops one wait in a cycle, or else fails a node. False if there is no cycle. */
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
        'each release needs the next one before it can be configured or built; install one of them separately first, or require an older version of one';
      const error = new ModmakeError('prerequisite-cycle', `the prerequisites form a cycle: ${names}`, { hint });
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

  /** Starts the node's next stage if nothing blocks it. Returns true if the other nodes must be checked again. */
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

  /** The end of a stage affects only its own release, and the nodes that wait for it. */
  #startAfter(node: Node): void {
    const concerned = [node.release];
    if (node.ending || isBuilt(node))
      for (const [{ release }, awaited] of this.#waitsFor) if (awaited === node) concerned.push(release);
    const tasks = this.#isStopped ? [] : concerned.flatMap((release) => this.#tasks.get(release) ?? []);
    if (tasks.map((task) => this.#tryToStart(task)).includes(true)) this.#startAll();
  }
}
