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
  createJobNode,
  type Dependency,
  findCycle,
  isBuilt,
  isStale,
  type JobNode,
  type Phase,
  providersFor,
  type Stage,
  skipBecauseOf,
  weakestWait,
} from './graph.ts';

export interface ReleaseTask<Extra = unknown> {
  release: Release;
  dependencies: (Dependency<Release> & Extra)[];
  undecidedPhases: Phase[];
  /** If false, the job stops once the metadata is known, unless another release has to wait for this build. */
  isToBeBuilt: boolean;
  /** Set if the release cannot be installed, even if its build would succeed. */
  skipReason?: string | undefined;
}

export interface StageRunner {
  /** Returns the next stage. That may be the same stage again. */
  perform(node: JobNode, stage: Stage): Promise<JobNode['next']>;
  /** Called when `waiter` cannot continue until `node` is built. */
  prioritize(node: JobNode, waiter: JobNode): void;
  cancel(node: JobNode): void;
  /** Called when the node is done, has failed, or is skipped. */
  onEnded(node: JobNode): void;
}

export class Scheduler {
  readonly #runner: StageRunner;
  readonly #onProgress: () => void;
  readonly #nodes = new Map<Release, JobNode>();
  #tasks = new Map<Release, ReleaseTask>();
  /** Keyed by release, not by node: a restarted node must wait for the cancelled one, as they may share a folder. */
  readonly #running = new Map<Release, Promise<void>>();
  readonly #waitsFor = new Map<JobNode, JobNode>();
  readonly #awaitedByOthers = new Set<JobNode>();
  #isStopped = false;

  /** `onProgress` is called after each stage. */
  constructor(runner: StageRunner, onProgress: () => void) {
    this.#runner = runner;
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
  get nodes(): JobNode[] {
    return [...this.#tasks.keys()].map((release) => this.nodeOf(release));
  }

  nodeOf(release: Release): JobNode {
    const node = this.#nodes.get(release) ?? createJobNode(release);
    this.#nodes.set(release, node);
    return node;
  }

  /** Works on a solution that may change. A release that is no longer in it finishes its stage, and starts no other. */
  scheduleProvisional(tasks: readonly ReleaseTask[]): void {
    this.#tasks = new Map(tasks.map((task) => [task.release, task]));
    this.#updateGraph();
    this.#startAll();
  }

  /** Works on the final solution. Cancels all other nodes, and restarts those that are stale or match `mustRestart`. */
  scheduleFinal(tasks: readonly ReleaseTask[], mustRestart: (node: JobNode) => boolean): void {
    this.#tasks = new Map(tasks.map((task) => [task.release, task]));
    const unwanted = (node: JobNode) => !this.#tasks.has(node.release) || mustRestart(node);
    let dropped = [...this.#nodes.values()].filter(unwanted);
    do {
      for (const node of dropped) {
        this.#runner.cancel(node);
        this.#nodes.delete(node.release);
      }
      this.#updateGraph();
      dropped = this.nodes.filter(isStale);
    } while (dropped.length > 0);
    this.#startAll();
  }

  /** Cancels the running stages, and waits for them to end. Their errors are not recorded as failures. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    for (const node of this.#nodes.values()) if (this.#running.has(node.release)) this.#runner.cancel(node);
    await Promise.all(this.#running.values());
  }

  /** Call this when nothing is running. Drops one wait in a cycle, or else fails a node. False if there is no cycle. */
  breakCycle(): boolean {
    const cycle = this.#isStopped ? undefined : findCycle(this.#waitsFor);
    if (!cycle) return false;
    const weakest = weakestWait(cycle);
    const node = weakest?.node ?? (cycle[0] as JobNode);
    this.#waitsFor.delete(node);
    if (weakest) {
      node.notAwaited.add(weakest.awaited);
    } else {
      const names = [...cycle, node].map(({ release }) => release.name).join(' needs ');
      const hint =
        'each release needs the next one before it can be configured or built; install one of them separately first, or require an older version of one';
      const error = new ModmakeError('prerequisite-cycle', `the prerequisites form a cycle: ${names}`, { hint });
      this.#recordProviders(node);
      node.failure = { status: 'failed', error };
      this.#runner.onEnded(node);
    }
    this.#startAll();
    return true;
  }

  #updateGraph(): void {
    for (const { release, dependencies, undecidedPhases, skipReason } of this.#tasks.values()) {
      const node = this.nodeOf(release);
      node.dependencies = dependencies.map((each) => ({ ...each, provider: this.nodeOf(each.provider) }));
      node.undecidedPhases = undecidedPhases;
      if (skipReason === undefined || node.failure) continue;
      node.failure = { status: 'skipped', reason: skipReason };
      this.#runner.onEnded(node);
    }
    this.#waitsFor.clear();
  }

  #startAll(): void {
    for (let hasChanged = !this.#isStopped; hasChanged; ) {
      hasChanged = false;
      for (const task of this.#tasks.values()) hasChanged = this.#tryToStart(task) || hasChanged;
    }
  }

  /** Starts the node's next stage if nothing blocks it. Returns true if the other nodes must be checked again. */
  #tryToStart({ release, isToBeBuilt }: ReleaseTask): boolean {
    const node = this.nodeOf(release);
    if (node.failure || node.next === 'done' || this.#running.has(release)) return false;
    if (node.isRead && !isToBeBuilt && !this.#awaitedByOthers.has(node)) return false;
    const awaited = this.#waitsFor.get(node);
    if (awaited && !awaited.failure && !isBuilt(awaited)) return false;
    this.#waitsFor.delete(node);

    const blocker = blockerOf(node, node.next);
    if (blocker === 'solver') return false;
    if (!blocker) {
      this.#recordProviders(node);
      this.#running.set(release, this.#run(node, node.next));
      return false;
    }
    if (blocker.failure) {
      this.#handleFailedDependency(node, blocker);
      return true;
    }
    this.#waitsFor.set(node, blocker);
    this.#runner.prioritize(blocker, node);
    if (this.#awaitedByOthers.has(blocker)) return false;
    this.#awaitedByOthers.add(blocker);
    return !this.#tasks.get(blocker.release)?.isToBeBuilt;
  }

  #recordProviders(node: JobNode): void {
    if (node.next !== 'done' && node.next !== 'open')
      node.providersAtStart.set(node.next, providersFor(node, node.next));
  }

  #handleFailedDependency(node: JobNode, failed: JobNode): void {
    const direct = node.dependencies.filter(({ provider }) => provider === failed);
    if (direct.length > 0 && direct.every(({ alsoMetBy }) => alsoMetBy)) {
      node.notAwaited.add(failed);
      return;
    }
    this.#recordProviders(node);
    skipBecauseOf(node, failed);
    this.#runner.onEnded(node);
  }

  async #run(node: JobNode, stage: Stage): Promise<void> {
    const isCancelled = () => this.#isStopped || this.#nodes.get(node.release) !== node;
    const wasSkipped = () => node.failure?.status === 'skipped';
    try {
      node.next = await this.#runner.perform(node, stage);
    } catch (error) {
      if (!isCancelled()) node.failure ??= { status: 'failed', error };
    }
    this.#running.delete(node.release);
    if (!isCancelled() && !wasSkipped() && (node.failure || node.next === 'done')) this.#runner.onEnded(node);
    this.#startAfter(node);
    this.#onProgress();
  }

  /** The end of a stage affects only its own release, and the nodes that wait for it. */
  #startAfter(node: JobNode): void {
    const affected = [node.release];
    if (node.failure || isBuilt(node))
      for (const [{ release }, awaited] of this.#waitsFor) if (awaited === node) affected.push(release);
    const tasks = this.#isStopped ? [] : affected.flatMap((release) => this.#tasks.get(release) ?? []);
    if (tasks.map((task) => this.#tryToStart(task)).includes(true)) this.#startAll();
  }
}
