// Keys that keep coming back would make a combine's exchange grow with its input. So from time to time
// its slot batches are merged where they lie, if a sample shows that this would shrink them much.

import type { Batch } from '../batch/batch.js';
import { MIB } from '../core/memory.js';
import type { Environment } from '../exec/environment.js';
import { segmentsOf } from './slot-batch.js';
import { MERGER_GROWTH, SlotMerger } from './slot-merger.js';
import { BUCKETS, type ExchangeStore } from './store.js';

const FIRST_BYTES = 128 * MIB;
const LEAST_GAIN = 4;
const LEAST_FIRST_BYTES = 4 * MIB;

export class Compactor {
  readonly #environment: Environment;
  #dueBytes: number;
  #merger: SlotMerger | undefined;

  constructor(environment: Environment) {
    this.#environment = environment;
    this.#dueBytes = Math.min(
      FIRST_BYTES,
      Math.max(LEAST_FIRST_BYTES, environment.spill!.budget.limit / 8),
    );
  }

  /** After a batch with this header has been added. */
  async compact(store: ExchangeStore, header: string): Promise<void> {
    const { pacer, spill } = this.#environment;
    if (store.size.bytes < this.#dueBytes) return;
    if ((store.size.bytes / BUCKETS) * MERGER_GROWTH > spill!.budget.slotBytes) return;
    const count = store.length;
    const sample = this.#merged(store, header, 0);
    if (!sample || sample.rows * LEAST_GAIN > store.sizeOfBucket(0).rows) {
      this.#dueBytes *= 2;
      return;
    }
    store.append(sample);
    for (let bucket = 1; bucket < BUCKETS; bucket++) {
      const batch = this.#merged(store, header, bucket);
      if (batch) store.append(batch);
      await pacer?.pause();
    }
    store.remove(header, count);
    this.#dueBytes = Math.max(this.#dueBytes, store.size.bytes * LEAST_GAIN);
  }

  #merged(store: ExchangeStore, header: string, bucket: number): Batch | undefined {
    if (this.#merger?.header !== header) this.#merger = new SlotMerger(header);
    for (const piece of store.bucket(bucket))
      for (const segment of piece.header === header ? segmentsOf(piece) : [])
        this.#merger.add(piece.bytes, segment);
    return this.#merger.takeBatch();
  }
}
