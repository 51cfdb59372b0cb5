// The keys and results in a merger's table, as vectors or as elements.

import type { CombineOperation } from '../core/graph.js';
import { inOrder, type Push } from '../core/pending.js';
import { SlotReducers, resultMaker } from '../exec/grouping/reducers.js';
import { SLOT_WIDTH } from '../exec/grouping/slot-block.js';
import { Reader } from '../spill/bytes.js';
import { keyReaderOf, type KeyReader } from '../spill/packed-keys.js';
import { LANE_BYTES, type Address } from '../wasm/abi.js';
import type { ResultRows, ResultTaker } from './results.js';
import type { SlotMerger } from './slot-merger.js';

export class SlotResults implements ResultRows {
  readonly #merger: SlotMerger;
  readonly #program: ResultTaker | undefined;
  readonly #reducers: SlotReducers;
  readonly #toResult: ReturnType<typeof resultMaker>;
  readonly #readKey: KeyReader;
  readonly #input = new Reader();
  /** How many of a key's primitives come up to the last that the program reads. */
  readonly #keyParts: number;
  readonly #scratch: Record<'keys' | 'tags' | 'numbers' | 'texts', Address>;
  /** By group: a slot and an amount for each remainder. */
  readonly #rests = new Map<number, number[]>();
  #start = 0;
  #end = 0;

  constructor(merger: SlotMerger, operation: CombineOperation, program: ResultTaker | undefined) {
    const vector = (): Address => merger.machine.allocateVector(program?.capacity ?? 0);
    this.#merger = merger;
    this.#program = program;
    this.#reducers = new SlotReducers(operation.parts);
    this.#toResult = resultMaker(operation);
    this.#readKey = keyReaderOf(merger.table.key);
    this.#keyParts = (program?.targets ?? []).reduce(
      (most, [column]) => Math.max(most, column.from === 'key' ? column.part + 1 : 0),
      0,
    );
    this.#scratch = { keys: vector(), tags: vector(), numbers: vector(), texts: vector() };
  }

  /** In the order of adding. It empties the table. */
  async drain(emit: Push): Promise<void> {
    const { machine, table } = this.#merger;
    const rests = this.#rests;
    const remainders = table.remainders.splice(0);
    rests.clear();
    for (let i = 0; i < remainders.length; i += 3) {
      if (!rests.has(remainders[i + 1]!)) rests.set(remainders[i + 1]!, []);
      rests.get(remainders[i + 1]!)!.push(remainders[i]!, remainders[i + 2]!);
    }
    this.#start = this.#end = 0;
    const size = machine.kernels.tableSize(table.address);
    await (this.#program?.take(this) ?? inOrder(size, (group) => emit(this.element(group))));
    machine.kernels.clearTable(table.address);
  }

  load(): number {
    const { machine, table } = this.#merger;
    const { capacity, targets } = this.#program!;
    const start = (this.#start = this.#end);
    const end = (this.#end = Math.min(start + capacity, machine.kernels.tableSize(table.address)));
    this.#loadKeys(end - start);
    const { f64 } = machine.views;
    for (const [column, out] of targets) {
      if (column.from !== 'result') continue;
      const results = f64.subarray(out >> 3, (out >> 3) + end - start);
      this.#reducers.fill(results, column.part, f64, this.#statesOf(start));
      for (let group = start; this.#rests.size > 0 && group < end; group++)
        if (this.#rests.has(group))
          results[group - start] = this.#partsOf(group)[column.part] as number;
    }
    return end - start;
  }

  element(row: number): unknown {
    const { machine, table } = this.#merger;
    const { bytes, i32 } = machine.views;
    const group = this.#start + row;
    if (this.#input.bytes !== bytes) this.#input.use(bytes);
    this.#input.at = i32[(machine.kernels.tableKeys(table.address) >> 2) + group * 2]!;
    return this.#toResult(this.#readKey(this.#input), this.#partsOf(group));
  }

  #statesOf(group: number): number {
    const { machine, table } = this.#merger;
    return (
      (machine.kernels.tableStates(table.address) >> 3) + group * table.kinds.length * SLOT_WIDTH
    );
  }

  #partsOf(group: number): unknown[] {
    const rests = this.#rests.size > 0 ? this.#rests.get(group) : undefined;
    return this.#reducers.results(this.#merger.machine.views.f64, this.#statesOf(group), rests);
  }

  #loadKeys(count: number): void {
    const { machine, table } = this.#merger;
    const { kernels, views } = machine;
    const { keys, tags, numbers, texts } = this.#scratch;
    const copy = (to: Address, from: Address): unknown =>
      views.bytes.copyWithin(to, from, from + count * LANE_BYTES);
    copy(keys, kernels.tableKeys(table.address) + this.#start * LANE_BYTES);
    for (let part = 0; part < this.#keyParts; part++) {
      kernels.unpackPart(count, keys, tags, numbers, texts);
      for (const [column, out] of this.#program!.targets) {
        if (column.from !== 'key' || column.part !== part) continue;
        if (column.holds === 'mask') kernels.unpackMask(out, count, tags, 0, column.tags);
        else copy(out, column.holds === 'numbers' ? numbers : texts);
      }
    }
  }
}
