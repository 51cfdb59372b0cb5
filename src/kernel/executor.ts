// Runs a stage's program over partitions, and hands what leaves WebAssembly to a chain.

import type { ReadFormat } from '../core/formats.js';
import type { Pacer } from '../core/pacer.js';
import { inOrder, type Pending } from '../core/pending.js';
import type { Chain } from '../exec/chain.js';
import type { SlotBlock } from '../exec/grouping/combine.js';
import { Machine } from '../wasm/machine.js';
import {
  NO_ELEMENT,
  NumberBatches,
  emptyOutcome,
  rangesOf,
  type Batches,
  type Partition,
  type ReadOutcome,
} from './batches.js';
import { CompiledLoop } from './compiled-loop.js';
import { Exits } from './exits.js';
import { FileBatches, scanSetup, type ScanSetup } from './file-batches.js';
import type { CompiledProgram, Program } from './program.js';
import { Tables } from './tables.js';
import { Vectors } from './vectors.js';

/** What a partition left in WebAssembly. */
export interface KernelOutcome extends ReadOutcome {
  blocks: [step: number, block: SlotBlock][];
  /** By step id: how many results it emitted there. */
  emitted: number[];
  /** Milliseconds spent on the whole partition, on its vectors, and in JavaScript steps. */
  times: { total: number; vectors: number; steps: number };
}

export interface KernelSpec {
  program: Program;
  root: number;
  /** Absent for numbers in memory. */
  format?: ReadFormat;
  compiled?: CompiledProgram;
}

export class Executor {
  readonly #spec: KernelSpec;
  readonly #machine = new Machine();
  readonly #vectors: Vectors;
  readonly #tables: Tables;
  readonly #loop: CompiledLoop | undefined;
  readonly #scan: ScanSetup | undefined;
  readonly #exits: Exits;
  #batches: Batches | undefined;

  constructor(spec: KernelSpec) {
    const { program, format, compiled } = (this.#spec = spec);
    const machine = this.#machine;
    const vectors = (this.#vectors = new Vectors(machine, program, compiled !== undefined));
    const tables = (this.#tables = new Tables(machine, vectors, program.aggregations));
    this.#loop = compiled && new CompiledLoop(compiled, machine, vectors, tables);
    this.#scan = format && scanSetup(machine, vectors, format, compiled?.columns);
    this.#exits = new Exits(program, vectors, (lane) => this.#batches!.stringAt(lane));
  }

  /** One partition at a time. After a failure the executor is of no more use. */
  async run(partition: Partition, chain: Chain, pacer?: Pacer): Promise<KernelOutcome> {
    const outcome: KernelOutcome = {
      ...emptyOutcome(),
      blocks: [],
      emitted: chain.inputs.map(() => 0),
      times: { total: -performance.now(), vectors: 0, steps: 0 },
    };
    if ('values' in partition)
      await this.#drain(
        new NumberBatches(this.#machine, this.#vectors, partition),
        outcome,
        chain,
        pacer,
      );
    else {
      for (const [part, range] of rangesOf(partition).entries()) {
        if (part > 0 && range.start >= range.limit) outcome.end = range.limit;
        else {
          this.#loop?.bind(range.input.layout?.fields);
          await this.#drain(
            new FileBatches(this.#scan!, range, outcome, part),
            outcome,
            chain,
            pacer,
          );
        }
      }
    }
    outcome.times.total += performance.now();
    return { ...outcome, blocks: this.#tables.take() };
  }

  async #drain(
    batches: Batches,
    { emitted, times }: KernelOutcome,
    chain: Chain,
    pacer?: Pacer,
  ): Promise<void> {
    const vectors = this.#vectors;
    const { program, compiled } = this.#spec;
    this.#batches = batches;
    try {
      for (let rows = batches.next(); rows !== undefined; rows = batches.next()) {
        const scanned = performance.now();
        this.#machine.kernels.forgetText();
        (this.#loop ?? vectors).compute(rows);
        times.vectors += performance.now() - scanned;
        for (const { step, mask } of program.tallies) emitted[step]! += vectors.count(mask, rows);
        this.#tables.add(rows, compiled?.aggregations);
        if (program.exits.length > 0 || vectors.count(program.handBack, rows) > 0) {
          times.steps -= performance.now();
          const leaving = this.#leave(rows, batches, chain);
          if (leaving) await leaving;
          times.steps += performance.now();
        }
        const pause = pacer?.pause();
        if (pause) await pause;
      }
    } finally {
      batches.close?.();
    }
  }

  /** Row by row, so that JavaScript steps see their elements, and fail, in input order. */
  #leave(rows: number, batches: Batches, chain: Chain): Pending {
    // No kernel runs until the last row has left, so the views stay valid.
    const { views } = this.#machine;
    const { program, root } = this.#spec;
    const handBackLanes = this.#vectors.address(program.handBack) >> 2;
    const takeExits = this.#exits.into(chain, views);
    return inOrder(rows, (row) => {
      if (!views.i32[handBackLanes + row * 2]) return takeExits(row);
      const element = batches.element(row);
      return element === NO_ELEMENT ? undefined : chain.outputs[root]!(element);
    });
  }
}
