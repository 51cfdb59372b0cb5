// The buckets of one shard's hashes. Probing never wraps around, so they stay nearly in order.

import { SHARD_SHIFT } from './packed-keys.js';

const FIRST_BITS = 2;
const FIRST_OVERRUN = 4;

export class HashIndex {
  /** Pairs of a hash and an entry, which is never 0. The last pair stays empty. */
  buckets: Int32Array = new Int32Array(2 * ((1 << FIRST_BITS) + FIRST_OVERRUN));
  #bits = FIRST_BITS;
  #overrun = FIRST_OVERRUN;
  #size = 0;

  homeOf(hash: number): number {
    return ((hash << (32 - SHARD_SHIFT)) >>> (32 - this.#bits)) << 1;
  }

  /** Fills an empty bucket. Returns by how many bytes it grew. */
  put(bucket: number, hash: number, entry: number): number {
    const { buckets } = this;
    buckets[bucket] = hash;
    buckets[bucket + 1] = entry;
    const isCrowded = ++this.#size * 2 > 1 << this.#bits;
    const isAtEnd = bucket + 4 >= buckets.length;
    if (!isCrowded && !isAtEnd) return 0;
    if (isCrowded) this.#bits++;
    this.#overrun += isAtEnd ? this.#overrun : FIRST_OVERRUN * 2;
    this.#rehash();
    return this.buckets.byteLength - buckets.byteLength;
  }

  /** Returns how many bytes it keeps. */
  clear(): number {
    this.#size = 0;
    return this.buckets.fill(0).byteLength;
  }

  /** No more entries run over the end of a larger index than did before. */
  #rehash(): void {
    const old = this.buckets;
    const buckets = (this.buckets = new Int32Array(2 * ((1 << this.#bits) + this.#overrun)));
    for (let from = 0; from < old.length; from += 2) {
      if (!old[from + 1]) continue;
      let bucket = this.homeOf(old[from]!);
      while (buckets[bucket + 1]) bucket += 2;
      buckets[bucket] = old[from]!;
      buckets[bucket + 1] = old[from + 1]!;
    }
  }
}
