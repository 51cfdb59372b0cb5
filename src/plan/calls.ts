// The calls of one step's functions, and the rows that they and the steps before them hand back.

import type { Step } from '../core/graph.js';
import type { Ir, Ref } from '../expr/ir.js';
import { translate, type CallOptions, type Translation, type Usage } from '../expr/translate.js';
import type { Masked, Value } from '../expr/values.js';
import type { World } from '../expr/world.js';

export class Calls {
  readonly ir: Ir;
  handedBack: Ref;
  /** What the last one left in its DoFn's state. */
  state: Value[] = [];
  readonly #world: World;
  readonly #step: Step;

  constructor(ir: Ir, world: World, step: Step, handedBack: Ref) {
    ir.resetWork();
    this.ir = ir;
    this.handedBack = handedBack;
    this.#world = world;
    this.#step = step;
  }

  /** Sends rows to JavaScript, which has an error for them. */
  readonly handBack = (mask: Ref): void =>
    void (this.handedBack = this.ir.or(this.handedBack, this.ir.rowsOf(mask)));

  /** Applies one of the step's functions to the rows of a mask. */
  call(index: number, input: Masked): Value {
    return this.translate(index, input, 'value').result;
  }

  translate(
    index: number,
    { mask, value }: Masked,
    usage: Usage,
    options?: CallOptions,
  ): Translation {
    const { ir } = this;
    // A row that has been handed back holds nothing sensible.
    const input = { mask: ir.and(mask, ir.not(this.handedBack)), value };
    const translation = translate(
      ir,
      this.#world,
      this.#step.functions[index]!,
      input,
      usage,
      options,
    );
    for (const rows of translation.handedBack) this.handBack(ir.and(mask, rows));
    this.state = translation.state;
    return translation;
  }
}
