// Runs the make calls that makemaker/plan/early-make-calls.ts planned. If a reordered call fails, this stops silently:
// the plain make that follows does the rest in the author's order, and reports any real error.
import { join, resolve } from 'node:path';
import { stampOf } from '../../build/stamps.ts';
import type { EarlyMakeCall } from '../../makemaker/plan/early-make-calls.ts';
import { fromBytes } from '../../support/bytes.ts';
import { ModmakeError } from '../../support/errors.ts';
import type { BuildContext } from '../context.ts';
import { runCaptured, runStreamed } from '../programs.ts';

/** Serial calls take priority over compiles, because they make more compiles ready. */
const SERIAL_WEIGHT = 1;

class HeadStart {
  readonly #context: BuildContext;
  readonly #top: string;
  readonly #make: readonly string[];
  /** The folder of each compile or link that has not ended. */
  readonly #running = new Map<Promise<unknown>, string>();
  #freeSlot: (() => void) | undefined;
  #hasStopped = false;
  #error: unknown;

  constructor(context: BuildContext, top: string, make: readonly string[]) {
    this.#context = context;
    this.#top = top;
    this.#make = make;
  }

  #program({ cwd, makefile, settings }: EarlyMakeCall, args: string[]) {
    const argv = [...this.#make, '-f', makefile, ...settings, ...args];
    return {
      argv,
      cwd: join(this.#top, cwd),
      description: `make ${join(cwd, args.at(-1) ?? '')}`,
    };
  }

  async #attempt(call: EarlyMakeCall, args: string[]): Promise<boolean> {
    if (this.#hasStopped) return false;
    try {
      const printed = fromBytes(await runCaptured(this.#context, this.#program(call, args)));
      if (printed) this.#context.report({ kind: 'output', text: printed });
      return true;
    } catch (error) {
      this.#hasStopped = true;
      if (!(error instanceof ModmakeError) || error.code !== 'step-failed') this.#error ??= error;
      return false;
    }
  }

  /** The serial calls hold one slot throughout. If compiles could take it, nothing would prepare their next sources. */
  #takeSlot(): Promise<void> | undefined {
    if (this.#freeSlot) return undefined;
    return new Promise((taken) => {
      const hold = () =>
        new Promise<void>((free) => {
          this.#freeSlot = free;
          taken();
        });
      this.#context.pool.run(hold, SERIAL_WEIGHT);
    });
  }

  #releaseSlot(): void {
    this.#freeSlot?.();
    this.#freeSlot = undefined;
  }

  #startInPool(folder: string, work: () => Promise<unknown>, weight: number, after: Promise<unknown>[] = []): void {
    const ended: Promise<unknown> = Promise.all(after)
      .then(() => this.#context.pool.run(work, weight))
      .then(() => this.#running.delete(ended));
    this.#running.set(ended, folder);
  }

  /** Waits for the compiles and links of one folder or, with no argument, of all folders. */
  async #waitFor(folder?: string): Promise<void> {
    const jobs = [...this.#running].filter(([, place]) => folder === undefined || place === folder);
    if (jobs.length === 0) return;
    this.#releaseSlot();
    await Promise.all(jobs.map(([ended]) => ended));
    await this.#takeSlot();
  }

  /** Below SERIAL_WEIGHT, and more for a larger source, so that the longest compile is not the last to start. */
  #weightOf(object: string): number {
    const sizes = ['.c', '.xs', '.cpp', '.cc'].map((ending) => this.#context.fs.stat(object.replace(/\.\w+$/, ending)));
    const size = Math.max(...sizes.map((status) => status?.size ?? 0));
    return (SERIAL_WEIGHT * size) / (size + 1e6);
  }

  async #startInParallel(call: EarlyMakeCall, folder: string): Promise<void> {
    // Check with `make -q` first: a rule that is never up to date would be run by all the parallel calls at once.
    if (call.files.length > 0 && !(await this.#attempt(call, ['-q', ...call.files]))) return;
    if (call.kind === 'link') {
      this.#startInPool(folder, () => this.#attempt(call, call.goals), SERIAL_WEIGHT, [...this.#running.keys()]);
      return;
    }
    const objects = call.goals.map((goal) => ({ goal, weight: this.#weightOf(resolve(folder, goal)) }));
    for (const { goal, weight } of objects.sort((left, right) => right.weight - left.weight)) {
      this.#startInPool(folder, () => this.#attempt(call, [goal]), weight);
    }
  }

  /** Runs a rule that generates files, once this folder's compiles have ended. Those of other folders may go on. */
  async #generate(call: EarlyMakeCall, folder: string): Promise<void> {
    const { fs } = this.#context;
    await this.#waitFor(folder);
    const outputs = call.files.map((file) => resolve(folder, file));
    const before = outputs.map((path) => stampOf(fs, path));
    if (await this.#attempt(call, call.goals)) return;
    // Remove what the failed call wrote, or make would treat a half-written file as finished.
    for (const [index, path] of outputs.entries()) {
      if (fs.lstat(path) && stampOf(fs, path) !== before[index]) fs.removeFile(path);
    }
  }

  /** Runs after all earlier calls have ended, as under a serial make, so a failure here is real and is reported. */
  async #runAlone(call: EarlyMakeCall): Promise<void> {
    await this.#waitFor();
    if (this.#hasStopped) return;
    await runStreamed(this.#context, { ...this.#program(call, call.goals), description: 'run make' }, 'build');
  }

  async run(calls: readonly EarlyMakeCall[]): Promise<void> {
    await this.#takeSlot();
    try {
      for (const call of calls) {
        const folder = join(this.#top, call.cwd);
        if (call.kind === 'other') await this.#runAlone(call);
        else if (call.kind === 'generate') await this.#generate(call, folder);
        else if (call.kind === 'own') await this.#attempt(call, call.goals);
        else await this.#startInParallel(call, folder);
        if (this.#hasStopped) break;
      }
    } finally {
      this.#releaseSlot();
    }
    await Promise.all(this.#running.keys());
    if (this.#error) throw this.#error;
  }
}

/** For a tree that is already built, one call of make is faster than one for each object. */
function hasMuchToCompile({ fs }: BuildContext, top: string, calls: readonly EarlyMakeCall[]): boolean {
  const dateOf = (cwd: string, file: string) => fs.stat(resolve(top, cwd, file))?.mtimeMs ?? -1;
  const stale = calls
    .filter(({ kind }) => kind === 'compile')
    .flatMap(({ cwd, makefile, goals }) => goals.filter((object) => dateOf(cwd, object) < dateOf(cwd, makefile)));
  return stale.length > 1;
}

export async function runHeadStart(
  context: BuildContext,
  top: string,
  make: readonly string[],
  calls: readonly EarlyMakeCall[],
): Promise<void> {
  if (hasMuchToCompile(context, top, calls)) await new HeadStart(context, top, make).run(calls);
}
