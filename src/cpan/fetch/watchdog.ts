export class StalledError extends Error {}

/** Receiving less than this within the time limit counts as a stall. Otherwise a download could last forever. */
const MIN_PROGRESS_BYTES = 1024;

/** Aborts one HTTP request, or one run of git, when it makes no progress for a given time. */
export class Watchdog {
  readonly #abortController = new AbortController();
  readonly #outer: AbortSignal;
  readonly #timer: NodeJS.Timeout;
  #lastReceived = 0;

  constructor(seconds: number, outer: AbortSignal) {
    this.#outer = outer;
    const stall = () =>
      this.#abortController.abort(new StalledError(`it timed out: no data was received for ${seconds} s`));
    this.#timer = setTimeout(stall, seconds * 1000);
  }

  get signal(): AbortSignal {
    return this.#abortController.signal;
  }

  noteProgress(received: number): void {
    if (received - this.#lastReceived < MIN_PROGRESS_BYTES) return;
    this.#lastReceived = received;
    this.restartTimer();
  }

  restartTimer(): void {
    this.#timer.refresh();
  }

  /** Stops the timer, once no more data is expected from the server. */
  stopTimer(): void {
    clearTimeout(this.#timer);
  }

  /** Rejects as soon as the signal aborts. The request itself may take longer to end. */
  async watch<Result>(request: Promise<Result>): Promise<Result> {
    const stop = () => this.#abortController.abort(this.#outer.reason);
    const stopped = new Promise<never>((_, fail) =>
      this.signal.addEventListener('abort', () => fail(this.signal.reason)),
    );
    this.#outer.addEventListener('abort', stop);
    if (this.#outer.aborted) stop();
    try {
      return await Promise.race([request, stopped]);
    } catch (error) {
      this.#abortController.abort(error);
      throw error;
    } finally {
      this.#outer.removeEventListener('abort', stop);
      this.stopTimer();
    }
  }
}
