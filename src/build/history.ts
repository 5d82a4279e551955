import { resolve } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { FileObserver, type FileStamp } from './stamps.ts';
import { readState, writeState } from './state-file.ts';
import type { PlanStep } from './step-graph.ts';

type InputRecords = Record<string, [stamp: FileStamp, digest: string]>;

interface StepRecord {
  action: string;
  inputs: InputRecords;
  outputs: Record<string, FileStamp>;
  /** The step has an input that cannot be tracked, so it runs every time. */
  always?: boolean;
  /** Why the outputs are out of date, whatever the inputs say. */
  outdated?: string;
}

interface StoredHistory {
  setting: string;
  steps: [id: string, record: StepRecord][];
}

/** A step that is running. */
interface StepAttempt {
  inputs: InputRecords;
  startedAt: number;
}

function readHistory(fs: FileSystem, folder: string): StoredHistory | undefined {
  return readState<StoredHistory>(fs, folder, 'build', ({ steps }) => Array.isArray(steps));
}

/** Whether there is a record of the folder's outputs. */
export function hasHistory(fs: FileSystem, folder: string): boolean {
  return readHistory(fs, folder) !== undefined;
}

/** The inputs and outputs that became known only when the step ran, such as a compiler's headers. */
export interface StepDiscoveries {
  inputs?: string[];
  outputs?: string[];
  always?: boolean;
}

/** What each step read and wrote when it last succeeded. */
export class BuildHistory {
  readonly #fs: FileSystem;
  readonly #folder: string;
  readonly #files: FileObserver;
  readonly #records: Map<string, StepRecord>;
  readonly #globalKey: string;
  /** The outputs of this run. A file that is rewritten within one clock tick may keep its stamp. */
  readonly #written = new Set<string>();
  #changed = false;

  /** `globalKey` covers the inputs that all steps share. If the key or the folder changes, every step runs again. */
  constructor(fs: FileSystem, folder: string, globalKey: string) {
    this.#fs = fs;
    this.#folder = folder;
    this.#files = new FileObserver(fs, folder);
    this.#globalKey = `${folder} ${globalKey}`;
    const stored = readHistory(fs, folder);
    this.#records = new Map(stored?.steps);
    if (stored?.setting === this.#globalKey) return;
    for (const record of this.#records.values()) record.outdated = 'it was built in another folder or environment';
  }

  /** Why the step must run, or undefined if it is up to date. */
  whyStale(step: PlanStep<unknown>): string | undefined {
    const record = this.#records.get(step.id);
    if (!record) return 'it has not been built yet';
    if (record.outdated) return record.outdated;
    if (record.action !== JSON.stringify(step.action)) return 'its command changed';
    if (record.always) return 'it reads the output of a command';
    for (const [path, stamp] of Object.entries(record.outputs)) {
      if (this.#files.stamp(path) === '') return `${path} is missing`;
      if (this.#files.stamp(path) !== stamp) return `${path} was changed by something else`;
    }
    const added = step.inputs.find((path) => !Object.hasOwn(record.inputs, path));
    if (added !== undefined) return `${added} is a new input`;
    for (const [path, input] of Object.entries(record.inputs)) {
      if (this.#files.stamp(path) === input[0] && !this.#written.has(path)) continue;
      if (this.#files.digest(path) !== input[1]) return `${path} changed`;
      input[0] = this.#files.stamp(path);
      this.#changed = true;
    }
    return undefined;
  }

  #observe(paths: readonly string[]): InputRecords {
    return Object.fromEntries(paths.map((path) => [path, [this.#files.stamp(path), this.#files.digest(path)]]));
  }

  /** Reads the inputs before the step runs, so that an edit made while it runs counts as a change. */
  begin(step: PlanStep<unknown>): StepAttempt {
    const previous = this.#records.get(step.id);
    if (previous) {
      this.#remove(Object.keys(previous.outputs).filter((path) => !step.outputs.includes(path)));
      previous.outdated = 'it did not finish last time';
      this.#changed = true;
    }
    return { inputs: this.#observe(step.inputs), startedAt: Date.now() };
  }

  finish(step: PlanStep<unknown>, { inputs, startedAt }: StepAttempt, found: StepDiscoveries): void {
    // Discovered inputs are read only now. One that was edited while the step ran must count as changed next time.
    const discovered = this.#observe(found.inputs ?? []);
    for (const path of Object.keys(discovered)) {
      if (this.#files.wasWrittenSince(path, startedAt)) discovered[path] = ['', ''];
    }
    const outputs = [...step.outputs, ...(found.outputs ?? [])];
    this.#files.invalidate(outputs);
    for (const path of outputs) this.#written.add(path);
    this.#records.set(step.id, {
      action: JSON.stringify(step.action),
      inputs: { ...discovered, ...inputs },
      outputs: Object.fromEntries(outputs.map((path) => [path, this.#files.stamp(path)])),
      ...(found.always && { always: true }),
    });
    this.#changed = true;
  }

  /** Drops the records of steps that are no longer in the plan, and deletes their outputs if `mayRemove` allows. */
  removeObsoleteSteps(steps: readonly PlanStep<unknown>[], mayRemove: (path: string) => boolean): void {
    const wanted = new Set(steps.map(({ id }) => id));
    for (const [id, record] of this.#records) {
      if (wanted.has(id)) continue;
      this.#remove(Object.keys(record.outputs).filter(mayRemove));
      this.#records.delete(id);
      this.#changed = true;
    }
  }

  #remove(paths: string[]): void {
    for (const path of paths.map((relative) => resolve(this.#folder, relative))) {
      if (this.#fs.lstat(path)?.kind === 'file') this.#fs.removeFile(path);
    }
    this.#files.invalidate(paths);
  }

  save(): void {
    if (!this.#changed) return;
    writeState<StoredHistory>(this.#fs, this.#folder, 'build', { setting: this.#globalKey, steps: [...this.#records] });
  }
}
