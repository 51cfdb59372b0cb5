// A column of a bucket that holds only numbers and nulls, group by group, with no cell decoded in JavaScript.

import { NULL_CELL, NUMBER_CELL, bitsOf, type ColumnLayout } from '../batch/batch.js';
import type { ColumnPath } from '../batch/layouts.js';
import { LANE_BYTES, type Address } from '../wasm/abi.js';
import type { Bucket, Content } from './bucket.js';

export function holdsOnlyNumbers([tags]: ColumnLayout): boolean {
  return !(tags & ~bitsOf(NUMBER_CELL, NULL_CELL));
}

export class GroupedNumbers {
  readonly #bucket: Bucket;
  readonly #numbers: Address;
  /** The mask of the nulls, if there are any. */
  readonly #nulls: Address | undefined;

  /** `places` lists the rows group by group. */
  constructor(bucket: Bucket, [tags]: ColumnLayout, path: ColumnPath, places: Address) {
    const { arena, rows } = (this.#bucket = bucket);
    const listed = (content: Content): Address => {
      const [lanes, out] = [
        bucket.vector({ ...path, ...content }),
        arena.take(rows.length * LANE_BYTES),
      ];
      arena.machine.kernels.gatherLanes(out, rows.length, places, lanes);
      return out;
    };
    this.#numbers = listed({ holds: 'numbers' });
    if (tags & bitsOf(NULL_CELL)) this.#nulls = listed({ holds: 'mask', tags: bitsOf(NULL_CELL) });
  }

  /** From and to places in that list. */
  values(start: number, end: number): (number | null)[] {
    const { f64, i32 } = this.#bucket.arena.machine.views;
    const [first, nulls] = [(this.#numbers >> 3) + start, this.#nulls];
    // oxlint-disable-next-line unicorn/no-new-array -- growing it would copy it again and again
    const values = new Array<number | null>(end - start);
    for (let i = 0; i < values.length; i++) values[i] = f64[first + i]!;
    for (let i = 0; nulls && i < values.length; i++)
      if (i32[(nulls >> 2) + (start + i) * 2]) values[i] = null;
    return values;
  }

  /** The same without the nulls, once for each group. It is a view, which lasts until the kernels are next called. */
  numbers(start: number, end: number): Float64Array {
    const { f64, i32 } = this.#bucket.arena.machine.views;
    const all = f64.subarray((this.#numbers >> 3) + start, (this.#numbers >> 3) + end);
    const nulls = this.#nulls;
    if (!nulls) return all;
    let count = 0;
    for (let i = 0; i < all.length; i++)
      if (!i32[(nulls >> 2) + (start + i) * 2]) all[count++] = all[i]!;
    return all.subarray(0, count);
  }
}
