// Rule: a barrier's results come to the next stage as vectors, if the batches in its exchange show their form.

import { ENCODED_CELL, bitsOf, type ColumnLayout } from '../batch/batch.js';
import type { ColumnPath } from '../batch/layouts.js';
import type { CombineOperation, JoinOperation, Step } from '../core/graph.js';
import type { Content } from '../exchange/bucket.js';
import type { ResultColumn } from '../exchange/results.js';
import { KEY, VALUE } from '../exchange/route.js';
import type { ExchangeShape } from '../exchange/shape.js';
import type { Ir, Ref } from '../expr/ir.js';
import { NULL, nested, number, record, type Value } from '../expr/values.js';
import { packingOrder, type KeyForm } from '../spill/packed-keys.js';
import { valueOfCells, valueOfTags, withoutNegativeZero } from './cell-values.js';
import type { Stage } from './stage.js';

const ANY = 2 * bitsOf(ENCODED_CELL) - 1;

/** The step whose results the barrier's rows are. A join's and a sort's are those of the step that they end in. */
export function emitterOf({ root, steps }: Stage): Step {
  return root.operation.kind === 'group' ? steps[0]! : root;
}

export class ExchangeInput {
  readonly columns: ResultColumn[] = [];
  readonly element: Value;
  /** The rows that hold what no vector can. */
  handBack: Ref;
  readonly #ir: Ir;

  constructor(ir: Ir, { operation }: Step, shape: ExchangeShape) {
    this.#ir = ir;
    this.handBack = ir.FALSE;
    if ('slots' in shape) this.element = this.#ofCombine(operation as CombineOperation, shape);
    else if (operation.kind === 'group' && operation.joinType)
      this.element = this.#ofJoin(operation.joinType, shape);
    else this.element = this.#ofCells(shape.values[0]!, { field: VALUE, steps: [] }, 0);
  }

  add(column: ResultColumn, code: 'column' | 'nulls' = 'column'): Ref {
    return this.#ir.add({ code, column: this.columns.push(column) - 1 });
  }

  #ofCombine(
    { parts, names }: CombineOperation,
    { slots, keyTags }: Extract<ExchangeShape, { slots: unknown }>,
  ): Value {
    let next = 0;
    const keyOf = (form: KeyForm): Value => {
      if (!form) {
        const part = next++;
        return valueOfTags(this.#ir, keyTags[part]!, (content) =>
          this.#read({ from: 'key', part, ...content }, content),
        );
      }
      const values: Value[] = [];
      for (const i of form.names ? packingOrder(form.names) : form.parts.keys())
        values[i] = keyOf(form.parts[i]!);
      return nested(form.names, values);
    };
    const results = parts.map((_, part) => number(this.add({ from: 'result', part })));
    return record({ key: keyOf(slots.key), value: names ? nested(names, results) : results[0]! });
  }

  #ofJoin(
    type: JoinOperation['type'],
    { key, values }: Extract<ExchangeShape, { values: unknown }>,
  ): Value {
    const path = { field: VALUE, steps: [] };
    const sides = values.map((layout, side): Value => {
      const value = this.#ofCells(layout, path, side + 1, side);
      if (type === 'inner' || type === (side === 0 ? 'left' : 'right')) return value;
      const column = { ...path, side, holds: 'mask', tags: ANY } as const;
      const isThere = this.add({ from: 'cells', list: side + 1, column }, 'nulls');
      return { type: 'either', test: this.#ir.not(isThere), yes: NULL, no: value };
    });
    return record({
      key: withoutNegativeZero(this.#ir, this.#ofCells(key, { field: KEY, steps: [] }, 0)),
      value: nested(undefined, sides),
    });
  }

  #ofCells(layout: ColumnLayout, path: ColumnPath, list: number, side?: number): Value {
    const { value, odd } = valueOfCells(this.#ir, layout, path, (column) =>
      this.#read({ from: 'cells', list, column: { ...column, side } }, column),
    );
    this.handBack = this.#ir.or(this.handBack, odd);
    return value;
  }

  #read(column: ResultColumn, { holds }: Content): Ref {
    return this.add(column, holds === 'mask' ? 'nulls' : 'column');
  }
}
