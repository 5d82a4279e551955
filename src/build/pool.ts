interface PoolWaiter {
  urgency: () => number;
  start: () => void;
}

export interface PoolClient {
  /** Called each time a slot becomes free, because the urgency may grow while a job waits. */
  urgency(): number;
  /** Called when one of the client's jobs starts (1) or ends (-1). */
  onChange?(change: 1 | -1): void;
}

interface PoolSlots {
  running: number;
  waiting: PoolWaiter[];
}

/** Runs a fixed number of jobs at once: the most urgent first, and otherwise in order of arrival. */
export class JobPool {
  readonly size: number;
  #slots: PoolSlots = { running: 0, waiting: [] };
  #client: PoolClient = { urgency: () => 0 };

  constructor(size: number) {
    this.size = size;
  }

  /** A pool that shares this pool's slots, and runs its jobs with the client's urgency. */
  viewFor(client: PoolClient): JobPool {
    const view = new JobPool(this.size);
    view.#slots = this.#slots;
    view.#client = client;
    return view;
  }

  /** `weight` adds to the urgency: a long job should not be the last to start. */
  async run<Result>(job: () => Promise<Result>, weight = 0): Promise<Result> {
    const slots = this.#slots;
    if (slots.running < this.size) slots.running++;
    else
      await new Promise<void>((start) => slots.waiting.push({ urgency: () => this.#client.urgency() + weight, start }));
    try {
      this.#client.onChange?.(1);
      return await job();
    } finally {
      this.#client.onChange?.(-1);
      const next = takeMostUrgent(slots.waiting);
      if (next) next.start();
      else slots.running--;
    }
  }
}

function takeMostUrgent(waiting: PoolWaiter[]): PoolWaiter | undefined {
  let [best, highest] = [0, Number.NEGATIVE_INFINITY];
  waiting.forEach((waiter, index) => {
    const urgency = waiter.urgency();
    if (urgency > highest) [best, highest] = [index, urgency];
  });
  return waiting.splice(best, 1)[0];
}
