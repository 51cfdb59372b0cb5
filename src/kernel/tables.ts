// Drives the WebAssembly hash tables of a stage's combines.

import { MANY_KEYS, SLOT_WIDTH, type SlotBlock } from '../exec/grouping/slot-block.js';
import { seedOf } from '../spill/keyed.js';
import { SHARDS } from '../spill/packed-keys.js';
import { LANE_BYTES, type Address } from '../wasm/abi.js';
import type { Machine } from '../wasm/machine.js';
import { foldsOf, type Fold } from './folds.js';
import type { Aggregation, KeyType } from './program.js';
import { bufferFor } from './spare-buffers.js';
import type { Vectors } from './vectors.js';

interface Table {
  step: number;
  keyType: KeyType;
  address: Address;
  stateBytes: number;
  onlyCounts: boolean;
  remainders: number[];
  /** Under windows, these number the windows and the keys, and `address` groups by the two numbers. */
  byWindow?: { windows: Address; keys: Address; size: number; pairs: Address };
}

/** A partition is too small to hold this many keys. */
const KEYS_PER_WINDOW = 2 ** 26;

const SLOT_BYTES = SLOT_WIDTH * 8;

/** From here on, keys leave as bytes. */
const PACKED_KEYS = 1024;

export class Tables {
  readonly #machine: Machine;
  readonly #vectors: Vectors;
  readonly #tables: Table[] = [];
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
        this.#addLanes(aggregation, table, folds, first, Math.min(most, lanes - first));
    }
  }

  /** Empties the tables into blocks of their own memory, each with its combine step. */
  take(): [step: number, block: SlotBlock][] {
    const { kernels } = this.#machine;
    return this.#tables.map((table) => {
      const size = kernels.tableSize(table.address);
      const block =
        !table.byWindow && size >= PACKED_KEYS
          ? this.#takePacked(table, size)
          : this.#takePlain(table, size);
      table.remainders = [];
      return [table.step, block];
    });
  }

  #addLanes(
    { mask, keys, windows }: Aggregation,
    table: Table,
    folds: readonly Fold[],
    first: number,
    lanes: number,
  ): void {
    const { kernels } = this.#machine;
    const at = (ref: number): Address => this.#vectors.address(ref) + first * LANE_BYTES;
    const count = kernels.selectRows(lanes * LANE_BYTES, at(mask));
    const { address, keyType, byWindow } = table;
    if (keyType === 'string' && !byWindow)
      kernels.groupStringsLoosely(address, count, at(keys), MANY_KEYS);
    else this.#group(byWindow?.keys ?? address, keyType, count, at(keys));
    if (byWindow) {
      kernels.storeGroups(count, byWindow.pairs, 1, 0);
      kernels.groupNumbers(byWindow.windows, count, at(windows!.starts));
      kernels.storeGroups(count, byWindow.pairs, KEYS_PER_WINDOW, 1);
      kernels.groupNumbers(address, count, byWindow.pairs);
    }

    for (const { part, slot, extremes } of folds) {
      const values = at(part.values);
      const present = at(part.present);
      if (part.kind === 'count') kernels.addCounts(address, count, slot);
      else if (part.kind === 'min' || part.kind === 'max') {
        kernels.addExtremes(address, count, slot, values, present, Number(part.kind === 'max'));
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
          : kernels.addSums(address, count, slot, values, present);
        if (left > 0) this.#keepRemainders(table, slot, left);
      }
    }
  }

  #group(table: Address, keyType: KeyType, count: number, keys: Address): void {
    const { kernels } = this.#machine;
    if (keyType === 'string') kernels.groupStrings(table, count, keys);
    else if (keyType === 'number' || keyType === 'boolean')
      kernels.groupNumbers(table, count, keys);
    else kernels.groupAll(table, count);
  }

  #takePlain(table: Table, size: number): SlotBlock {
    const first = this.#machine.kernels.tableStates(table.address) >> 3;
    const stride = table.stateBytes >> 3;
    const slots = this.#machine.views.f64.slice(first, first + size * stride);
    return { ...this.#takeGroups(table), slots, stride, remainders: table.remainders };
  }

  #takeGroups({ address, keyType, byWindow }: Table): Pick<SlotBlock, 'keys' | 'windows'> {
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

  #takePacked(
    { step, address, keyType, stateBytes, onlyCounts, remainders }: Table,
    size: number,
  ): SlotBlock {
    const { kernels } = this.#machine;
    const isSharded = size > MANY_KEYS;
    kernels.packTable(
      address,
      Number(keyType === 'string'),
      seedOf(step),
      isSharded ? SHARDS - 1 : 0,
      Number(onlyCounts),
    );
    kernels.clearTable(address);
    const { bytes, i32 } = this.#machine.views;
    const places = kernels.packedPlaces.value >> 2;
    for (let i = 1; i < remainders.length; i += 3) remainders[i] = i32[places + remainders[i]!]!;

    const stride = onlyCounts ? 1 : stateBytes >> 3;
    const slotCount = size * stride + (onlyCounts ? SLOT_WIDTH - 1 : 0);
    const wordCount = i32[(kernels.packedStarts.value >> 2) + size]!;
    const buffer = bufferFor(slotCount * 8 + (wordCount + 2 * size + 1) * 4);
    let end = 0;
    const copy = ({ value }: { value: Address }, length: number): number => {
      new Uint8Array(buffer, end).set(bytes.subarray(value, value + length));
      return (end += length) - length;
    };
    const list = (from: { value: Address }, length: number): Int32Array =>
      new Int32Array(buffer, copy(from, length * 4), length);
    const slots = new Float64Array(buffer, copy(kernels.packedSlots, slotCount * 8), slotCount);
    const keys = {
      starts: list(kernels.packedStarts, size + 1),
      words: list(kernels.packedWords, wordCount),
      hashes: list(kernels.packedHashes, size),
      isSharded,
    };
    return { keys, slots, stride, remainders };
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
      const stateBytes = parts.length * SLOT_BYTES;
      table = {
        step,
        keyType,
        address: kernels.createTable(stateBytes),
        stateBytes,
        onlyCounts: parts.length === 1 && parts[0]!.kind === 'count',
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
