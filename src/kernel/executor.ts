// Runs a stage's program over partitions, and hands what leaves WebAssembly to a chain.

import type { ReadFormat } from '../core/formats.js';
import type { RunMetrics } from '../core/metrics.js';
import type { Pacer } from '../core/pacer.js';
import { inOrder, type Pending } from '../core/pending.js';
import type { ProgramInput } from '../exchange/reader.js';
import type { RowList } from '../exchange/rows.js';
import type { Chain } from '../exec/chain.js';
import { isUniform } from '../expr/ir.js';
import type { Address } from '../wasm/abi.js';
import { Machine } from '../wasm/machine.js';
import { AccumulatorWriter } from './accumulator-writer.js';
import {
  NO_ELEMENT,
  NumberBatches,
  emptyOutcome,
  rangesOf,
  type Batches,
  type Partition,
  type ReadOutcome,
} from './batches.js';
import { BlockWriter } from './block-writer.js';
import { CellBatches } from './cell-batches.js';
import { CompiledLoop } from './compiled-loop.js';
import { Exits } from './exits.js';
import { FileBatches, scanSetup, type ScanSetup } from './file-batches.js';
import { JoinTable } from './join-table.js';
import { jsCall, type CallSite } from './js-call.js';
import { LaneWriter } from './lane-writer.js';
import { LineWriter } from './line-writer.js';
import type { CompiledProgram, Program } from './program.js';
import { ResultBatches } from './result-batches.js';
import { Tables, type TableContent } from './tables.js';
import { TopFilter } from './top-filter.js';
import { Vectors } from './vectors.js';

/** What a partition left in WebAssembly. */
export interface KernelOutcome extends ReadOutcome {
  blocks: TableContent[];
  /** By step id: how many results it emitted there. */
  emitted: number[];
  /** Milliseconds spent on the whole partition, on its vectors, and in JavaScript steps. */
  times: { total: number; vectors: number; steps: number };
}

export interface KernelSpec {
  program: Program;
  /** The step whose results the program's rows are. */
  root: number;
  /** Absent for values in memory. */
  format?: ReadFormat;
  compiled?: CompiledProgram;
  /** Whether all that steps keep of a partition is copied or dropped when it ends. */
  keepsNothing?: boolean;
  isOrdinary?: CallSite['isOrdinary'];
  /** The rows that a lookup of the program searches. */
  smallSideOf?: (step: number) => RowList;
}

interface ExitWriter {
  /** `takeRow` is the way through JavaScript, for each row that it leaves. */
  run(rows: number, takeRow: (row: number) => Pending): Pending;
  /** Gives up what it holds, before anything else can reach its step. */
  finish?(): Promise<void>;
}

const [VECTORS, STEPS] = [0, 1];

export class Executor {
  readonly #spec: KernelSpec;
  readonly #machine = new Machine();
  readonly #vectors: Vectors;
  readonly #tables: Tables;
  readonly #loop: CompiledLoop | undefined;
  readonly #scan: ScanSetup | undefined;
  readonly #exits: Exits;
  /** Takes results out with no element made of them. */
  readonly #writer: ExitWriter | undefined;
  #cells: CellBatches | undefined;
  /** Of the partition that is being read. */
  readonly #times = new Float64Array(2);
  #emitted: number[] = [];
  #batches: Batches | undefined;

  constructor(spec: KernelSpec, chain: Chain) {
    const { program, format, compiled } = (this.#spec = spec);
    const machine = this.#machine;
    const joins = new Map(
      program.lookups.map((lookup) => [
        lookup.step,
        new JoinTable(machine, lookup, spec.smallSideOf!(lookup.step)),
      ]),
    );
    const vectors = (this.#vectors = new Vectors(machine, program, compiled !== undefined, joins));
    const tables = (this.#tables = new Tables(machine, vectors, program.aggregations));
    this.#loop = compiled && new CompiledLoop(compiled, machine, vectors, tables);
    this.#scan = format && {
      ...scanSetup(machine, vectors, format, compiled?.columns),
      allowsViews: spec.keepsNothing,
    };
    const stringAt = (lane: Address): string => this.#batches!.stringAt(lane);
    const site = { machine, vectors, program, chain, stringAt, isOrdinary: spec.isOrdinary };
    vectors.connect((ref, call) => jsCall(ref, call, site));
    this.#exits = new Exits(program, vectors, stringAt);
    this.#writer =
      LineWriter.for(program, chain.lineTakers, machine, vectors) ??
      BlockWriter.for(program, chain.blockTakers, machine, vectors) ??
      TopFilter.for(program, chain, machine, vectors) ??
      AccumulatorWriter.for(program, chain, machine, vectors) ??
      LaneWriter.for(program, chain, machine, vectors);
  }

  /** One partition at a time. After a failure the executor is of no more use. */
  run(partition: Partition, chain: Chain, pacer?: Pacer): Promise<KernelOutcome> {
    return this.#measured(chain, async (read) => {
      for (const batches of this.#open(partition, read)) await this.#take(batches, chain, pacer);
    });
  }

  /** The same for a split of an exchange. `feed` has a reader give its results to `resultInput`. */
  runResults(chain: Chain, feed: () => Promise<void>): Promise<KernelOutcome> {
    return this.#measured(chain, feed);
  }

  /** `barrier` is the stage's root. */
  resultInput(barrier: number, chain: Chain, pacer?: Pacer): ProgramInput {
    const [machine, vectors] = [this.#machine, this.#vectors];
    const batches = new ResultBatches(machine, vectors, this.#spec.program, chain);
    return {
      machine,
      capacity: vectors.capacity,
      targets: batches.targets,
      take: (rows) => this.#take(batches.open(rows), chain, pacer),
      joinKeys: chain.joins.get(barrier),
      count: (groups) => void (this.#emitted[barrier]! += groups),
    };
  }

  async #take(batches: Batches, chain: Chain, pacer: Pacer | undefined): Promise<void> {
    this.#batches = batches;
    try {
      for (let wait = this.#advance(chain, pacer); wait; wait = this.#advance(chain, pacer))
        await wait;
      await this.#writer?.finish?.();
    } finally {
      batches.close?.();
    }
  }

  async #measured(
    chain: Chain,
    work: (read: ReadOutcome) => Promise<void>,
  ): Promise<KernelOutcome> {
    const started = performance.now();
    const read = emptyOutcome();
    this.#emitted = chain.inputs.map(() => 0);
    const times = this.#times.fill(0);
    await work(read);
    return {
      ...read,
      blocks: this.#tables.take(),
      emitted: this.#emitted,
      times: { total: performance.now() - started, vectors: times[VECTORS]!, steps: times[STEPS]! },
    };
  }

  *#open(partition: Partition, read: ReadOutcome): Generator<Batches> {
    if ('values' in partition && 'columns' in partition.values)
      return yield (this.#cells ??= new CellBatches(this.#machine, this.#vectors)).open(
        partition.values,
      );
    if ('values' in partition)
      return yield new NumberBatches(this.#machine, this.#vectors, partition);
    for (const [part, range] of rangesOf(partition).entries()) {
      if (part > 0 && range.start >= range.limit) read.end = range.limit;
      else {
        this.#loop?.bind(range.input.layout?.fields);
        yield new FileBatches(this.#scan!, range, read, part);
      }
    }
  }

  /** Takes batches until there is something to wait for, or none is left. */
  #advance(chain: Chain, pacer: Pacer | undefined): Pending {
    let wait: Pending;
    while (!wait) {
      const rows = this.#batches!.next();
      if (rows === undefined) break;
      wait = this.#compute(rows, chain) ? this.#timedLeave(rows, chain, pacer) : pacer?.pause();
    }
    return wait;
  }

  /** Returns whether any row leaves for JavaScript. */
  #compute(rows: number, chain: Chain): boolean {
    const vectors = this.#vectors;
    const { program, compiled } = this.#spec;
    const started = performance.now();
    this.#machine.kernels.forgetText();
    (this.#loop ?? vectors).compute(rows);
    this.#times[VECTORS]! += performance.now() - started;
    if (program.mustCallOnce && vectors.count(program.handBack, rows) > 0)
      throw new Error('A row was handed back after its function had been called.');
    // Steps in a row often share a mask.
    let counted = -1;
    let count = 0;
    for (const { step, mask } of program.tallies) {
      if (mask !== counted) count = vectors.count((counted = mask), rows);
      this.#emitted[step]! += count;
    }
    if (program.metrics.length > 0) this.#recordMetrics(rows, chain.environment.metrics);
    this.#tables.add(rows, compiled?.aggregations);
    return program.exits.length > 0 || vectors.count(program.handBack, rows) > 0;
  }

  #recordMetrics(rows: number, metrics: RunMetrics): void {
    const vectors = this.#vectors;
    for (const { kind, name, mask, values } of this.#spec.program.metrics) {
      const { i32, f64 } = this.#machine.views;
      const [marks, numbers] = [vectors.address(mask) >> 2, vectors.address(values) >> 3];
      const isUniformCount =
        kind === 'counter' &&
        isUniform(this.#spec.program.instructions[values]!) &&
        Number.isInteger(f64[numbers]);
      const count = vectors.count(mask, rows);
      if (count > 0 && isUniformCount) metrics.increment(name, count * f64[numbers]!);
      for (let lane = 0, left = isUniformCount ? 0 : count; left > 0; lane++) {
        if (!i32[marks + lane * 2]) continue;
        metrics[kind === 'counter' ? 'increment' : 'observe'](name, f64[numbers + lane]!);
        left--;
      }
    }
  }

  #timedLeave(rows: number, chain: Chain, pacer: Pacer | undefined): Pending {
    const started = performance.now();
    const end = (): Pending => {
      this.#times[STEPS]! += performance.now() - started;
      return pacer?.pause();
    };
    return this.#leave(rows, this.#batches!, chain, pacer)?.then(end) ?? end();
  }

  /** Row by row, so that JavaScript steps see their elements, and fail, in input order. */
  #leave(rows: number, batches: Batches, chain: Chain, pacer: Pacer | undefined): Pending {
    let { views } = this.#machine;
    let take = this.#rowTaker(batches, chain);
    if (!this.#writer) return inOrder(rows, pacer ? (row) => pacer.after(take(row)) : take);
    return this.#writer.run(rows, (row) => {
      // Its kernel may have grown the memory.
      if (views !== this.#machine.views)
        [views, take] = [this.#machine.views, this.#rowTaker(batches, chain)];
      return pacer ? pacer.after(take(row)) : take(row);
    });
  }

  /** It is good until the memory grows. */
  #rowTaker(batches: Batches, chain: Chain): (row: number) => Pending {
    const { views } = this.#machine;
    const { program, root } = this.#spec;
    const handBackLanes = this.#vectors.address(program.handBack) >> 2;
    const takeExits = this.#exits.into(chain, views);
    return (row) => {
      batches.turnTo?.(row);
      if (!views.i32[handBackLanes + row * 2]) return takeExits(row);
      const element = batches.element(row);
      return element === NO_ELEMENT ? undefined : chain.outputs[root]!(element);
    };
  }
}
