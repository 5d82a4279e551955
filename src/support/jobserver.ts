// Under `make -j`, all the processes of a build share a pipe of tokens, one for each job beyond a process's first.
import { constants, fstatSync, openSync, readlinkSync, readSync, writeSync } from 'node:fs';
import { ignoreSystemErrors } from './errors.ts';
import type { Environment } from './launch.ts';

/** The descriptor numbers in MAKEFLAGS: GNU make's two options, and BSD make's. */
const DESCRIPTORS = /(?<=(?:^|\s)(?:--jobserver-(?:auth|fds)=|-J ?))(\d+),(\d+)/g;
const NAMED_PIPE = /(?<=--jobserver-auth=fifo:)\S+/g;
/** The descriptors on which child processes get the pipe. make's usual 3 and 4 are already in use. */
const CHILD_DESCRIPTORS = '5,6';
const POLL_MS = 20;

const lastMatch = (pattern: RegExp) => [...(process.env.MAKEFLAGS ?? '').matchAll(pattern)].at(-1);

/** For a recipe with no `+`, make closes the pipe but leaves it in MAKEFLAGS, and Node may reuse the numbers. */
function areInherited(reader: number, writer: number): boolean {
  if (!fstatSync(reader).isFIFO() || !fstatSync(writer).isFIFO()) return false;
  // If Node opened 3 and 4 itself, then 3 is not a pipe or 4 is not writable.
  if (reader === 3 && writer === 4) return writeSync(writer, Buffer.alloc(0)) === 0;
  return readlinkSync(`/proc/self/fd/${reader}`) === readlinkSync(`/proc/${process.ppid}/fd/${reader}`);
}

let descriptors: number[] | undefined;

/** The two ends of the pipe, for a child's descriptors 5 and 6. Empty if none was inherited. */
export function jobserverDescriptors(): number[] {
  if (!descriptors) {
    const [reader, writer] = lastMatch(DESCRIPTORS)?.slice(1).map(Number) ?? [];
    descriptors = reader && writer && ignoreSystemErrors(() => areInherited(reader, writer)) ? [reader, writer] : [];
  }
  return descriptors;
}

/** Whether a parent make limits the jobs. A make that we start then needs no `-j`. */
export function hasJobserver(): boolean {
  return jobserverDescriptors().length > 0 || lastMatch(NAMED_PIPE) !== undefined;
}

export function withJobserver(env: Environment): Environment {
  if (jobserverDescriptors().length === 0) return env;
  const [MAKEFLAGS, MFLAGS] = [env.MAKEFLAGS, env.MFLAGS].map((flags) =>
    flags?.replace(DESCRIPTORS, CHILD_DESCRIPTORS),
  );
  return { ...env, MAKEFLAGS, MFLAGS };
}

/** Reopens the pipe in non-blocking mode. This is possible only for a named pipe, or through Linux's /proc. */
function openTokenPipe(): number | undefined {
  const [reader] = jobserverDescriptors();
  const path = lastMatch(NAMED_PIPE)?.[0] ?? (reader && `/proc/self/fd/${reader}`);
  return path ? ignoreSystemErrors(() => openSync(path, constants.O_RDWR | constants.O_NONBLOCK)) : undefined;
}

class JobserverTokens {
  readonly #pipe: number;
  /** make requires the same bytes to be written back. */
  readonly #held: Buffer[] = [];
  readonly #waiting: (() => void)[] = [];
  #running = 0;
  #poll: NodeJS.Timeout | undefined;

  constructor(pipe: number) {
    this.#pipe = pipe;
    process.on('exit', () => this.#release(0));
  }

  async run<Result>(job: () => Promise<Result>): Promise<Result> {
    await new Promise<void>((start) => {
      this.#waiting.push(start);
      this.#dispatch();
    });
    try {
      return await job();
    } finally {
      this.#running--;
      this.#dispatch();
    }
  }

  #dispatch(): void {
    clearTimeout(this.#poll);
    while (this.#waiting.length > 0 && (this.#running <= this.#held.length || this.#acquire())) {
      this.#running++;
      this.#waiting.shift()?.();
    }
    this.#release(Math.max(this.#running - 1, 0));
    if (this.#waiting.length > 0) this.#poll = setTimeout(() => this.#dispatch(), POLL_MS);
  }

  #acquire(): boolean {
    const token = Buffer.alloc(1);
    const isTaken = ignoreSystemErrors(() => readSync(this.#pipe, token)) === 1;
    if (isTaken) this.#held.push(token);
    return isTaken;
  }

  #release(keep: number): void {
    for (const token of this.#held.splice(keep)) writeSync(this.#pipe, token);
  }
}

let tokens: JobserverTokens | false | undefined;

/** Runs a job once the parent make, if there is one, has a free slot. */
export function withJobToken<Result>(job: () => Promise<Result>): Promise<Result> {
  if (tokens === undefined) {
    const pipe = openTokenPipe();
    tokens = pipe !== undefined && new JobserverTokens(pipe);
  }
  return tokens ? tokens.run(job) : job();
}
