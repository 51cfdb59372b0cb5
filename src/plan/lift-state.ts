// Rule: a DoFn whose state is numbers is fused too. What each row finds in the state becomes a column,
// which a loop over the rows fills from the few operations that lead from one state to the next.

import type { Step } from '../core/graph.js';
import { StateSpec, statefulFields } from '../core/state.js';
import type { Ir, Ref } from '../expr/ir.js';
import { Refusal } from '../expr/refusal.js';
import { UNDEFINED, cases, number, type Value } from '../expr/values.js';
import type { Recurrence } from '../kernel/program.js';
import type { ExchangeInput } from './exchange-input.js';
import { doFnOf } from './functions.js';
import { scalarSlice } from './scalar-slice.js';

export class StateLifter {
  /** By field: what it holds before a call. */
  readonly before = new Map<object, Value>();
  readonly #ir: Ir;
  readonly #step: number;
  readonly #input: ExchangeInput;
  readonly #columns: { value: Ref; isEmpty: Ref }[] = [];

  constructor(ir: Ir, step: Step, input: ExchangeInput) {
    this.#ir = ir;
    this.#step = step.id;
    this.#input = input;
    for (const [field, name] of statefulFields(doFnOf(step))!) {
      if (!(field instanceof StateSpec && field.kind === 'value'))
        throw new Refusal(`only State.value has a kernel, and \`${name}\` is not that`);
      const [value, isEmpty] = [
        input.add({ from: 'state' }),
        input.add({ from: 'state' }, 'nulls'),
      ];
      this.#columns.push({ value, isEmpty });
      this.before.set(field, { type: 'either', test: isEmpty, yes: UNDEFINED, no: number(value) });
    }
  }

  /** `after` is what the fields hold once it has been called, but for the rows of `handBack`. */
  finish(after: readonly Value[], handBack: Ref): Recurrence {
    const ir = this.#ir;
    let leaves = handBack;
    const fields = this.#columns.map((columns, i) => {
      let [next, isEmptyNext] = [columns.value, ir.FALSE];
      for (const { mask, value } of cases(ir, after[i]!, ir.TRUE)) {
        if (value.type === 'number') next = ir.choose(mask, value.ref, next);
        else if (value.type === 'undefined') isEmptyNext = ir.or(isEmptyNext, mask);
        else if (value.type === 'null') leaves = ir.or(leaves, mask);
        else throw new Refusal('its state is not a number');
      }
      return { ...columns, next, isEmptyNext };
    });
    return {
      step: this.#step,
      groups: this.#input.add({ from: 'group' }),
      inJs: this.#input.add({ from: 'state' }, 'nulls'),
      fields,
      leaves,
      ...scalarSlice(
        ir,
        this.#columns.flatMap(({ value, isEmpty }) => [value, isEmpty]),
        [leaves, ...fields.flatMap(({ next, isEmptyNext }) => [next, isEmptyNext])],
      ),
    };
  }
}
