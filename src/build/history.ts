import { resolve } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import type { Step } from './plan.ts';
import { FileObserver, type Stamp } from './stamps.ts';
import { readState, writeState } from './state-file.ts';

export type InputRecords = Record<string, [stamp: Stamp, digest: string]>;

interface StepRecord {
  action: string;
  inputs: InputRecords;
  outputs: Record<string, Stamp>;
  /** The step reads something that cannot be watched. */
  always?: boolean;
}

/** What a step learned of itself by running. */
export interface Discoveries {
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
  #changed = false;

  constructor(fs: FileSystem, folder: string) {
    this.#fs = fs;
    this.#folder = folder;
    this.#files = new FileObserver(fs, folder);
    this.#records = new Map(readState<[string, StepRecord][]>(fs, folder, 'build'));
  }

  /** Why the step must run, or undefined if it need not. */
  whyStale(step: Step<unknown>): string | undefined {
    const record = this.#records.get(step.id);
    if (!record) return 'it has not been built yet';
    if (record.action !== JSON.stringify(step.action)) return 'its command changed';
    if (record.always) return 'it reads the output of a command';
    for (const [path, stamp] of Object.entries(record.outputs)) {
      if (this.#files.stamp(path) === '') return `${path} is missing`;
      if (this.#files.stamp(path) !== stamp) return `${path} was changed by something else`;
    }
    const added = step.inputs.find((path) => !Object.hasOwn(record.inputs, path));
    if (added !== undefined) return `${added} is a new input`;
    for (const [path, input] of Object.entries(record.inputs)) {
      if (this.#files.stamp(path) === input[0]) continue;
      if (this.#files.digest(path) !== input[1]) return `${path} changed`;
      input[0] = this.#files.stamp(path);
      this.#changed = true;
    }
    return undefined;
  }

  #observe(paths: readonly string[]): InputRecords {
    return Object.fromEntries(paths.map((path) => [path, [this.#files.stamp(path), this.#files.digest(path)]]));
  }

  /** Inputs are read before the step runs, so that an edit made meanwhile counts as a change. */
  begin(step: Step<unknown>): InputRecords {
    const previous = this.#records.get(step.id);
    if (previous) {
      this.#remove(Object.keys(previous.outputs).filter((path) => !step.outputs.includes(path)));
      previous.action = '';
      this.#changed = true;
    }
    return this.#observe(step.inputs);
  }

  finish(step: Step<unknown>, inputs: InputRecords, found: Discoveries): void {
    const outputs = [...step.outputs, ...(found.outputs ?? [])];
    this.#files.forget(outputs);
    this.#records.set(step.id, {
      action: JSON.stringify(step.action),
      inputs: { ...this.#observe(found.inputs ?? []), ...inputs },
      outputs: Object.fromEntries(outputs.map((path) => [path, this.#files.stamp(path)])),
      ...(found.always && { always: true }),
    });
    this.#changed = true;
  }

  /** Removes what was made by steps that the plan no longer has, where `mayRemove` allows. */
  dropAllBut(steps: readonly Step<unknown>[], mayRemove: (path: string) => boolean): void {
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
    this.#files.forget(paths);
  }

  save(): void {
    if (this.#changed) writeState(this.#fs, this.#folder, 'build', [...this.#records]);
  }
}
