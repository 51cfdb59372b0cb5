// Merges WebAssembly tables with many keys, and makes no object of a key until it is emitted.

import { SAFE_ADDEND, roundingError } from '../../core/exact-sum.js';
import type { CombinePart } from '../../core/graph.js';
import type { Account } from '../../shuffle/budget.js';
import { Writer } from '../../shuffle/bytes.js';
import { STRING, readPrimitive } from '../../shuffle/codec/tags.js';
import { padKey, writeKey } from '../../shuffle/keyed.js';
import { SlotTable } from '../../shuffle/slot-table.js';
import { SLOT_WIDTH, type SlotBlock } from './slot-block.js';

/** In place of the first count, for a key that has been taken. */
const TAKEN = -1;

export class ManySlots {
  readonly table: SlotTable;
  readonly #kinds: CombinePart['kind'][];
  readonly #key = new Writer();

  constructor(parts: readonly CombinePart[], seed: number, account: Account) {
    this.#kinds = parts.map(({ kind }) => kind);
    this.table = new SlotTable(parts.length * SLOT_WIDTH, seed, account);
  }

  /** Merges some of a block's keys, and adds to its remainders what does not fit here. */
  add(block: SlotBlock, from: number, to: number): void {
    const { keys, slots } = block;
    const [key, kinds, table] = [this.#key, this.#kinds, this.table];
    const texts = 'ends' in keys ? keys : undefined;
    const text = texts && new DataView(texts.text.buffer, texts.text.byteOffset, texts.text.length);
    for (let i = from, source = from * kinds.length * SLOT_WIDTH; i < to; i++) {
      key.at = 0;
      if (texts) {
        key.byte(STRING);
        key.utf8(text!, i === 0 ? 0 : texts.ends[i - 1]!, texts.ends[i]!);
      } else writeKey(key, (keys as ArrayLike<unknown>)[i]);
      padKey(key, 0);
      table.find(key, true);
      const own = table.page.doubles;
      for (
        let part = 0, at = table.slot;
        part < kinds.length;
        part++, at += SLOT_WIDTH, source += SLOT_WIDTH
      ) {
        const kind = kinds[part];
        const count = slots[source + 2]!;
        if (own[at + 2] === 0) {
          own[at] = slots[source]!;
          own[at + 1] = slots[source + 1]!;
        } else if (kind === 'sum' || kind === 'mean') {
          for (let half = 0; half < 2; half++) {
            const lost = addToPair(own, at, slots[source + half]!);
            if (lost !== 0) block.remainders.push(part, i, lost);
          }
        } else if (kind !== 'count' && count > 0)
          own[at] =
            kind === 'min'
              ? Math.min(own[at]!, slots[source]!)
              : Math.max(own[at]!, slots[source]!);
        own[at + 2]! += count;
      }
    }
  }

  /** Whether it has the key. If so the table is at its slots, which `rest` will skip once `drop` is called. */
  seek(key: unknown): boolean {
    this.#key.at = 0;
    writeKey(this.#key, key);
    padKey(this.#key, 0);
    return this.table.find(this.#key, false);
  }

  drop(): void {
    this.table.page.doubles[this.table.slot + 2] = TAKEN;
  }

  /** The keys in order of first appearance, with the table at each one's slots. */
  *rest(): Generator<unknown> {
    const { table } = this;
    for (const _ of table.entries())
      if (table.page.doubles[table.slot + 2] !== TAKEN)
        yield readPrimitive(table.page, table.page.byte());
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
