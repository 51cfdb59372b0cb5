// Merges WebAssembly tables with many keys, and makes no object of a key until it is emitted.

import { SAFE_ADDEND, roundingError } from '../../core/exact-sum.js';
import type { CombinePart } from '../../core/graph.js';
import type { Account } from '../../shuffle/budget.js';
import { readPrimitive } from '../../shuffle/codec/tags.js';
import { writeKey } from '../../shuffle/keyed.js';
import { packKeys, type PackedKeys } from '../../shuffle/packed-keys.js';
import { KEYS_PER_FETCH, SlotTable } from '../../shuffle/slot-table.js';
import { SLOT_WIDTH, type SlotBlock } from './slot-block.js';

/** In place of the first count, for a key that has been taken. */
const TAKEN = -1;

/** A part is kept as its count, and unless it only counts, its high and low. */
export function widthOf({ kind }: CombinePart): number {
  return kind === 'count' ? 1 : SLOT_WIDTH;
}

export class ManySlots {
  readonly table: SlotTable;
  readonly #kinds: CombinePart['kind'][];
  readonly #step: number;

  constructor(parts: readonly CombinePart[], step: number, account: Account) {
    this.#kinds = parts.map(({ kind }) => kind);
    this.#step = step;
    this.table = new SlotTable(
      parts.reduce((sum, part) => sum + widthOf(part), 0),
      account,
    );
  }

  pack(keys: SlotBlock['keys']): PackedKeys {
    return 'hashes' in keys
      ? keys
      : packKeys(keys.length, this.#step, (out, i) => writeKey(out, keys[i]));
  }

  /** Merges some of a block's keys, and adds to its remainders what does not fit here. */
  add(keys: PackedKeys, { slots, stride, remainders }: SlotBlock, from: number, to: number): void {
    const kinds = this.#kinds;
    const { table } = this;
    for (let i = from; i < to; i++) {
      if ((i - from) % KEYS_PER_FETCH === 0)
        table.prefetch(keys.hashes, i, Math.min(to, i + KEYS_PER_FETCH));
      let source = i * stride;
      table.find(keys, i, true);
      const own = table.page.doubles;
      for (let part = 0, at = table.slot; part < kinds.length; part++, source += SLOT_WIDTH) {
        const kind = kinds[part];
        const count = slots[source + 2]!;
        const isFirst = own[at] === 0;
        own[at++]! += count;
        if (kind === 'count') continue;
        if (isFirst) {
          own[at] = slots[source]!;
          own[at + 1] = slots[source + 1]!;
        } else if (kind === 'sum' || kind === 'mean') {
          for (let half = 0; half < 2; half++) {
            const lost = addToPair(own, at, slots[source + half]!);
            if (lost !== 0) remainders.push(part, i, lost);
          }
        } else if (count > 0)
          own[at] =
            kind === 'min'
              ? Math.min(own[at]!, slots[source]!)
              : Math.max(own[at]!, slots[source]!);
        at += 2;
      }
    }
  }

  /** Whether it has the key. If so the table is at its slots, which `next` will skip once `drop` is called. */
  seek(key: unknown): boolean {
    return this.table.find(this.pack([key]), 0, false);
  }

  drop(): void {
    this.table.page.doubles[this.table.slot] = TAKEN;
  }

  /** Goes to the next key in order of first appearance, and frees what it has passed. */
  next(): boolean {
    const { table } = this;
    while (table.takeNext()) if (table.page.doubles[table.slot] !== TAKEN) return true;
    return false;
  }

  /** Once after each `next`. */
  readKey(): unknown {
    const { page } = this.table;
    return readPrimitive(page, page.byte());
  }
}

/** Returns what the two doubles could not take. */
function addToPair(pair: Float64Array, at: number, value: number): number {
  if (!(Math.abs(value) < SAFE_ADDEND)) return value;
  const high = pair[at]!;
  const low = pair[at + 1]!;
  const carry = roundingError(high, value, (pair[at] = high + value));
  return roundingError(low, carry, (pair[at + 1] = low + carry));
}
