// A join's small side in one machine: tables that number its keys, and its columns in the order of those.
//
// Each primitive of a key has a table of its own. From the second on, its number is paired with that of the
// key so far, and a further table numbers the pairs. A key that is or holds null is in none.

import { MISSING_CELLS, type ColumnLayout } from '../batch/batch.js';
import { partOf, type ColumnPath } from '../batch/layouts.js';
import { isKeptAsText } from '../exchange/broadcast.js';
import { Bucket } from '../exchange/bucket.js';
import { KEY } from '../exchange/route.js';
import type { RowList } from '../exchange/rows.js';
import type { JoinPart } from '../expr/ir.js';
import { LANE_BYTES, type Address } from '../wasm/abi.js';
import { Arena } from '../wasm/arena.js';
import type { Machine } from '../wasm/machine.js';
import type { Lookup } from './program.js';

/** More than a small side has rows, so that two numbers make one. */
export const PAIRING_FACTOR = 2 ** 26;

interface Level {
  keys: Address;
  isText: boolean;
  table: Address;
  pairs: Address | undefined;
}

export class JoinTable {
  readonly #machine: Machine;
  readonly #bucket: Bucket;
  readonly #lookup: Lookup;
  readonly #levels: Level[] = [];
  /** The mask of the rows whose keys hold a null, if any may. */
  #nulls: Address | undefined;
  /** Which rows the columns have, unless that is all of them, in order. */
  #order: Address | undefined;
  #length: number;
  /** Where each key's rows end, or else the mask of the keys that have several. */
  #ofKeys: [address: Address, length: number] = [0, 0];
  readonly #columns: Address[];

  constructor(machine: Machine, lookup: Lookup, rows: RowList) {
    this.#machine = machine;
    this.#lookup = lookup;
    this.#length = rows.length;
    const bucket = (this.#bucket = new Bucket(rows, new Arena(machine)));
    this.#findLevels(lookup.key, { field: KEY, steps: [] });
    const ids = this.#vector(rows.length);
    const keys = this.#numberKeys(ids);
    if (keys < rows.length || lookup.repeats) this.#arrange(ids, keys);
    this.#columns = lookup.columns.map((column) =>
      column ? this.#arranged(bucket.vector(column)) : 0,
    );
  }

  /** The two halves of a lane, as the kernel that takes this part reads them. */
  laneOf(part: JoinPart): [low: number, high: number] {
    switch (part.of) {
      case 'column':
        return [this.#columns[part.index]!, this.#length];
      case 'keys':
        return [this.#levels[part.index]!.table, 0];
      case 'pairs':
        return [this.#levels[part.index]!.pairs!, 0];
      case 'ends':
        return [this.#ofKeys[0], Number(this.#lookup.keepsUnmatched)];
      case 'repeated':
        return this.#ofKeys;
      case 'hasOddText':
        return this.#bucket.hasOddText ? [-1, -1] : [0, 0];
    }
  }

  #vector(lanes: number): Address {
    return this.#bucket.arena.take(lanes * LANE_BYTES);
  }

  #findLevels(layout: ColumnLayout, path: ColumnPath): void {
    const [bucket, { kernels }] = [this.#bucket, this.#machine];
    const [tags, form, children] = layout;
    if (tags & MISSING_CELLS) {
      const own = bucket.vector({ ...path, holds: 'mask', tags: MISSING_CELLS, form });
      if (this.#nulls) kernels.or(this.#length * LANE_BYTES, own, own, this.#nulls);
      this.#nulls = own;
    }
    if (children)
      return children.forEach((child, i) => this.#findLevels(child, partOf(path, form!, i)));
    const isText = isKeptAsText(layout);
    const isOnly = path.steps.length === 0;
    const table = (isLast: boolean): Address =>
      kernels.createIndex(isLast && !this.#lookup.repeats ? this.#length : 0);
    this.#levels.push({
      keys: bucket.vector({ ...path, holds: isText ? 'texts' : 'numbers' }),
      isText,
      table: table(isOnly),
      pairs: this.#levels.length > 0 ? table(false) : undefined,
    });
  }

  /** Gives each row its key's number, or -1. Returns how many keys there are. */
  #numberKeys(ids: Address): number {
    const { kernels, batchRows } = this.#machine;
    const levels = this.#levels;
    const hasKey = this.#vector(batchRows);
    this.#machine.views.bytes.fill(0xff, hasKey, hasKey + batchRows * LANE_BYTES);
    this.#machine.views.f64.fill(-1, ids >> 3, (ids >> 3) + this.#length);
    for (let at = 0, end = this.#length * LANE_BYTES; at < end; at += batchRows * LANE_BYTES) {
      const bytes = Math.min(end - at, batchRows * LANE_BYTES);
      if (this.#nulls) kernels.not(bytes, hasKey, this.#nulls + at);
      const count = kernels.selectRows(bytes, hasKey);
      for (const [i, { keys, isText, table, pairs }] of levels.entries()) {
        kernels[isText ? 'groupStrings' : 'groupNumbers'](table, count, keys + at);
        if (pairs) {
          kernels.storeGroups(count, ids + at, 1, 1);
          kernels.groupNumbers(pairs, count, ids + at);
        }
        kernels.storeGroups(count, ids + at, i + 1 < levels.length ? PAIRING_FACTOR : 1, 0);
      }
    }
    const { table, pairs } = levels.at(-1)!;
    return kernels.tableSize(pairs ?? table);
  }

  /** Orders the rows by key. Unless the program takes all of a key's rows, only the first is kept. */
  #arrange(numbers: Address, keys: number): void {
    const [bucket, { kernels }, rows] = [this.#bucket, this.#machine, this.#length];
    const [ids, order, ends] = [bucket.newList(), bucket.newList(), this.#vector(keys + 1)];
    kernels.narrowIds(rows, numbers, keys, ids);
    kernels.listByGroup(rows, ids, keys + 1, order, ends);
    this.#order = order;
    if (this.#lookup.repeats) return void (this.#ofKeys = [ends, keys]);
    kernels.keepFirstRows(keys, order, ends, numbers);
    [this.#ofKeys, this.#length] = [[numbers, keys], keys];
  }

  #arranged(lanes: Address): Address {
    if (!this.#order) return lanes;
    const out = this.#vector(this.#length);
    this.#machine.kernels.gatherLanes(out, this.#length, this.#order, lanes);
    return out;
  }
}
