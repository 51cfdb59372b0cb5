// Drives the WebAssembly hash tables of a stage's combines.

import type { SlotBlock } from '../exec/grouping/slot-block.js';
import { STRING } from '../shuffle/codec/tags.js';
import { writeKey } from '../shuffle/keyed.js';
import { packKeys, type PackedKeys } from '../shuffle/packed-keys.js';
import { LANE_BYTES, type Address } from '../wasm/abi.js';
import type { Machine } from '../wasm/machine.js';
import type { Aggregation, KeyType } from './program.js';
import type { Vectors } from './vectors.js';

interface Table {
  step: number;
  keyType: KeyType;
  address: Address;
  stateBytes: number;
  remainders: number[];
  /** Under windows, these number the windows and the keys, and `address` groups by the two numbers. */
  byWindow?: { windows: Address; keys: Address; size: number; pairs: Address };
}

/** A partition is too small to hold this many keys. */
const KEYS_PER_WINDOW = 2 ** 26;

/** From here on, keys leave as bytes. */
const MANY_KEYS = 1024;

export class Tables {
  readonly #machine: Machine;
  readonly #vectors: Vectors;
  readonly #tables: Table[] = [];
  readonly #feeds: { aggregation: Aggregation; table: Table }[];

  constructor(machine: Machine, vectors: Vectors, aggregations: readonly Aggregation[]) {
    this.#machine = machine;
    this.#vectors = vectors;
    this.#feeds = aggregations.map((aggregation) => ({
      aggregation,
      table: this.#tableFor(aggregation),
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
      const { aggregation, table } = this.#feeds[index]!;
      const lanes = done?.includes(index) ? 0 : this.#vectors.lanesOf(aggregation.mask, rows);
      for (let first = 0; first < lanes; first += most)
        this.#addLanes(aggregation, table, first, Math.min(most, lanes - first));
    }
  }

  /** Empties the tables into blocks of their own memory, each with its combine step. */
  take(): [step: number, block: SlotBlock][] {
    const { kernels } = this.#machine;
    return this.#tables.map((table) => {
      const size = kernels.tableSize(table.address);
      const states = kernels.tableStates(table.address);
      const slots = this.#machine.views.f64.slice(
        states >> 3,
        (states + size * table.stateBytes) >> 3,
      );
      const block = { ...this.#takeGroups(table), slots, remainders: table.remainders };
      table.remainders = [];
      return [table.step, block];
    });
  }

  #addLanes(
    { mask, keys, windows, parts }: Aggregation,
    table: Table,
    first: number,
    lanes: number,
  ): void {
    const { kernels } = this.#machine;
    const at = (ref: number): Address => this.#vectors.address(ref) + first * LANE_BYTES;
    const count = kernels.selectRows(lanes * LANE_BYTES, at(mask));
    const { address, keyType, byWindow } = table;
    this.#group(byWindow?.keys ?? address, keyType, count, at(keys));
    if (byWindow) {
      kernels.storeGroups(count, byWindow.pairs, 1, 0);
      kernels.groupNumbers(byWindow.windows, count, at(windows!.starts));
      kernels.storeGroups(count, byWindow.pairs, KEYS_PER_WINDOW, 1);
      kernels.groupNumbers(address, count, byWindow.pairs);
    }

    parts.forEach((part, slot) => {
      const values = at(part.values);
      const present = at(part.present);
      if (part.kind === 'count') kernels.addCounts(address, count, slot);
      else if (part.kind === 'min' || part.kind === 'max') {
        kernels.addExtremes(address, count, slot, values, present, Number(part.kind === 'max'));
      } else {
        const left = kernels.addSums(address, count, slot, values, present);
        if (left > 0) this.#keepRemainders(table, slot, left);
      }
    });
  }

  #group(table: Address, keyType: KeyType, count: number, keys: Address): void {
    const { kernels } = this.#machine;
    if (keyType === 'string') kernels.groupStrings(table, count, keys);
    else if (keyType === 'number' || keyType === 'boolean')
      kernels.groupNumbers(table, count, keys);
    else kernels.groupAll(table, count);
  }

  #takeGroups({ step, address, keyType, byWindow }: Table): Pick<SlotBlock, 'keys' | 'windows'> {
    if (!byWindow && this.#machine.kernels.tableSize(address) >= MANY_KEYS)
      return { keys: this.#takePacked(step, address, keyType) };
    if (!byWindow) return { keys: this.#takeKeys(address, keyType) };
    const pairs = this.#takeKeys(address, 'number') as Float64Array;
    const starts = this.#takeKeys(byWindow.windows, 'number') as Float64Array;
    const keys = this.#takeKeys(byWindow.keys, keyType);
    return {
      keys: Array.from(pairs, (pair) => keys[pair % KEYS_PER_WINDOW]),
      windows: {
        starts: pairs.map((pair) => starts[Math.floor(pair / KEYS_PER_WINDOW)]!),
        size: byWindow.size,
      },
    };
  }

  #takePacked(step: number, table: Address, keyType: KeyType): PackedKeys {
    const { kernels, views } = this.#machine;
    const { i32, f64 } = views;
    const first = kernels.tableKeys(table) >> 3;
    const memory = new DataView(i32.buffer);
    const keys = packKeys(kernels.tableSize(table), step, (out, i) => {
      if (keyType !== 'string') return writeKey(out, f64[first + i]);
      const start = i32[(first + i) * 2]!;
      out.byte(STRING);
      out.utf8(memory, start, start + i32[(first + i) * 2 + 1]!);
    });
    kernels.clearTable(table);
    return keys;
  }

  #takeKeys(table: Address, keyType: KeyType): ArrayLike<unknown> {
    const { kernels } = this.#machine;
    const keys = this.#keysOf(kernels.tableKeys(table), keyType, kernels.tableSize(table));
    kernels.clearTable(table);
    return keys;
  }

  #tableFor({ step, keyType, windows, parts }: Aggregation): Table {
    let table = this.#tables.find((known) => known.step === step && known.keyType === keyType);
    if (!table) {
      const { kernels } = this.#machine;
      const stateBytes = parts.length * kernels.SLOT_BYTES.value;
      table = {
        step,
        keyType,
        address: kernels.createTable(stateBytes),
        stateBytes,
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
    return table;
  }

  #keepRemainders(table: Table, slot: number, count: number): void {
    const { f64 } = this.#machine.views;
    const first = this.#machine.kernels.remainders.value >> 3;
    for (let i = first; i < first + count * 2; i += 2)
      table.remainders.push(slot, f64[i]!, f64[i + 1]!);
  }

  #keysOf(keys: Address, keyType: KeyType, size: number): ArrayLike<unknown> {
    if (keyType === 'string') {
      return Array.from({ length: size }, (_, i) => this.#machine.stringAt(keys + i * LANE_BYTES));
    }
    const numbers = this.#machine.views.f64.slice(keys >> 3, (keys >> 3) + size);
    if (keyType === 'number') return numbers;
    if (keyType === 'boolean') return Array.from(numbers, Boolean);
    return Array.from(numbers, () => (keyType === 'null' ? null : undefined));
  }
}
