// Rule: a join whose small side every task has is done in the kernels, as its other side passes.

import { MISSING_CELLS, holdsAny, type ColumnLayout } from '../batch/batch.js';
import type { GroupOperation, Step } from '../core/graph.js';
import { isKeptAsText, keyKindOf } from '../exchange/broadcast.js';
import type { BucketColumn } from '../exchange/bucket.js';
import { VALUE } from '../exchange/route.js';
import type { Ir, JoinPart, Ref } from '../expr/ir.js';
import { Refusal } from '../expr/refusal.js';
import {
  NULL,
  cases,
  isNothing,
  nested,
  record,
  toNumber,
  type Definite,
  type Masked,
  type Value,
} from '../expr/values.js';
import { PAIRING_FACTOR } from '../kernel/join-table.js';
import type { Lookup } from '../kernel/program.js';
import type { Calls } from './calls.js';
import { valueOfCells, withoutNegativeZero } from './cell-values.js';

/** One primitive of a key, on the rows where it is of the small side's kind. */
interface KeyPart {
  lanes: Ref | undefined;
  isText: boolean;
}

/** Undefined unless it has that form. */
function partsIn(key: Definite, form: NonNullable<ColumnLayout[1]>): Value[] | undefined {
  if (typeof form === 'number')
    return key.type === 'array' && key.items.length === form ? key.items : undefined;
  const isAlike =
    key.type === 'record' &&
    key.fields.size === form.length &&
    form.every((name) => key.fields.has(name));
  return isAlike ? form.map((name) => key.fields.get(name)!) : undefined;
}

function lanesOf(ir: Ir, key: Definite): Ref {
  if (key.type === 'date') return key.time;
  return key.type === 'string' || key.type === 'bigint' ? key.ref : toNumber(ir, key);
}

/** Takes a key apart as the small side's keys are made. */
class KeyParts {
  readonly parts = new Map<ColumnLayout, KeyPart>();
  /** The rows on which it is or holds null, and those on which it is of another kind. */
  nulls: Ref;
  others: Ref;
  readonly #ir: Ir;

  constructor(ir: Ir, layout: ColumnLayout, key: Masked) {
    this.#ir = ir;
    this.nulls = this.others = ir.FALSE;
    this.#list(layout);
    this.#take(layout, key);
  }

  #list(layout: ColumnLayout): void {
    if (layout[2]) for (const child of layout[2]) this.#list(child);
    else this.parts.set(layout, { lanes: undefined, isText: isKeptAsText(layout) });
  }

  #take(layout: ColumnLayout, key: Masked): void {
    const ir = this.#ir;
    const [, form, children] = layout;
    for (const { mask, value } of cases(ir, key.value, key.mask)) {
      const parts = form !== undefined && partsIn(value, form);
      if (isNothing(value)) this.nulls = ir.or(this.nulls, mask);
      else if (parts) parts.forEach((part, i) => this.#take(children![i]!, { mask, value: part }));
      else if (value.type === keyKindOf(layout)) {
        const [part, own] = [this.parts.get(layout)!, lanesOf(ir, value)];
        part.lanes = part.lanes === undefined ? own : ir.choose(mask, own, part.lanes);
      } else this.others = ir.or(this.others, mask);
    }
  }
}

export class LookupLifter {
  readonly lookup: Lookup;
  readonly #operation: GroupOperation;

  constructor({ id, operation }: Step) {
    const { joinType, probing } = (this.#operation = operation as GroupOperation);
    const { key, rowsPerKey } = probing!.small;
    const keepsUnmatched = joinType !== 'inner';
    this.lookup = { step: id, key, columns: [], repeats: rowsPerKey > 1, keepsUnmatched };
  }

  /** `input` is the tagged pairs of the large side. It gives the join's rows. */
  lift(calls: Calls, input: Masked): Masked {
    const { ir } = calls;
    const { side, small } = this.#operation.probing!;
    const { repeats, keepsUnmatched } = this.lookup;
    const tagged = input.value.type === 'record' ? input.value.fields.get('value')! : NULL;
    if (input.value.type !== 'record' || tagged.type !== 'record')
      throw new Refusal('its input is not always a pair');
    const key = input.value.fields.get('key')!;
    let { mask } = input;
    let place = this.#find(calls, { mask, value: key });
    if (repeats) {
      if ((ir.domains[place] ?? ir.domains[mask]) !== undefined)
        throw new Refusal(
          'its keys repeat, and a step before it also makes several elements of a row',
        );
      place = ir.tokens(
        place,
        ir.and(mask, ir.not(calls.handedBack)),
        this.#part(ir, { of: 'ends' }),
      );
      mask = ir.kernel('lessOrEqual', ir.constant(-1), place);
    } else if (!small.isExact)
      calls.handBack(ir.and(mask, ir.kernel('item', this.#part(ir, { of: 'repeated' }), place)));

    const isMatched = ir.kernel('lessOrEqual', ir.constant(0), place);
    const read = (column: BucketColumn): Ref => ir.kernel('item', this.#column(ir, column), place);
    const cells = valueOfCells(ir, small.value, { field: VALUE, steps: [] }, read);
    calls.handBack(ir.and(mask, cells.odd));
    const found: Value = keepsUnmatched
      ? { type: 'either', test: ir.not(isMatched), yes: NULL, no: cells.value }
      : cells.value;
    const pair = [tagged.fields.get('value')!, found];
    return {
      mask: keepsUnmatched || repeats ? mask : ir.and(mask, isMatched),
      value: record({
        key: withoutNegativeZero(ir, key),
        value: nested(undefined, side === 0 ? pair : pair.toReversed()),
      }),
    };
  }

  /** The number of each row's key, or -1. JavaScript gets the rows that could lead to a warning or match a null. */
  #find({ ir, handBack }: Calls, key: Masked): Ref {
    const layout = this.lookup.key;
    const { parts, nulls, others } = new KeyParts(ir, layout, key);
    const matchesNulls = this.#operation.nullKeys !== 'never' && holdsAny(layout, MISSING_CELLS);
    handBack(ir.or(others, matchesNulls ? nulls : ir.FALSE));
    handBack(ir.and(key.mask, this.#part(ir, { of: 'hasOddText' })));
    const none = ir.constant(-1);
    const found = [...parts.values()].reduce((before, { lanes, isText }, index) => {
      const table = this.#part(ir, { of: 'keys', index });
      const own =
        lanes === undefined ? none : ir.kernel(isText ? 'findString' : 'findNumber', table, lanes);
      if (index === 0) return own;
      const pair = ir.kernel(
        'add',
        ir.kernel('multiply', before, ir.constant(PAIRING_FACTOR)),
        own,
      );
      return ir.kernel('findNumber', this.#part(ir, { of: 'pairs', index }), pair);
    }, none);
    return ir.choose(nulls, none, found);
  }

  #column(ir: Ir, column: BucketColumn): Ref {
    const { columns } = this.lookup;
    const known = columns.findIndex((other) => JSON.stringify(other) === JSON.stringify(column));
    return this.#part(ir, { of: 'column', index: known < 0 ? columns.push(column) - 1 : known });
  }

  #part(ir: Ir, part: JoinPart): Ref {
    return ir.add({ code: 'joined', step: this.lookup.step, part });
  }
}
