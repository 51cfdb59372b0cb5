// Passes what a row leaves WebAssembly as to its JavaScript steps, in the reference's order.

import { inOrder, type Pending } from '../core/pending.js';
import type { Moment } from '../core/time.js';
import type { Chain } from '../exec/chain.js';
import type { Address } from '../wasm/abi.js';
import type { Views } from '../wasm/machine.js';
import { elementMaker, type ElementMaker } from './elements.js';
import type { Program } from './program.js';
import type { Tokens, Vectors } from './vectors.js';

interface Way {
  step: number;
  /** Where its mask starts, in 32-bit words. */
  mask: number;
  make: ElementMaker;
  makeMoment?: ElementMaker;
}

export class Exits {
  /** Each token goes down all ways of its group before the next token does. */
  readonly #groups: { tokens: Tokens | undefined; ways: Way[] }[] = [];

  constructor({ exits }: Program, vectors: Vectors, stringAt: (lane: Address) => string) {
    for (const { step, mask, value, moment } of exits) {
      const tokens = vectors.tokensOf(mask);
      const last = this.#groups.at(-1);
      const way = {
        step,
        mask: vectors.address(mask) >> 2,
        make: elementMaker(value, vectors, stringAt),
        makeMoment: moment && elementMaker(moment, vectors, stringAt),
      };
      if (last && last.tokens === tokens) last.ways.push(way);
      else this.#groups.push({ tokens, ways: [way] });
    }
  }

  /** One row at a time. */
  into(chain: Chain, views: Views): (row: number) => Pending {
    const { i32 } = views;
    let row = 0;
    let lane = 0;
    const take = ({ step, mask, make, makeMoment }: Way): Pending => {
      if (!i32[mask + lane * 2]) return undefined;
      const element = make(views, row, lane);
      if (!makeMoment) return chain.inputs[step]!(element);
      return chain.environment.cursor.pushAt(
        makeMoment(views, row, lane) as Moment,
        chain.inputs[step]!,
        element,
      );
    };
    const groups = this.#groups.map(({ tokens, ways }): (() => Pending) => {
      const takeWay = (index: number): Pending => take(ways[index]!);
      const takeLane = (next: number): Pending => (
        (lane = next),
        ways.length === 1 ? take(ways[0]!) : inOrder(ways.length, takeWay)
      );
      if (!tokens) return () => takeLane(row);
      return () => {
        const first = row === 0 ? 0 : i32[(tokens.ends >> 2) + row - 1]!;
        return inOrder(i32[(tokens.ends >> 2) + row]! - first, (index) => takeLane(first + index));
      };
    });
    const takeGroup = (index: number): Pending => groups[index]!();
    return (next) => (
      (row = next),
      groups.length === 1 ? groups[0]!() : inOrder(groups.length, takeGroup)
    );
  }
}
