// Merges a combine's tables in the kernels as they arrive, while it has too few keys for an exchange.

import type { Batch } from '../batch/batch.js';
import { MERGER_GROWTH, SlotMerger } from './slot-merger.js';

export class EarlyMerger {
  /** Held as it came, since one alone needs no merging. */
  #first: Batch | undefined;
  #merger: SlotMerger | undefined;
  /** About what its table takes. */
  bytes = 0;

  get keys(): number {
    return this.#first?.rows ?? this.#merger?.size ?? 0;
  }

  /** Whether it can take this batch beside what it has. */
  takes({ header }: Batch): boolean {
    return header === (this.#merger?.header ?? this.#first?.header ?? header);
  }

  add(batch: Batch): void {
    const before = this.keys;
    if (before === 0 && !this.#merger) this.#first = batch;
    else {
      this.#merger ??= new SlotMerger(batch.header);
      if (this.#first) this.#merger.addBatch(this.#first);
      this.#first = undefined;
      this.#merger.addBatch(batch);
    }
    this.bytes += ((this.keys - before) / batch.rows) * batch.bytes.length * MERGER_GROWTH;
  }

  /** Its keys, in the order in which they came. It is then empty. */
  take(): Batch | undefined {
    const batch = this.#first ?? this.#merger?.takeBatch(false);
    [this.#first, this.bytes] = [undefined, 0];
    return batch;
  }
}
