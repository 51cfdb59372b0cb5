// Rule: a barrier's results come to the next stage as vectors, if the batches in its exchange show their form.

import {
  BIGINT_CELL,
  DATE_CELL,
  ENCODED_CELL,
  FALSE_CELL,
  NESTED_CELL,
  NULL_CELL,
  NUMBER_CELL,
  TEXT_CELL,
  TRUE_CELL,
  UNDEFINED_CELL,
  bitsOf,
  type ColumnLayout,
} from '../batch/batch.js';
import { partOf, type ColumnPath } from '../batch/layouts.js';
import type { CombineOperation, JoinOperation, Step } from '../core/graph.js';
import type { Content } from '../exchange/bucket.js';
import type { ResultColumn } from '../exchange/results.js';
import { KEY, VALUE } from '../exchange/route.js';
import type { ExchangeShape } from '../exchange/shape.js';
import type { Ir, Ref } from '../expr/ir.js';
import {
  NULL,
  UNDEFINED,
  boolean,
  nested,
  number,
  record,
  string,
  type Value,
} from '../expr/values.js';
import { packingOrder, type KeyForm } from '../spill/packed-keys.js';
import type { Stage } from './stage.js';

/** No vector holds these. */
const ODD = bitsOf(ENCODED_CELL);
const ANY = 2 * bitsOf(ENCODED_CELL) - 1;

type Reading = (content: Content) => Ref;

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
        return this.#ofTags(keyTags[part]!, (content) =>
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
    const withoutNegativeZero = (value: Value): Value => {
      if (value.type === 'either')
        return { ...value, yes: withoutNegativeZero(value.yes), no: withoutNegativeZero(value.no) };
      return value.type === 'number'
        ? number(this.#ir.kernel('add', value.ref, this.#ir.constant(0)))
        : value;
    };
    return record({
      key: withoutNegativeZero(this.#ofCells(key, { field: KEY, steps: [] }, 0)),
      value: nested(undefined, sides),
    });
  }

  #ofCells(
    [tags, form, children]: ColumnLayout,
    path: ColumnPath,
    list: number,
    side?: number,
  ): Value {
    const read: Reading = (content) =>
      this.#read(
        {
          from: 'cells',
          list,
          column: { ...path, side, ...content, ...(content.holds === 'mask' && { form }) },
        },
        content,
      );
    const parts = children?.map((child, i) =>
      this.#ofCells(child, partOf(path, form!, i), list, side),
    );
    return this.#ofTags(
      tags,
      read,
      parts && nested(typeof form === 'object' ? form : undefined, parts),
    );
  }

  #read(column: ResultColumn, { holds }: Content): Ref {
    return this.add(column, holds === 'mask' ? 'nulls' : 'column');
  }

  #ofTags(tags: number, read: Reading, object?: Value): Value {
    const mask = (wanted: number): Ref => read({ holds: 'mask', tags: wanted });
    if (tags & ODD) this.handBack = this.#ir.or(this.handBack, mask(ODD));
    // An element's parts are made on rows that lack them too, and BigInt throws for other text.
    const digits = (): Ref =>
      this.#ir.choose(mask(bitsOf(BIGINT_CELL)), read({ holds: 'texts' }), this.#ir.constant(''));
    const kinds: [tags: number, make: () => Value][] = [
      [bitsOf(UNDEFINED_CELL), () => UNDEFINED],
      [bitsOf(NULL_CELL), () => NULL],
      [bitsOf(FALSE_CELL, TRUE_CELL), () => boolean(mask(bitsOf(TRUE_CELL)))],
      [bitsOf(NESTED_CELL), () => object!],
      [bitsOf(NUMBER_CELL), () => number(read({ holds: 'numbers' }))],
      [bitsOf(DATE_CELL), () => ({ type: 'date', time: read({ holds: 'numbers' }) })],
      [bitsOf(TEXT_CELL), () => string(read({ holds: 'texts' }))],
      [bitsOf(BIGINT_CELL), () => ({ type: 'bigint', ref: digits() })],
    ];
    const present = kinds.filter(([own]) => tags & own);
    const last = present.pop()?.[1]() ?? UNDEFINED;
    return present.reduceRight<Value>(
      (no, [own, make]) => ({ type: 'either', test: mask(own), yes: make(), no }),
      last,
    );
  }
}
