import type { Pacer } from '../core/pacer.js';
import { writeOrderedNumber, writeOrderedText } from './ordered.js';
import { Sorter } from './sorter.js';
import type { Store } from './store.js';

/** Sorts lists of values by a rank of numbers and strings. All ranks must have one shape. */
export class ValueSorter<Values extends unknown[]> {
  readonly #store: Store;
  readonly #sorter: Sorter;

  constructor(store: Store) {
    this.#store = store;
    this.#sorter = new Sorter(store);
  }

  get isEmpty(): boolean {
    return this.#sorter.isEmpty;
  }

  add(rank: readonly (number | string)[], values: Values): void {
    const { out } = this.#sorter;
    out.begin();
    for (const part of rank) {
      if (typeof part === 'number') writeOrderedNumber(out, part);
      else writeOrderedText(out, part);
    }
    out.endKey();
    for (const value of values) this.#store.encoder.write(out, value);
    this.#sorter.added();
  }

  /** Gives a function that takes the next, and starts afresh. */
  async finish(pacer: Pacer | undefined): Promise<() => Values | undefined> {
    const merge = await this.#sorter.finish(pacer);
    return () => {
      const record = merge.next();
      if (!record) return undefined;
      const values: unknown[] = [];
      for (record.toPayload(); record.at < record.end;)
        values.push(this.#store.decoder.read(record));
      return values as Values;
    };
  }
}
