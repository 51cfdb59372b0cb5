// Makes no element of a row that a top-N would drop at once.

import type { Lanes } from '../batch/lanes.js';
import type { Direction } from '../core/order.js';
import type { Pending } from '../core/pending.js';
import type { TopN } from '../core/top-n.js';
import type { Chain } from '../exec/chain.js';
import type { Machine, Views } from '../wasm/machine.js';
import { lanesOf } from './lane-writer.js';
import type { Program } from './program.js';
import type { Vectors } from './vectors.js';

/** NaN for a row on which it is no number. */
function numberAt(lanes: Lanes, views: Views, row: number): number {
  if (lanes.type === 'either')
    return numberAt(
      views.i32[(lanes.test.address >> 2) + row * 2] ? lanes.yes : lanes.no,
      views,
      row,
    );
  return lanes.type === 'number' ? views.f64[(lanes.address >> 3) + row]! : NaN;
}

export class TopNFilter {
  readonly #machine: Machine;
  /** The key that a row must now come before. */
  readonly #worst: () => unknown;
  readonly #direction: Direction;
  readonly #key: Lanes;
  readonly #handedBack: number;

  private constructor(
    machine: Machine,
    worst: () => unknown,
    direction: Direction,
    key: Lanes,
    handedBack: number,
  ) {
    this.#machine = machine;
    this.#worst = worst;
    this.#direction = direction;
    this.#key = key;
    this.#handedBack = handedBack;
  }

  /** Undefined unless all that leaves the program goes to one top-N, a pair for each row. */
  static for(
    program: Program,
    chain: Chain,
    machine: Machine,
    vectors: Vectors,
  ): TopNFilter | undefined {
    const [exit, other] = program.exits;
    const operation = exit && !other ? chain.graph[exit.step]!.operation : undefined;
    if (operation?.kind !== 'combine' || !operation.topN || vectors.tokensOf(exit!.mask))
      return undefined;
    const { value, step } = exit!;
    const key = value.type === 'record' ? value.fields.get('key') : undefined;
    const lanes = key && lanesOf(key, vectors);
    const worst = (): unknown =>
      (chain.environment.topStates.get(step)?.() as TopN | undefined)?.worst?.key;
    return (
      lanes &&
      new TopNFilter(machine, worst, operation.topN, lanes, vectors.address(program.handBack) >> 2)
    );
  }

  run(rows: number, takeRow: (row: number) => Pending, from = 0): Pending {
    const { views } = this.#machine;
    let worst = this.#worst();
    for (let row = from; row < rows; row++) {
      const isWorse =
        typeof worst === 'number' &&
        (numberAt(this.#key, views, row) - worst) * this.#direction >= 0;
      if (isWorse && !views.i32[this.#handedBack + row * 2]) continue;
      const pending = takeRow(row);
      if (pending) return pending.then(() => this.run(rows, takeRow, row + 1));
      worst = this.#worst();
    }
    return undefined;
  }
}
