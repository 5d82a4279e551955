// Gives each job of a parallel run its own priority, build folder, abort signal and progress reports.
import { basename, join } from 'node:path';
import { JobPool } from '../build/pool.ts';
import type { BuildContext, BuildEvent } from '../builders/context.ts';
import type { Release } from '../cpan/release.ts';
import type { JobNode, Stage } from './graph.ts';
import type { JobFactory, JobOptions } from './job-factory.ts';
import type { ReleaseJob } from './release-job.ts';

const STAGE_LABELS: Record<Stage, string> = {
  open: 'opening',
  configure: 'configuring',
  build: 'building',
  test: 'testing',
};

/** Turns off prompts, which nobody would see in a parallel run, and tells scripts not to install modules. */
export function createUnattendedContext(context: BuildContext): BuildContext {
  const client = String(process.pid);
  const variables = {
    PERL_MM_USE_DEFAULT: '1',
    NONINTERACTIVE_TESTING: '1',
    PERL5_CPAN_IS_RUNNING: client,
    PERL5_CPANPLUS_IS_RUNNING: client,
    PERL5_CPANM_IS_RUNNING: client,
  };
  return {
    ...context,
    env: { ...variables, ...context.env },
    echo: undefined,
    interactive: false,
    pipedAnswers: false,
    checksPrerequisites: false,
    // -j is the size of the pool that the jobs share. Passing it to make too would exceed that limit.
    makeJobs: undefined,
    // A Makefile.PL spends half its time waiting for this process's answers, so run more of them than -j allows.
    configurePool: new JobPool(context.pool.size * 2 - 1),
  };
}

interface JobState {
  stopper: AbortController;
  /** The size of the archive: a rough estimate of the build time that is known early. */
  size: number | undefined;
  /** The highest urgency of the jobs that wait for this one. */
  waiting: number;
  seconds: number;
}

export class ParallelJobs {
  readonly #context: BuildContext;
  readonly #factory: JobFactory;
  readonly #optionsFor: (release: Release) => JobOptions;
  readonly #states = new Map<JobNode, JobState>();
  readonly #buildDirNames = new Map<Release, string>();

  /** `context` must come from `createUnattendedContext`. */
  constructor(context: BuildContext, factory: JobFactory, optionsFor: (release: Release) => JobOptions) {
    this.#context = context;
    this.#factory = factory;
    this.#optionsFor = optionsFor;
    context.signal?.addEventListener('abort', this.#interrupt);
  }

  readonly #interrupt = () => {
    for (const { stopper } of this.#states.values()) stopper.abort(this.#context.signal?.reason);
  };

  close(): void {
    this.#context.signal?.removeEventListener('abort', this.#interrupt);
  }

  jobOf(node: JobNode): ReleaseJob {
    return this.#factory.jobOf(node) ?? this.#create(node);
  }

  prioritize(node: JobNode, waiter: JobNode): void {
    const state = this.#stateOf(node);
    state.waiting = Math.max(state.waiting, this.#urgencyOf(waiter));
  }

  cancel(node: JobNode): void {
    this.#stateOf(node).stopper.abort();
  }

  reportEnd(node: JobNode): void {
    if (node.isKept) return;
    const [{ events }, { seconds }] = [this.jobOf(node), this.#stateOf(node)];
    this.#context.report({ kind: 'release-ended', name: node.release.name, events, seconds });
  }

  #stateOf(node: JobNode): JobState {
    const known = this.#states.get(node);
    if (known) return known;
    const state = { stopper: new AbortController(), size: undefined, waiting: 0, seconds: 0 };
    process.getBuiltinModule('node:events').setMaxListeners(0, state.stopper.signal);
    if (this.#context.signal?.aborted) state.stopper.abort(this.#context.signal.reason);
    this.#states.set(node, state);
    return state;
  }

  #urgencyOf(node: JobNode): number {
    const state = this.#stateOf(node);
    const path = this.#factory.jobOf(node)?.fetched?.path;
    if (path) state.size ??= this.#context.fs.stat(path)?.size ?? 0;
    return (state.size ?? 0) + state.waiting;
  }

  #buildDirFor(release: Release): string | undefined {
    const { buildDir } = this.#context.options;
    if (!buildDir) return undefined;
    const plain = 'path' in release.origin ? basename(release.origin.path) : release.name;
    const taken = new Set(this.#buildDirNames.values());
    let name = plain;
    for (let count = 2; taken.has(name); count++) name = `${plain}-${count}`;
    if (!this.#buildDirNames.has(release)) this.#buildDirNames.set(release, name);
    return join(buildDir, this.#buildDirNames.get(release) as string);
  }

  #create(node: JobNode): ReleaseJob {
    const [context, state, { name }] = [this.#context, this.#stateOf(node), node.release];
    const urgency = () => this.#urgencyOf(node);
    let [running, startedAt] = [0, 0];
    const onChange = (change: number) => {
      if (running === 0) startedAt = process.uptime();
      running += change;
      if (running === 0) state.seconds += process.uptime() - startedAt;
      if (node.next !== 'done')
        context.report({ kind: 'release', name, ...(running > 0 && { doing: STAGE_LABELS[node.next] }) });
    };
    const own: BuildContext = {
      ...context,
      options: { ...context.options, buildDir: this.#buildDirFor(node.release) },
      signal: state.stopper.signal,
      pool: context.pool.viewFor({ urgency, onChange }),
      configurePool: context.configurePool.viewFor({ urgency, onChange }),
      report(event: BuildEvent) {
        if (event.kind === 'waiting') context.report({ ...event, description: `${name}: ${event.description}` });
      },
    };
    return this.#factory.create(own, node, this.#optionsFor(node.release), urgency);
  }
}
