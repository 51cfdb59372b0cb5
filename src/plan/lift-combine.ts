// Rule: fold a built-in combine into WebAssembly tables, so that only one entry per key and
// partition is left to merge.

import type { CombineOperation, CombinePart } from '../core/graph.js';
import { slotKindsOf } from '../exec/grouping/slot-block.js';
import { SPLITTER } from '../exec/grouping/statistics.js';
import type { Ir, Ref } from '../expr/ir.js';
import { Refusal } from '../expr/refusal.js';
import {
  UNDEFINED,
  cases,
  isNullish,
  toNumber,
  type Definite,
  type Masked,
  type Value,
} from '../expr/values.js';
import type { AggregatePart, Aggregation } from '../kernel/program.js';
import { packKey } from './pack-key.js';

export interface CombineContext {
  ir: Ir;
  /** Applies one of the step's functions to the rows of a mask. */
  call(fn: number, argument: Masked): Value;
  /** Sends rows to JavaScript, which has an error for them. */
  handBack: (mask: Ref) => void;
}

type Numbers = Pick<AggregatePart, 'values' | 'present'>;

function numbersOf({ ir, handBack }: CombineContext, { mask, value }: Masked): Numbers {
  let values = ir.constant(0);
  let present = ir.FALSE;
  for (const option of cases(ir, value, ir.TRUE)) {
    const { type } = option.value;
    if (type === 'string' || type === 'bigint') throw new Refusal(`it combines ${type}s`);
    if (['held', 'found', 'name'].includes(type)) throw new Refusal('it combines objects');
    if (option.value.type === 'number') {
      values =
        present === ir.FALSE ? option.value.ref : ir.choose(option.mask, option.value.ref, values);
      present = ir.or(present, option.mask);
    } else if (type !== 'null') handBack(ir.and(mask, option.mask));
  }
  return { values, present };
}

/** These two give the addends that exec/grouping/statistics.ts does, in the order of the slots. */
function halvesOf(ir: Ir, value: Ref): [high: Ref, low: Ref] {
  const scaled = ir.kernel('multiply', value, ir.constant(SPLITTER));
  const high = ir.kernel('subtract', scaled, ir.kernel('subtract', scaled, value));
  return [high, ir.kernel('subtract', value, high)];
}

function momentsOf(ir: Ir, value: Ref): Ref[] {
  const [high, low] = halvesOf(ir, value);
  const times = (a: Ref, b: Ref): Ref => ir.kernel('multiply', a, b);
  return [value, times(high, high), times(times(ir.constant(2), high), low), times(low, low)];
}

function slotsFor(context: CombineContext, part: CombinePart, element: Masked): AggregatePart[] {
  const { ir } = context;
  const kinds = slotKindsOf(part);
  if (!kinds) throw new Refusal('only counts, sums, means, extremes and moments have kernels');
  const selected = (fn: number | undefined): Masked => ({
    mask: element.mask,
    value: fn === undefined ? element.value : context.call(fn, element),
  });
  const input = selected('select' in part ? part.select : undefined);
  const slots = (addends: readonly Ref[], present: Ref): AggregatePart[] =>
    kinds.map((kind, i) => ({ kind, values: addends[i]!, present }));
  if (part.kind === 'count') return slots([ir.constant(0)], ir.FALSE);
  if (part.kind === 'countPresent')
    return slots([ir.constant(0)], ir.not(isNullish(ir, input.value)));
  const x = numbersOf(context, input);
  if (part.kind !== 'corr')
    return slots(kinds.length > 1 ? momentsOf(ir, x.values) : [x.values], x.present);
  const y = numbersOf(context, selected(part.other));
  const products = halvesOf(ir, x.values).flatMap((a) =>
    halvesOf(ir, y.values).map((b) => ir.kernel('multiply', a, b)),
  );
  return slots(
    [...momentsOf(ir, x.values), ...momentsOf(ir, y.values), ...products],
    ir.and(x.present, y.present),
  );
}

function keyOf(
  { ir, handBack }: CombineContext,
  { mask, value: key }: Masked<Definite>,
): Pick<Aggregation, 'keyType' | 'keys' | 'keyForm'> {
  switch (key.type) {
    case 'string':
      return { keyType: key.type, keys: key.ref, keyForm: null };
    case 'number':
    case 'boolean':
    case 'null':
    case 'undefined':
      return { keyType: key.type, keys: toNumber(ir, key), keyForm: null };
    case 'array':
    case 'record': {
      const { keys, form } = packKey(ir, key);
      handBack(ir.and(mask, ir.kernel('isUnsure', keys)));
      return { keyType: 'packed', keys, keyForm: form };
    }
    default:
      throw new Refusal(
        'its keys are not numbers, strings, booleans, or arrays and records of those',
      );
  }
}

function keyAndValue(
  context: CombineContext,
  { key }: CombineOperation,
  element: Masked<Definite>,
): [Value, Value] | undefined {
  const { value } = element;
  if (typeof key === 'number') return [context.call(key, element), value];
  if (key !== 'pair') return [key === 'element' ? value : UNDEFINED, value];
  if (value.type !== 'record' || !value.fields.has('key') || !value.fields.has('value')) {
    return undefined;
  }
  return [value.fields.get('key')!, value.fields.get('value')!];
}

export function liftCombine(
  context: CombineContext,
  step: number,
  operation: CombineOperation,
  input: Masked,
): Aggregation[] {
  const { ir } = context;
  return cases(ir, input.value, input.mask).flatMap((element) => {
    const { mask } = element;
    const pair = keyAndValue(context, operation, element);
    if (!pair) {
      context.handBack(mask);
      return [];
    }
    const [key, value] = pair;
    const parts = operation.parts.flatMap((part) => slotsFor(context, part, { mask, value }));
    return cases(ir, key, mask).map((keyed) => ({
      step,
      mask: keyed.mask,
      ...keyOf(context, keyed),
      parts,
    }));
  });
}
