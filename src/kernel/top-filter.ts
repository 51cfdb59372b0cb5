// Makes no element of a row that a Top or a top-N would drop. It compares just the fields that the order reads,
// with the worst of the best rows that it has let through.

import type { CombineOperation } from '../core/graph.js';
import { firstOf } from '../core/order.js';
import type { Pending } from '../core/pending.js';
import type { Chain } from '../exec/chain.js';
import type { Machine, Views } from '../wasm/machine.js';
import { elementMaker, type ElementMaker } from './elements.js';
import { KeyGroups } from './key-groups.js';
import { LaneWriter } from './lane-writer.js';
import type { Exit, Program } from './program.js';
import type { Vectors } from './vectors.js';

/** Past this it starts afresh, since what it holds is in no budget. */
const MOST_HELD = 2 ** 18;

type TakeRow = (row: number) => Pending;

/** Of one key. */
interface Best {
  values: unknown[];
  /** Undefined until so many are known to come no later. */
  worst: unknown;
}

export class TopFilter {
  readonly #machine: Machine;
  readonly #count: number;
  readonly #order: (a: unknown, b: unknown) => number;
  readonly #make: ElementMaker;
  readonly #mask: number;
  readonly #handedBack: number;
  readonly #groups: KeyGroups | undefined;
  /** For when the combine's table has proved to save little. */
  readonly #lanes: LaneWriter | undefined;
  /** Takes the keys whose order a top-N checks. A key may go there twice. */
  readonly #check: LaneWriter | undefined;
  /** The rows that the check could not take as vectors. */
  readonly #unchecked: Uint8Array;
  #best: Best[] = [];
  #held = 0;

  private constructor(
    program: Program,
    chain: Chain,
    machine: Machine,
    vectors: Vectors,
    check: LaneWriter | undefined,
  ) {
    const [{ step, mask, compared, keyed }] = program.exits as [Exit];
    const { operation, functions } = chain.graph[step]!;
    const { count, order } = (operation as CombineOperation).keepsFirst!;
    this.#machine = machine;
    this.#count = count;
    this.#order = functions[order]!.fn as (a: unknown, b: unknown) => number;
    this.#make = elementMaker(compared!, vectors, (lane) => machine.stringAt(lane));
    this.#mask = vectors.address(mask) >> 2;
    this.#handedBack = vectors.address(program.handBack) >> 2;
    this.#groups = keyed && new KeyGroups(machine, vectors, program);
    this.#lanes = keyed && LaneWriter.for(program, chain, machine, vectors);
    this.#check = check;
    this.#unchecked = new Uint8Array(vectors.capacity);
  }

  /** Undefined unless all that leaves the program goes to one such combine, an element for each row. */
  static for(
    program: Program,
    chain: Chain,
    machine: Machine,
    vectors: Vectors,
  ): TopFilter | undefined {
    const isCheck = ({ step }: Exit): boolean => 'onlyChecks' in chain.graph[step]!.operation;
    const checks = program.exits.filter(isCheck);
    const [exit, other] = program.exits.filter((candidate) => !isCheck(candidate));
    if (!exit?.compared || other || exit.moment || vectors.tokensOf(exit.mask)) return undefined;
    const { operation } = chain.graph[exit.step]!;
    if (operation.kind !== 'combine' || (operation.key !== 'none' && !exit.keyed)) return undefined;
    const check = LaneWriter.for({ ...program, exits: checks }, chain, machine, vectors);
    if (checks.length > 0 && !check) return undefined;
    return new TopFilter({ ...program, exits: [exit] }, chain, machine, vectors, check);
  }

  /** `takeRow` is the way through JavaScript. */
  run(rows: number, takeRow: TakeRow): Pending {
    if (this.#lanes?.isOpen()) return this.#lanes.run(rows, takeRow);
    if (this.#held > MOST_HELD) this.#clear();
    this.#unchecked.fill(0);
    void this.#check?.run(rows, (row) => void (this.#unchecked[row] = 1));
    this.#groups?.find(rows);
    return this.#runFrom(0, rows, takeRow);
  }

  /** The rows that it has let through may be dropped with their task, or come later than the next ones. */
  async finish(): Promise<void> {
    this.#clear();
  }

  #clear(): void {
    [this.#best, this.#held] = [[], 0];
    this.#groups?.clear();
  }

  #runFrom(from: number, rows: number, takeRow: TakeRow): Pending {
    for (let row = this.#next(from, rows); row < rows; row = this.#next(row + 1, rows)) {
      const pending = takeRow(row);
      if (pending) return pending.then(() => this.#runFrom(row + 1, rows, takeRow));
    }
    return undefined;
  }

  /** The first row from here on that must go through. */
  #next(row: number, rows: number): number {
    const { views } = this.#machine;
    const { i32 } = views;
    try {
      for (; row < rows; row++) {
        if (i32[this.#handedBack + row * 2]) break;
        if ((i32[this.#mask + row * 2] && this.#admits(views, row)) || this.#unchecked[row]) break;
      }
    } catch {
      // The combine reports what is wrong with the order.
      this.#best = [];
    }
    return row;
  }

  #admits(views: Views, row: number): boolean {
    const group = this.#groups ? this.#groups.groupAt(views, row) : 0;
    const best = (this.#best[group] ??= { values: [], worst: undefined });
    const value = this.#make(views, row, 0);
    // A sort puts undefined last without a comparison.
    if (value === undefined) return true;
    if (best.worst !== undefined && this.#order(value, best.worst) >= 0) return false;
    this.#held++;
    if (best.values.push(value) >= 2 * this.#count) this.#trim(best);
    return true;
  }

  #trim(best: Best): void {
    let isOrdered = true;
    const kept = firstOf(best.values, this.#count, (a, b) => {
      const order = this.#order(a, b);
      isOrdered &&= !Number.isNaN(order);
      return order;
    });
    this.#held -= best.values.length - kept.length;
    [best.values, best.worst] = isOrdered ? [kept, kept.at(-1)] : [[], undefined];
  }
}
