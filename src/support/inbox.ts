/** A queue that is read with `for await`. A Node stream would also work, but takes milliseconds to set up. */
export class Inbox<Item> implements AsyncIterable<Item> {
  readonly #items: Item[] = [];
  #isClosed = false;
  #wake = () => {};

  readonly push = (item: Item): void => {
    this.#items.push(item);
    this.#wake();
  };

  readonly close = (): void => {
    this.#isClosed = true;
    this.#wake();
  };

  async *[Symbol.asyncIterator](): AsyncGenerator<Item> {
    while (this.#items.length > 0 || !this.#isClosed) {
      if (this.#items.length > 0) yield this.#items.shift() as Item;
      else await new Promise<void>((wake) => (this.#wake = wake));
    }
  }
}
