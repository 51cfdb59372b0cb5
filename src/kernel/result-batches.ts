// Batches from the results of a barrier.

import type { KV } from '../core/kv.js';
import type { ResultRows, Target } from '../exchange/results.js';
import type { Chain } from '../exec/chain.js';
import type { Address } from '../wasm/abi.js';
import type { Machine } from '../wasm/machine.js';
import type { Batches } from './batches.js';
import type { Program } from './program.js';
import { StateCarrier } from './recurrence.js';
import type { Vectors } from './vectors.js';

/** One serves all buckets. */
export class ResultBatches implements Batches {
  /** The columns that the program reads. */
  readonly targets: Target[];
  readonly #machine: Machine;
  readonly #carrier: StateCarrier | undefined;
  readonly #setState: (key: unknown, values: unknown[]) => void;
  #rows!: ResultRows;

  constructor(machine: Machine, vectors: Vectors, program: Program, chain: Chain) {
    const { input, recurrence } = program;
    this.#machine = machine;
    this.targets = [...vectors.columns, ...vectors.nulls].map(([column, address]) => [
      input!.columns[column]!,
      address,
    ]);
    this.#carrier = recurrence && new StateCarrier(machine, vectors, program);
    this.#setState = (key, values) => chain.parDos.get(recurrence!.step)!.setState(key, values);
  }

  open(rows: ResultRows): this {
    this.#rows = rows;
    this.#carrier?.start(rows.groups!);
    return this;
  }

  next(): number | undefined {
    const count = this.#rows.load();
    this.#carrier?.advance(count);
    return count || undefined;
  }

  element(row: number): unknown {
    const element = this.#rows.element(row);
    const state = this.#carrier?.stateAt(row);
    if (state) this.#setState((element as KV<unknown, unknown>).key, state);
    return element;
  }

  turnTo(row: number): void {
    this.#rows.turnTo?.(row);
  }

  stringAt(lane: Address): string {
    return this.#machine.stringAt(lane);
  }
}
