// Adds a batch's rows to accumulators of numbers, in one generated loop. They go to the combine before any
// row goes there through JavaScript, and at the end: many as vectors, and a few as objects.

import type { Lanes, NumberedTaker, Selection } from '../batch/lanes.js';
import { inOrder, type Pending } from '../core/pending.js';
import { recordMaker } from '../core/records.js';
import type { Chain } from '../exec/chain.js';
import { asStep } from '../exec/grouping/barrier.js';
import type { KeyForm } from '../spill/packed-keys.js';
import type { Address } from '../wasm/abi.js';
import { Arena } from '../wasm/arena.js';
import type { Machine, Views } from '../wasm/machine.js';
import { KeyGroups } from './key-groups.js';
import type { Accumulation, Program } from './program.js';
import { ScalarSource } from './scalar-source.js';
import { TableKeys } from './table-keys.js';
import type { Vectors } from './vectors.js';

/** Past either it starts afresh, since what it holds is in no budget. */
const MOST = { keys: 200_000, numbers: 2 ** 21 };
/** Fewer are merged into the combine's table, which keeps the exchange small. */
const LEAST_AS_VECTORS = 256;

/** `states` has, for each key, whether it is begun and then its numbers. `begun` gets each key that begins. */
type Loop = (views: Views, states: Float64Array, begun: number[], from: number, to: number) => void;

function loopOf(accumulation: Accumulation, vectors: Vectors, mask: number, groups: number): Loop {
  const { startsWithInput, initial, current, next } = accumulation;
  const source = new ScalarSource(accumulation, vectors);
  const store = (refs: readonly number[]): string =>
    refs.map((ref, i) => `states[at + ${i + 1}] = v${ref};`).join(' ');
  const body = `
    return ({ f64, i32 }, states, begun, from, to) => {
      for (let row = from; row < to; row++) {
        if (i32[${mask >> 2} + row * 2] === 0) continue;
        const group = f64[${groups >> 3} + row] | 0, at = group * ${current.length + 1};
        ${source.inputs}
        if (states[at] === 0) {
          states[at] = 1;
          begun.push(group);
          ${store(initial)}
          ${startsWithInput ? 'continue;' : ''}
        }
        ${current.map((ref, i) => `const v${ref} = states[at + ${i + 1}];`).join('\n')}
        ${source.operations}
        ${store(next)}
      }
    };`;
  return source.compile(body) as Loop;
}

function makerOf(form: KeyForm): (next: () => number) => unknown {
  if (!form) return (next) => next();
  const makers = form.parts.map(makerOf);
  const toRecord = form.names && recordMaker(form.names);
  return (next) => {
    const parts = makers.map((make) => make(next));
    return toRecord ? toRecord(parts) : parts;
  };
}

function lanesOf(form: KeyForm, next: () => Address): Lanes {
  if (!form) return { type: 'number', address: next(), isOfTokens: false };
  const parts = form.parts.map((part) => lanesOf(part, next));
  return form.names ? { type: 'record', names: form.names, parts } : { type: 'array', parts };
}

export class AccumulatorWriter {
  readonly #machine: Machine;
  readonly #name: string;
  readonly #takerOf: () => NumberedTaker | undefined;
  readonly #groups: KeyGroups;
  readonly #loop: Loop;
  readonly #make: ReturnType<typeof makerOf>;
  readonly #width: number;
  readonly #keys: TableKeys;
  readonly #arena: Arena;
  /** A vector for each of an accumulator's numbers, and the accumulators that those make. */
  readonly #columns: Address[];
  readonly #lanes: Lanes;
  readonly #begun: number[] = [];
  #states = new Float64Array(0);
  #size = 0;

  private constructor(program: Program, chain: Chain, machine: Machine, vectors: Vectors) {
    const { step, keyed } = program.exits[0]!;
    const accumulation = keyed!.accumulation!;
    const groups = (this.#groups = new KeyGroups(machine, vectors, program));
    this.#machine = machine;
    this.#name = chain.graph[step]!.name;
    this.#takerOf = () => chain.environment.laneTakerOf?.(step)?.numbered;
    this.#loop = loopOf(accumulation, vectors, groups.mask, groups.vector);
    this.#make = makerOf(accumulation.form);
    this.#width = accumulation.current.length + 1;
    this.#keys = new TableKeys(machine, groups.table, keyed!);
    this.#arena = new Arena(machine);
    this.#columns = accumulation.current.map(() => machine.allocateVector(machine.batchRows));
    const unused = [...this.#columns];
    this.#lanes = lanesOf(accumulation.form, () => unused.shift()!);
  }

  /** Undefined unless all that leaves the program goes to one such combine. */
  static for(
    program: Program,
    chain: Chain,
    machine: Machine,
    vectors: Vectors,
  ): AccumulatorWriter | undefined {
    const [exit, other] = program.exits;
    return exit?.keyed?.accumulation && !other
      ? new AccumulatorWriter(program, chain, machine, vectors)
      : undefined;
  }

  /** `takeRow` is the way through JavaScript. */
  run(rows: number, takeRow: (row: number) => Pending): Pending {
    if (!this.#takerOf()) return inOrder(rows, takeRow);
    if (this.#size > Math.min(MOST.keys, MOST.numbers / this.#width))
      return this.finish().then(() => this.run(rows, takeRow));
    this.#addKeys(rows);
    const end = this.#add(0, rows);
    return end < rows ? this.#runWithHandedBack(end, rows, takeRow) : undefined;
  }

  async finish(): Promise<void> {
    const input =
      this.#begun.length >= LEAST_AS_VECTORS &&
      this.#takerOf()!.statesInput(this.#keys.lanes, this.#lanes);
    if (input)
      while (this.#begun.length > 0)
        input(this.#select(this.#begun.splice(0, this.#machine.batchRows)));
    else await asStep(this.#name, () => this.#merge());
    this.#size = 0;
    this.#groups.clear();
  }

  /** Moves these keys and their accumulators into vectors. */
  #select(groups: readonly number[]): Selection {
    const [arena, states, width, { length }] = [this.#arena, this.#states, this.#width, groups];
    arena.clear();
    const all = arena.take(length * 4);
    this.#machine.kernels.listNumbers(all, length);
    this.#keys.load(arena.list(groups), length);
    const { f64 } = this.#machine.views;
    this.#columns.forEach((address, column) => {
      for (let i = 0; i < length; i++)
        f64[(address >> 3) + i] = states[groups[i]! * width + column + 1]!;
    });
    for (let i = 0; i < length; i++) states[groups[i]! * width] = 0;
    return { arena, rows: all, tokens: all, all: [all, length] };
  }

  #addKeys(rows: number): void {
    const size = (this.#size = this.#groups.find(rows));
    const states = this.#states;
    if (size * this.#width > states.length)
      (this.#states = new Float64Array(2 * size * this.#width)).set(states);
  }

  /** Stops at a row that is handed back, and returns where. */
  #add(from: number, rows: number): number {
    const { kernels, views } = this.#machine;
    const end = kernels.findTrue(this.#groups.handBack, from, rows);
    this.#loop(views, this.#states, this.#begun, from, end);
    return end;
  }

  async #runWithHandedBack(
    first: number,
    rows: number,
    takeRow: (row: number) => Pending,
  ): Promise<void> {
    for (let row = first; row < rows; row = this.#add(row + 1, rows)) {
      if (this.#begun.length > 0) await asStep(this.#name, () => this.#merge());
      const pending = takeRow(row);
      if (pending) await pending;
    }
  }

  #merge(): Pending {
    const [begun, states, taker] = [this.#begun.splice(0), this.#states, this.#takerOf()];
    let at = 0;
    const next = (): number => states[++at]!;
    return inOrder(begun.length, (i) => {
      states[(at = begun[i]! * this.#width)] = 0;
      return taker!.merge(this.#keys.at(begun[i]!), this.#make(next));
    });
  }
}
