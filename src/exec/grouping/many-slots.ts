// Merges WebAssembly tables with many keys, and makes no object of a key until it is emitted.

import { SAFE_ADDEND, roundingError } from '../../core/exact-sum.js';
import type { CombinePart, NumericAggregate } from '../../core/graph.js';
import type { Pending } from '../../core/pending.js';
import type { Account } from '../../spill/budget.js';
import { readPrimitive } from '../../spill/codec/tags.js';
import { writeKey } from '../../spill/keyed.js';
import { packKeys, type PackedKeys } from '../../spill/packed-keys.js';
import { KEYS_PER_FIND, SlotTable } from '../../spill/slot-table.js';
import { BUILT_IN, type BuiltInReducer } from './aggregators.js';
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
  /** A count needs none. */
  readonly #reducers: (BuiltInReducer | undefined)[];
  readonly #parts: unknown[];
  readonly #step: number;

  constructor(parts: readonly CombinePart[], step: number, account: Account) {
    this.#kinds = parts.map(({ kind }) => kind);
    this.#reducers = this.#kinds.map((kind) =>
      kind === 'count' ? undefined : BUILT_IN[kind as NumericAggregate],
    );
    this.#parts = parts.map(() => null);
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
  add(keys: PackedKeys, block: SlotBlock, from: number, to: number): void {
    for (; from < to; from += KEYS_PER_FIND) {
      const end = Math.min(to, from + KEYS_PER_FIND);
      this.table.find(keys, from, end, true);
      let offset = 1;
      for (const [part, kind] of this.#kinds.entries()) {
        if (kind === 'count') this.#addCounts(block, from, end, part, offset++);
        else {
          this.#addValues(block, from, end, part, offset);
          offset += SLOT_WIDTH;
        }
      }
    }
  }

  #addCounts(
    { slots, stride }: SlotBlock,
    from: number,
    to: number,
    part: number,
    offset: number,
  ): void {
    const { doubles, entries } = this.table;
    for (let i = from; i < to; i++)
      doubles[(entries[i - from]! >> 3) + offset]! += slots[i * stride + part * SLOT_WIDTH + 2]!;
  }

  #addValues(
    { slots, stride, remainders }: SlotBlock,
    from: number,
    to: number,
    part: number,
    offset: number,
  ): void {
    const { doubles: own, entries } = this.table;
    const kind = this.#kinds[part];
    for (let i = from; i < to; i++) {
      const source = i * stride + part * SLOT_WIDTH;
      const at = (entries[i - from]! >> 3) + offset + 1;
      const count = slots[source + 2]!;
      const isFirst = own[at - 1] === 0;
      own[at - 1]! += count;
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
          kind === 'min' ? Math.min(own[at]!, slots[source]!) : Math.max(own[at]!, slots[source]!);
    }
  }

  /** Whether it has the key. If so the table is at its slots, which `drain` will skip once `drop` is called. */
  seek(key: unknown): boolean {
    const { table } = this;
    table.find(this.pack([key]), 0, 1, false);
    return table.entries[0] !== 0 && table.visit(table.entries[0]!) > 0;
  }

  drop(): void {
    this.table.doubles[this.table.slot] = TAKEN;
  }

  /** Gives each key in the order of adding, with its parts' results in an array that is used again. */
  async drain(withKeys: boolean, emit: (key: unknown, parts: unknown[]) => Pending): Promise<void> {
    for (let wait; (wait = this.#emitSome(withKeys, emit));) await wait;
  }

  /** Goes on until there is something to wait for, or no key is left. */
  #emitSome(withKeys: boolean, emit: (key: unknown, parts: unknown[]) => Pending): Pending {
    const { table } = this;
    const { doubles, reader } = table;
    const [reducers, parts] = [this.#reducers, this.#parts];
    while (table.takeNext()) {
      let at = table.slot;
      if (doubles[at] === TAKEN) continue;
      for (let part = 0; part < reducers.length; part++) {
        const reducer = reducers[part];
        const count = doubles[at++]!;
        // A small integer needs no box.
        if (!reducer) parts[part] = (count | 0) === count ? count | 0 : count;
        else
          parts[part] = reducer.extract(
            reducer.mergeSlot(reducer.create(), doubles[at++]!, doubles[at++]!, count),
          );
      }
      const pending = emit(withKeys ? readPrimitive(reader, reader.byte()) : undefined, parts);
      if (pending) return pending;
    }
    return undefined;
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
