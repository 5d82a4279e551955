export class Stalled extends Error {}

/** A trickle of less than this in the time allowed counts as silence, or a download could last for ever. */
const LEAST_PROGRESS_BYTES = 1024;

/** The time limit of one request, from connecting to the last byte, or of one run of git. */
export class Watchdog {
  readonly #stopper = new AbortController();
  readonly #outer: AbortSignal;
  readonly #timer: NodeJS.Timeout;
  #noted = 0;

  constructor(seconds: number, outer: AbortSignal) {
    this.#outer = outer;
    const stall = () => this.#stopper.abort(new Stalled(`it timed out: nothing came for ${seconds} seconds`));
    this.#timer = setTimeout(stall, seconds * 1000);
  }

  get signal(): AbortSignal {
    return this.#stopper.signal;
  }

  noteProgress(received: number): void {
    if (received - this.#noted < LEAST_PROGRESS_BYTES) return;
    this.#noted = received;
    this.allowMore();
  }

  allowMore(): void {
    this.#timer.refresh();
  }

  /** Nothing more is awaited from the server. */
  rest(): void {
    clearTimeout(this.#timer);
  }

  /** Fails as soon as the signal aborts: undici would look at it only once it has a connection. */
  async watch<Result>(request: Promise<Result>): Promise<Result> {
    const stop = () => this.#stopper.abort(this.#outer.reason);
    const stopped = new Promise<never>((_, fail) =>
      this.signal.addEventListener('abort', () => fail(this.signal.reason)),
    );
    this.#outer.addEventListener('abort', stop);
    if (this.#outer.aborted) stop();
    try {
      return await Promise.race([request, stopped]);
    } catch (error) {
      this.#stopper.abort(error);
      throw error;
    } finally {
      this.#outer.removeEventListener('abort', stop);
      this.rest();
    }
  }
}
