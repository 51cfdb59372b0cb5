// The calls of one step's functions, and the rows that they and the steps before them hand back.

import type { Step } from '../core/graph.js';
import type { Ir, Ref } from '../expr/ir.js';
import { Refusal, orRefusal } from '../expr/refusal.js';
import { translate, type CallOptions, type Translation, type Usage } from '../expr/translate.js';
import { mayHold, type Masked, type Output, type Value } from '../expr/values.js';
import type { World } from '../expr/world.js';

/** What the planner has settled about one step. */
export interface Terms {
  /** Whether no other step can see its elements. */
  ownsElements: boolean;
  /** False once an instance has been found to leave the program. */
  mayEmitInstances: boolean;
  mayUseMetrics: boolean;
  /** Set if its functions may have effects, and so must not be translated. */
  whyUntranslated: string | undefined;
  /** Has the program call a function that has no translation. Undefined if it cannot. */
  callInJs: (index: number, input: Masked, why: Refusal) => Translation | undefined;
}

export class Calls {
  readonly ir: Ir;
  handedBack: Ref;
  /** What the last one left in its DoFn's state. */
  state: Value[] = [];
  readonly metrics: Output[] = [];
  /** Whether a row that is handed back may run code that has not been translated. */
  isPartial = false;
  readonly #world: World;
  readonly #step: Step;
  readonly #terms: Terms;

  constructor(ir: Ir, world: World, step: Step, handedBack: Ref, terms: Terms) {
    ir.resetWork();
    this.ir = ir;
    this.handedBack = handedBack;
    this.#world = world;
    this.#step = step;
    this.#terms = terms;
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
    let translation = orRefusal(() => this.#translate(index, input, usage, options));
    if (translation instanceof Refusal) {
      ir.resetWork();
      const isOfRow = !options?.args && !options?.state;
      const called = isOfRow && this.#terms.callInJs(index, input, translation);
      if (!called) throw translation;
      translation = called;
    }
    for (const rows of translation.handedBack) this.handBack(ir.and(mask, rows));
    for (const output of translation.outputs)
      if (output.metric) this.metrics.push({ ...output, mask: ir.and(mask, output.mask) });
    this.state = translation.state;
    this.isPartial ||= translation.isPartial;
    return { ...translation, outputs: translation.outputs.filter(({ metric }) => !metric) };
  }

  #translate(index: number, input: Masked, usage: Usage, options?: CallOptions): Translation {
    const { operation, functions } = this.#step;
    const { ownsElements, mayEmitInstances, mayUseMetrics, whyUntranslated } = this.#terms;
    if (whyUntranslated) throw new Refusal(whyUntranslated);
    const translation = translate(this.ir, this.#world, functions[index]!, input, usage, {
      ...options,
      ownsElement: ownsElements,
      declared: operation.kind === 'parDo' ? operation : undefined,
    });
    const { result, outputs } = translation;
    if (!mayUseMetrics && outputs.some(({ metric }) => metric))
      throw new Refusal('it uses Metrics in a combine, or before a `take`');
    const emitted = usage === 'value' ? [result] : outputs.map(({ value }) => value);
    if (!mayEmitInstances && emitted.some((value) => mayHold(value, 'instance')))
      throw new Refusal(
        'it emits an instance of a class, which JavaScript must make; emit a plain object',
      );
    return translation;
  }
}
