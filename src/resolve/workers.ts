// The jobs of one round: what each may load, how urgent it is, and who hears what it says.
import { basename, join } from 'node:path';
import { JobPool } from '../build/pool.ts';
import type { Built, Ranges } from '../builders/builder.ts';
import type { BuildEvent, Context } from '../builders/context.ts';
import { type Reach, targetPlace, targetReach } from '../builders/target-library.ts';
import type { Fetched } from '../cpan/release.ts';
import { errorMessage } from '../support/errors.ts';
import type { Goal } from './goal.ts';
import type { Node, Phase, Stage } from './graph.ts';
import type { Lookups } from './lookups.ts';
import type { PrerequisiteView } from './prerequisite-view.ts';
import { type JobHost, ReleaseJob } from './release-job.ts';
import type { Findings, Worker } from './round.ts';
import type { ScratchSpace } from './scratch-space.ts';

/** What lasts from round to round. */
export interface Run {
  context: Context;
  goal: Goal;
  space: ScratchSpace;
  /** Absent where nothing is looked up or cached. */
  lookups: Lookups | undefined;
}

const DOING: Record<Stage, string> = { open: 'opening', configure: 'configuring', build: 'building', test: 'testing' };

function lackedModules(message: string): Ranges {
  const unlocated = [...message.matchAll(/Can't locate (\S+)\.pm in @INC/g)].map(([, file = '']) => [
    file.replaceAll('/', '::'),
    '0',
  ]);
  const fatal = /MakeMaker FATAL: prerequisites not found\.\n((?: +\S.*\n)+)/.exec(message)?.[1] ?? '';
  const listed = [...fatal.matchAll(/^ +(\S+) (.*)$/gm)].map(([, module, range]) => [
    module,
    range === 'not installed' ? '0' : range,
  ]);
  const tooOld = [...message.matchAll(/^(\w[\w:]*) version (v?[\d._]+) required--this is only/gm)].map(
    ([, module, least]) => [module, least],
  );
  return Object.fromEntries([...unlocated, ...listed, ...tooOld]);
}

export class Workers implements Worker {
  readonly #run: Run;
  readonly #jobs = new Map<Node, ReleaseJob>();
  readonly #seconds = new Map<Node, number>();
  /** How much waits on each release, in bytes of archive: a rough measure of time that is known early. */
  readonly #waitingWork = new Map<Node, number>();
  readonly #urgencies = new Map<Node, () => number>();
  readonly #stopper = new AbortController();
  readonly #signal: AbortSignal | undefined;
  readonly #unpacking: JobPool;
  readonly #view: PrerequisiteView | undefined;
  readonly #buildDirNames = new Set<string>();

  constructor(run: Run) {
    const { signal, pool } = run.context;
    this.#run = run;
    this.#signal = run.context.isAlone ? signal : AbortSignal.any([this.#stopper.signal, ...(signal ? [signal] : [])]);
    if (!run.context.isAlone) process.getBuiltinModule('node:events').setMaxListeners(0, this.#signal as AbortSignal);
    this.#unpacking = new JobPool(pool.size);
    this.#view = run.lookups?.viewFor((node) => this.jobOf(node));
  }

  jobOf(node: Node): ReleaseJob {
    const job = this.#jobs.get(node) ?? this.#newJob(node);
    this.#jobs.set(node, job);
    return job;
  }

  #buildDirFor({ release }: Node): string | undefined {
    const { isAlone, options } = this.#run.context;
    const { buildDir } = options;
    if (!buildDir || isAlone) return buildDir;
    const plain = 'path' in release.origin ? basename(release.origin.path) : release.name;
    let name = plain;
    for (let count = 2; this.#buildDirNames.has(name); count++) name = `${plain}-${count}`;
    this.#buildDirNames.add(name);
    return join(buildDir, name);
  }

  #newJob(node: Node): ReleaseJob {
    const { context } = this.#run;
    const { isAlone } = context;
    let size: number | undefined;
    const urgency = () => {
      const path = this.#jobs.get(node)?.fetched?.path;
      if (path) size ??= context.fs.stat(path)?.size ?? 0;
      return (size ?? 0) + (this.#waitingWork.get(node) ?? 0);
    };
    this.#urgencies.set(node, urgency);
    const report = (event: BuildEvent) => {
      if (isAlone) context.report(event);
      else if (event.kind === 'waiting')
        context.report({ ...event, description: `${node.release.name}: ${event.description}` });
    };
    let [running, startedAt] = [0, 0];
    const onChange = (change: number) => {
      if (running === 0) startedAt = process.uptime();
      running += change;
      if (running === 0) this.#seconds.set(node, (this.#seconds.get(node) ?? 0) + process.uptime() - startedAt);
      if (isAlone || node.next === 'done') return;
      context.report({ kind: 'release', name: node.release.name, ...(running > 0 && { doing: DOING[node.next] }) });
    };
    const own: Context = {
      ...context,
      options: { ...context.options, buildDir: this.#buildDirFor(node) },
      signal: this.#signal,
      pool: context.pool.viewFor({ urgency, onChange }),
      configuring: context.configuring.viewFor({ urgency, onChange }),
      runsPerl: this.#run.lookups?.perl,
      report,
    };
    return new ReleaseJob(own, node, this.#hostFor(node, own, urgency));
  }

  #hostFor(node: Node, context: Context, urgency: () => number): JobHost {
    const { goal, lookups, space } = this.#run;
    const view = this.#view;
    let folder: string | undefined;
    const scratch = () => (folder ??= space.newFolder());
    return {
      goal,
      perl: lookups?.perl,
      scratch,
      discardScratch: () => space.discard(scratch()),
      ownFolders: () => [space.root, ...(view?.targetLibraries ?? [])],
      whileUnpacking: (work) => this.#unpacking.run(work, urgency()),
      reuseFor: (jobContext, fetched) => this.#reuseFor(jobContext, fetched),
      reachAt: async (stage, buildFolder): Promise<Reach> => {
        const remembered = node.release.origin.kind === 'folder' || context.options.buildDir ? buildFolder : undefined;
        const target = remembered || !view ? await targetReach(context, targetPlace(context, remembered)) : undefined;
        return view ? view.reachOf(node, stage, target) : (target as Reach);
      },
      modulesAt: (stage, asked) => (view as PrerequisiteView).modulesOf(node, stage, asked),
      withFinalPaths: async (built: Built) => (view ? view.withFinalPaths(node, built) : built),
    };
  }

  async #reuseFor(context: Context, { sha256, commit }: Fetched) {
    const { goal, lookups } = this.#run;
    const source = sha256 ?? (commit && `git-${commit}`);
    if (!lookups?.cache || !source) return undefined;
    const { Reuse } = await import('./reuse.ts');
    return new Reuse(context, lookups.cache, source, goal.through === 'test');
  }

  async perform(node: Node, stage: Stage): Promise<Findings> {
    return this.jobOf(node).perform(stage);
  }

  lackedBy(error: unknown): Ranges {
    return lackedModules(errorMessage(error));
  }

  adopt(node: Node, phase: Phase, module: string, range: string): void {
    this.jobOf(node).adopt(phase, module, range);
  }

  hurry(node: Node, waiter: Node): void {
    const waiting = this.#urgencies.get(waiter)?.() ?? 0;
    this.#waitingWork.set(node, Math.max(this.#waitingWork.get(node) ?? 0, waiting));
  }

  stop(): void {
    this.#stopper.abort();
  }

  ended(node: Node): void {
    const { context } = this.#run;
    const { isAlone } = context;
    const { events } = this.jobOf(node);
    if (isAlone || node.isKept) return;
    context.report({ kind: 'release-ended', name: node.release.name, events, seconds: this.#seconds.get(node) ?? 0 });
  }
}
