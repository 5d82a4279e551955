/** The order of work. An item is ready, running, or waiting for one other; this knows nothing of what items are. */
export class WorkQueue<Item> {
  readonly #ready = new Set<Item>();
  readonly #running = new Set<Item>();
  readonly #waitsFor = new Map<Item, Item>();
  readonly #waiters = new Map<Item, Set<Item>>();

  has(item: Item): boolean {
    return this.#ready.has(item) || this.#running.has(item) || this.#waitsFor.has(item);
  }

  /** With `after`, the item waits until that one is released. */
  enqueue(item: Item, after?: Item): void {
    if (after === undefined) {
      this.#ready.add(item);
      return;
    }
    this.#waitsFor.set(item, after);
    this.#waiters.set(after, (this.#waiters.get(after) ?? new Set<Item>()).add(item));
  }

  /** All that is ready, which is running from now on. */
  dequeue(): Item[] {
    const items = [...this.#ready];
    this.#ready.clear();
    for (const item of items) this.#running.add(item);
    return items;
  }

  /** Takes an item out, whether it ran or waited. */
  finish(item: Item): void {
    this.#running.delete(item);
    const awaited = this.#waitsFor.get(item);
    if (awaited !== undefined) this.#waiters.get(awaited)?.delete(item);
    this.#waitsFor.delete(item);
  }

  /** Takes out those that waited for the item, and gives them to be enqueued afresh. */
  release(item: Item): Item[] {
    const waiters = [...(this.#waiters.get(item) ?? [])];
    for (const waiter of waiters) this.finish(waiter);
    return waiters;
  }

  get isIdle(): boolean {
    return this.#ready.size === 0 && this.#running.size === 0;
  }

  /** Items of which each waits for the next, and the last for the first. */
  findCircle(): Item[] | undefined {
    for (const start of this.#waitsFor.keys()) {
      const trail = new Set<Item>();
      let item: Item | undefined = start;
      for (; item !== undefined && !trail.has(item); item = this.#waitsFor.get(item)) trail.add(item);
      if (item !== undefined) return [...trail].slice([...trail].indexOf(item));
    }
    return undefined;
  }
}
