// Runs a stage's program over partitions, and hands what leaves WebAssembly to a chain.

import type { ReadFormat } from '../core/formats.js';
import type { Pacer } from '../core/pacer.js';
import { inOrder, type Pending } from '../core/pending.js';
import type { Moment } from '../core/time.js';
import type { Chain } from '../exec/chain.js';
import type { SlotBlock } from '../exec/grouping/combine.js';
import type { Value } from '../expr/values.js';
import { Machine } from '../wasm/machine.js';
import {
  NO_ELEMENT,
  NumberBatches,
  type Batches,
  type Partition,
  type ReadOutcome,
} from './batches.js';
import { elementMaker, type ElementMaker } from './elements.js';
import { FileBatches, type ScanSetup } from './file-batches.js';
import { FileWindow } from './file-window.js';
import type { Program } from './program.js';
import { Tables } from './tables.js';
import { Vectors } from './vectors.js';

/** What a partition left in WebAssembly. */
export interface KernelOutcome extends ReadOutcome {
  blocks: [step: number, block: SlotBlock][];
  /** By step id: how many results it emitted there. */
  emitted: number[];
}

export class Executor {
  readonly #program: Program;
  readonly #root: number;
  readonly #machine = new Machine();
  readonly #vectors: Vectors;
  readonly #tables: Tables;
  readonly #scan: ScanSetup | undefined;
  readonly #exits: { step: number; mask: number; make: ElementMaker; makeMoment?: ElementMaker }[];
  #batches: Batches | undefined;

  /** `format` is absent for numbers in memory. */
  constructor(program: Program, root: number, format: ReadFormat | undefined) {
    const machine = this.#machine;
    const vectors = new Vectors(machine, program);
    this.#program = program;
    this.#root = root;
    this.#vectors = vectors;
    this.#tables = new Tables(machine, vectors, program.aggregations);
    const scratch = machine.allocateVector(vectors.capacity);
    this.#scan = format && { machine, vectors, window: new FileWindow(machine), scratch, format };
    const makerOf = (value: Value): ElementMaker =>
      elementMaker(value, vectors, (lane) => this.#batches!.stringAt(lane));
    this.#exits = program.exits.map(({ step, mask, value, moment }) => ({
      step,
      mask: vectors.address(mask) >> 2,
      make: makerOf(value),
      makeMoment: moment && makerOf(moment),
    }));
  }

  /** One partition at a time. After a failure the executor is of no more use. */
  async run(partition: Partition, chain: Chain, pacer?: Pacer): Promise<KernelOutcome> {
    const vectors = this.#vectors;
    const batches = (this.#batches =
      'values' in partition
        ? new NumberBatches(this.#machine, vectors, partition)
        : new FileBatches(this.#scan!, partition));
    const emitted = chain.inputs.map(() => 0);
    let read: ReadOutcome;
    try {
      for (let rows = batches.next(); rows !== undefined; rows = batches.next()) {
        vectors.compute(rows);
        for (const { step, mask } of this.#program.tallies)
          emitted[step]! += vectors.count(mask, rows);
        this.#tables.add(rows);
        const leaving = this.#leave(rows, batches, chain);
        if (leaving) await leaving;
        const pause = pacer?.pause();
        if (pause) await pause;
      }
    } finally {
      read = batches.close();
    }
    return { ...read, blocks: this.#tables.take(), emitted };
  }

  /** Row by row, so that JavaScript steps see their elements, and fail, in input order. */
  #leave(rows: number, batches: Batches, chain: Chain): Pending {
    const exits = this.#exits;
    const { handBack } = this.#program;
    if (exits.length === 0 && this.#vectors.count(handBack, rows) === 0) return undefined;
    // No kernel runs until the last row has left, so the views stay valid.
    const { views } = this.#machine;
    const handBackLanes = this.#vectors.address(handBack) >> 2;
    let row = 0;
    const takeExit = (index: number): Pending => {
      const { step, mask, make, makeMoment } = exits[index]!;
      if (!views.i32[mask + row * 2]) return undefined;
      if (!makeMoment) return chain.inputs[step]!(make(views, row));
      return chain.environment.cursor.pushAt(
        makeMoment(views, row) as Moment,
        chain.inputs[step]!,
        make(views, row),
      );
    };
    return inOrder(rows, (next) => {
      row = next;
      if (!views.i32[handBackLanes + row * 2]) return inOrder(exits.length, takeExit);
      const element = batches.element(row);
      return element === NO_ELEMENT ? undefined : chain.outputs[this.#root]!(element);
    });
  }
}
