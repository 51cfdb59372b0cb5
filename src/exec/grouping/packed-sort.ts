// Sort's elements as records, under keys whose bytes are in the order of `<`.

import type { GroupOperation, Step } from '../../core/graph.js';
import type { KV } from '../../core/kv.js';
import type { Push } from '../../core/pending.js';
import { GLOBAL_WINDOW, closing, type TimeWindow } from '../../core/time.js';
import { readWindow, writeWindow } from '../../spill/keyed.js';
import { SortKeys } from '../../spill/sort-keys.js';
import { Sorter } from '../../spill/sorter.js';
import type { Store } from '../../spill/store.js';
import type { Environment } from '../environment.js';
import { isWindowed } from './groups.js';
import type { Packed } from './packed-groups.js';

/** How many elements are emitted together. */
const BATCH = { count: 256, bytes: 64 * 1024 };

export class PackedSort implements Packed {
  readonly #keys: SortKeys;
  readonly #isWindowed: boolean;
  readonly #store: Store;
  readonly #environment: Environment;
  readonly #sorter: Sorter;

  constructor(step: Step, { order }: GroupOperation, store: Store, environment: Environment) {
    this.#keys = new SortKeys(order!);
    this.#isWindowed = isWindowed(step);
    this.#store = store;
    this.#environment = environment;
    this.#sorter = new Sorter(store);
  }

  add(_key: unknown, window: TimeWindow, pair: unknown): undefined {
    const { key, value } = pair as KV<unknown, unknown>;
    const { out } = this.#sorter;
    out.begin();
    if (this.#isWindowed) writeWindow(out, window);
    this.#keys.write(out, key);
    this.#store.encoder.write(out, value);
    this.#sorter.added();
  }

  /** A window's elements come in several arrays. */
  async drain(emit: Push): Promise<void> {
    const { cursor, pacer } = this.#environment;
    const merge = await this.#sorter.finish(pacer);
    let batch: unknown[] = [];
    let bytes = 0;
    let last: TimeWindow | undefined;
    for (let record = merge.next(); record; record = merge.next()) {
      const window = this.#isWindowed ? readWindow(record) : GLOBAL_WINDOW;
      const isNew = window.end !== last?.end || window.start !== last.start;
      if (last && (isNew || batch.length === BATCH.count || bytes > BATCH.bytes)) {
        await emit(batch);
        [batch, bytes] = [[], 0];
      }
      if (isNew) cursor.moment = closing((last = window));
      this.#keys.pass(record, isNew);
      bytes += record.end - record.at;
      batch.push(this.#store.decoder.read(record));
    }
    await emit(batch);
  }
}
