// Drives the WebAssembly hash tables of a stage's combines.

import { unionOfTags, type Batch } from '../batch/batch.js';
import { keepRemainders, takeBatch, type KernelTable } from '../exchange/slot-batch.js';
import { MANY_KEYS, SLOT_WIDTH, type SlotBlock } from '../exec/grouping/slot-block.js';
import { Reader } from '../spill/bytes.js';
import { keyReaderOf, type KeyReader } from '../spill/packed-keys.js';
import { LANE_BYTES, type Address } from '../wasm/abi.js';
import type { Machine } from '../wasm/machine.js';
import { foldsOf, type Fold } from './folds.js';
import type { Aggregation, KeyType } from './program.js';
import type { Vectors } from './vectors.js';

interface Table extends KernelTable {
  step: number;
  keyType: KeyType;
  readKey: KeyReader;
  /** Under windows, these number the windows and the keys, and `address` groups by the two numbers. */
  byWindow?: { windows: Address; keys: Address; size: number; pairs: Address };
}

/** What a table held, with its combine step. */
export type TableContent = [step: number, slots: SlotBlock | Batch];

/** A partition is too small to hold this many keys. */
const KEYS_PER_WINDOW = 2 ** 26;

const SLOT_BYTES = SLOT_WIDTH * 8;

/** From here on, keys leave as bytes. */
const PACKED_KEYS = 1024;
/** A table is emptied at this size, since a larger one is slower than merging its pieces. */
const MOST_KEYS = 200_000;

export class Tables {
  readonly #machine: Machine;
  readonly #vectors: Vectors;
  readonly #tables: Table[] = [];
  readonly #emptied: TableContent[] = [];
  readonly #feeds: { aggregation: Aggregation; table: Table; folds: Fold[] }[];

  constructor(machine: Machine, vectors: Vectors, aggregations: readonly Aggregation[]) {
    this.#machine = machine;
    this.#vectors = vectors;
    this.#feeds = aggregations.map((aggregation) => ({
      aggregation,
      table: this.#tableFor(aggregation),
      folds: foldsOf(aggregation.parts),
    }));
  }

  addressOf(aggregation: number): Address {
    return this.#feeds[aggregation]!.table.address;
  }

  /** Keeps a part of a sum that compiled code could not add exactly. */
  keepRemainder(aggregation: number, slot: number, group: number, amount: number): void {
    this.#feeds[aggregation]!.table.remainders.push(slot, group, amount);
  }

  /** Adds a batch, but not to the aggregations that are done already. */
  add(rows: number, done?: readonly number[]): void {
    const most = this.#machine.batchRows;
    for (let index = 0; index < this.#feeds.length; index++) {
      const { aggregation, table, folds } = this.#feeds[index]!;
      const lanes = done?.includes(index) ? 0 : this.#vectors.lanesOf(aggregation.mask, rows);
      for (let first = 0; first < lanes; first += most)
        this.#addLanes(aggregation, table, folds, first, Math.min(most, lanes - first), done);
    }
    for (const table of this.#tables)
      if (!table.byWindow && this.#machine.kernels.tableSize(table.address) >= MOST_KEYS)
        this.#empty(table);
  }

  /** Empties the tables into memory of their own. */
  take(): TableContent[] {
    for (const table of this.#tables) this.#empty(table);
    return this.#emptied.splice(0);
  }

  #empty(table: Table): void {
    const { kernels } = this.#machine;
    const size = kernels.tableSize(table.address);
    // Only JavaScript takes the two zeros inside a key for one, and keeps whichever came first.
    const isBatch =
      !table.byWindow &&
      size >= PACKED_KEYS &&
      !(table.holds === 'packed' && kernels.mayHoldNegativeZero(table.address));
    const content = isBatch
      ? takeBatch(this.#machine, table, size > MANY_KEYS)
      : this.#takeBlock(table, size);
    this.#emptied.push([table.step, content]);
  }

  #addLanes(
    { mask, keys, windows }: Aggregation,
    table: Table,
    folds: readonly Fold[],
    first: number,
    lanes: number,
    done: readonly number[] | undefined,
  ): void {
    const { kernels } = this.#machine;
    const at = (ref: number): Address => this.#vectors.address(ref) + first * LANE_BYTES;
    const count = kernels.selectRows(lanes * LANE_BYTES, at(mask));
    if (count === 0) return;
    const { address, keyType, byWindow } = table;
    if (table.holds !== 'numbers' && !byWindow)
      kernels.groupStringsLoosely(address, count, at(keys), MANY_KEYS);
    else this.#group(byWindow?.keys ?? address, keyType, count, at(keys));
    if (byWindow) {
      kernels.storeGroups(count, byWindow.pairs, 1, 0);
      kernels.groupNumbers(byWindow.windows, count, at(windows!.starts));
      kernels.storeGroups(count, byWindow.pairs, KEYS_PER_WINDOW, 1);
      kernels.groupNumbers(address, count, byWindow.pairs);
    }
    kernels.fetchStates(address, count);

    for (const { part, slot, extremes } of folds) {
      const values = at(part.values);
      const present = at(part.present);
      if (part.kind === 'count') kernels.addCounts(address, count, slot);
      else if (part.kind === 'min' || part.kind === 'max') {
        kernels.addExtremes(address, count, slot, values, present, Number(part.kind === 'max'));
      } else if (part.kind === 'smallest' || part.kind === 'largest') {
        if (slot === 0)
          kernels.addToTops(address, count, values, present, Number(part.kind === 'largest'));
      } else {
        const left = extremes
          ? kernels.addSummaries(
              address,
              count,
              slot,
              values,
              present,
              extremes.min * SLOT_BYTES,
              extremes.max * SLOT_BYTES,
            )
          : kernels.addSums(address, count, slot, values, present, Number(!done?.length));
        if (left > 0) keepRemainders(this.#machine, table.remainders, slot, left);
      }
    }
  }

  #group(table: Address, keyType: KeyType, count: number, keys: Address): void {
    const { kernels } = this.#machine;
    if (keyType === 'string' || keyType === 'packed') kernels.groupStrings(table, count, keys);
    else if (keyType === 'number' || keyType === 'boolean')
      kernels.groupNumbers(table, count, keys);
    else kernels.groupAll(table, count);
  }

  #takeBlock(table: Table, size: number): SlotBlock {
    const first = this.#machine.kernels.tableStates(table.address) >> 3;
    const slots = this.#machine.views.f64.slice(
      first,
      first + size * table.kinds.length * SLOT_WIDTH,
    );
    return { ...this.#takeGroups(table), slots, remainders: table.remainders.splice(0) };
  }

  #takeGroups({ address, keyType, readKey, byWindow }: Table): Pick<SlotBlock, 'keys' | 'windows'> {
    if (!byWindow) return { keys: this.#takeKeys(address, keyType, readKey) };
    const pairs = this.#takeKeys(address, 'number') as Float64Array;
    const starts = this.#takeKeys(byWindow.windows, 'number') as Float64Array;
    const keys = this.#takeKeys(byWindow.keys, keyType, readKey);
    return {
      keys: Array.from(pairs, (pair) => keys[pair % KEYS_PER_WINDOW]),
      windows: {
        starts: pairs.map((pair) => starts[Math.floor(pair / KEYS_PER_WINDOW)]!),
        size: byWindow.size,
      },
    };
  }

  #takeKeys(table: Address, keyType: KeyType, readKey?: KeyReader): ArrayLike<unknown> {
    const { kernels } = this.#machine;
    const keys = this.#keysOf(kernels.tableKeys(table), keyType, kernels.tableSize(table), readKey);
    kernels.clearTable(table);
    return keys;
  }

  #tableFor({ step, keyType, keyForm, keyTags, windows, parts }: Aggregation): Table {
    const form = JSON.stringify(keyForm);
    let table = this.#tables.find(
      (known) =>
        known.step === step && known.keyType === keyType && JSON.stringify(known.key) === form,
    );
    if (!table) {
      const { kernels } = this.#machine;
      table = {
        step,
        keyType,
        key: keyForm,
        readKey: keyReaderOf(keyForm),
        holds: keyType === 'packed' ? keyType : keyType === 'string' ? 'strings' : 'numbers',
        kinds: parts.map(({ kind }) => kind),
        address: kernels.createTable(parts.length * SLOT_BYTES),
        remainders: [],
      };
      table.byWindow = windows && {
        windows: kernels.createTable(0),
        keys: kernels.createTable(0),
        size: windows.size,
        pairs: this.#machine.allocateVector(this.#machine.batchRows),
      };
      this.#tables.push(table);
    }
    table.keyTags = unionOfTags(keyTags, table.keyTags);
    return table;
  }

  #keysOf(keys: Address, keyType: KeyType, size: number, readKey?: KeyReader): ArrayLike<unknown> {
    if (keyType === 'packed') {
      const { bytes, i32 } = this.#machine.views;
      const input = new Reader(bytes);
      return Array.from(
        { length: size },
        (_, i) => ((input.at = i32[(keys >> 2) + i * 2]!), readKey!(input)),
      );
    }
    if (keyType === 'string') {
      // Too few to repay the code that `stringAt` generates for each length.
      const { bytes, i32 } = this.#machine.views;
      return Array.from({ length: size }, (_, i) => {
        const lane = (keys + i * LANE_BYTES) >> 2;
        return bytes.toString('utf8', i32[lane], i32[lane]! + i32[lane + 1]!);
      });
    }
    const numbers = this.#machine.views.f64.slice(keys >> 3, (keys >> 3) + size);
    if (keyType === 'number') return numbers;
    if (keyType === 'boolean') return Array.from(numbers, Boolean);
    return Array.from(numbers, () => (keyType === 'null' ? null : undefined));
  }
}
