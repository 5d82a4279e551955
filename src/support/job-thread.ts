import type { Worker } from 'node:worker_threads';
import { workerPath } from './package.ts';

/** A thread that runs `NAME.worker.ts`, which answers jobs in order. An idle thread does not keep the process alive. */
export class JobThread<Job, Answer> {
  readonly #worker: Worker;
  readonly #waiting: ((answer: Answer | undefined) => void)[] = [];
  #isBroken = false;

  constructor(name: string) {
    const { Worker } = process.getBuiltinModule('node:worker_threads');
    this.#worker = new Worker(workerPath(name), { env: {}, execArgv: [], stdout: true, stderr: true });
    this.#worker.on('message', (answer: Answer) => {
      this.#waiting.shift()?.(answer);
      if (this.#waiting.length === 0) this.#worker.unref();
    });
    this.#worker.on('error', () => {
      this.#isBroken = true;
      for (const answer of this.#waiting.splice(0)) answer(undefined);
    });
  }

  get backlog(): number {
    return this.#waiting.length;
  }

  /** Undefined if the thread has crashed. */
  async run(job: Job): Promise<Answer | undefined> {
    if (this.#isBroken) return undefined;
    this.#worker.ref();
    this.#worker.postMessage(job);
    return new Promise((answer) => this.#waiting.push(answer));
  }
}
