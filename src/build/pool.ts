/** Lets a fixed number of jobs run at once, in the order that they asked. */
export class JobPool {
  readonly size: number;
  #running = 0;
  readonly #waiting: (() => void)[] = [];

  constructor(size: number) {
    this.size = size;
  }

  async run<Result>(job: () => Promise<Result>): Promise<Result> {
    if (this.#running < this.size) this.#running++;
    else await new Promise<void>((start) => this.#waiting.push(start));
    try {
      return await job();
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#running--;
    }
  }
}
