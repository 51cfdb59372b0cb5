// Rule: fold a built-in combine into WebAssembly tables, so that only one entry per key and
// partition is left to merge.

import type { CombineOperation, CombinePart } from '../core/graph.js';
import { slotKindsOf } from '../exec/grouping/slot-block.js';
import { SPLITTER } from '../exec/grouping/statistics.js';
import type { Ir, Ref } from '../expr/ir.js';
import { Refusal } from '../expr/refusal.js';
import {
  NULL,
  UNDEFINED,
  cases,
  choose,
  isNullish,
  number,
  toNumber,
  type Definite,
  type Masked,
  type Value,
} from '../expr/values.js';
import type { AggregatePart, Aggregation, KeyedExit } from '../kernel/program.js';
import type { Calls } from './calls.js';
import { cellTagsOf, packKey } from './pack-key.js';

type Numbers = Pick<AggregatePart, 'values' | 'present'>;

function numbersOf({ ir, handBack }: Calls, { mask, value }: Masked): Numbers {
  let values = ir.constant(0);
  let present = ir.FALSE;
  for (const option of cases(ir, value, ir.TRUE)) {
    const { type } = option.value;
    if (type === 'string' || type === 'bigint') throw new Refusal(`it combines ${type}s`);
    if (['held', 'found', 'name', 'date', 'instance'].includes(type))
      throw new Refusal('it combines objects');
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

function slotsFor(context: Calls, part: CombinePart, element: Masked): AggregatePart[] {
  const { ir } = context;
  const kinds = slotKindsOf(part);
  if (!kinds)
    throw new Refusal('only counts, sums, means, extremes, moments and a short Top have kernels');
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
  if (part.kind === 'top') {
    // In its slots a NaN stands for a null.
    const isNaN = ir.not(ir.kernel('equal', x.values, x.values));
    context.handBack(ir.and(element.mask, ir.and(x.present, isNaN)));
    return slots(
      kinds.map(() => x.values),
      x.present,
    );
  }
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
  { ir, handBack }: Calls,
  { mask, value: key }: Masked<Definite>,
): Pick<Aggregation, 'keyType' | 'keys' | 'keyForm' | 'keyTags'> {
  switch (key.type) {
    case 'string':
      return { keyType: key.type, keys: key.ref, keyForm: null, keyTags: [cellTagsOf(key)] };
    case 'number':
    case 'boolean':
    case 'null':
    case 'undefined':
      return {
        keyType: key.type,
        keys: toNumber(ir, key),
        keyForm: null,
        keyTags: [cellTagsOf(key)],
      };
    case 'bigint':
    case 'date':
    case 'array':
    case 'record': {
      const { keys, form, tags } = packKey(ir, key);
      handBack(ir.and(mask, ir.kernel('isUnsure', keys)));
      return { keyType: 'packed', keys, keyForm: form, keyTags: tags };
    }
    default:
      throw new Refusal('its keys are not primitives, Dates, or arrays and records of those');
  }
}

function keyAndValue(
  context: Calls,
  { key }: CombineOperation,
  element: Masked,
): [Value, Value] | undefined {
  const { value } = element;
  if (typeof key === 'number') return [context.call(key, element), value];
  if (key !== 'pair') return [key === 'element' ? value : UNDEFINED, value];
  if (!('fields' in value) || !value.fields.has('key') || !value.fields.has('value')) {
    if (value.type === 'instance') throw new Refusal('its pairs are instances of a class');
    return undefined;
  }
  return [value.fields.get('key')!, value.fields.get('value')!];
}

/** For a combine that stays in JavaScript. Undefined unless each row has one key. `unsure` are the rows whose key found no room. */
export function liftKey(
  context: Calls,
  operation: CombineOperation,
  { mask, value }: Masked,
): (KeyedExit & { unsure?: Ref }) | undefined {
  const { ir } = context;
  if (ir.domains[mask] !== undefined) return undefined;
  const pair = keyAndValue(context, operation, { mask, value });
  if (!pair) return undefined;
  const found = { key: pair[0], value: pair[1] };
  const { key } = found;
  if (key.type === 'undefined') return { ...found, keys: ir.constant(0), isText: false };
  if (key.type === 'number' || key.type === 'string')
    return { ...found, keys: key.ref, isText: key.type === 'string' };
  const { keys, ...packing } = packKey(ir, key);
  return {
    ...found,
    keys,
    isText: true,
    packing,
    unsure: ir.and(mask, ir.kernel('isUnsure', keys)),
  };
}

/** Undefined unless a part keeps every value, so that a table in each task would save nothing. */
export function liftSelection(
  calls: Calls,
  { key, parts }: CombineOperation,
  element: Masked,
): Value | undefined {
  const { ir } = calls;
  if (key === 'none' || !parts.some(({ kind }) => kind === 'quantile')) return undefined;
  const orNull = ({ values, present }: Numbers): Value =>
    choose(ir, ir.not(present), NULL, number(values));
  const select = (fn: number): Value =>
    orNull(numbersOf(calls, { ...element, value: calls.call(fn, element) }));
  const items = parts.map((part): Value => {
    if (part.kind === 'count') return NULL;
    if (part.kind === 'countDistinct' || !('select' in part))
      throw new Refusal('it keeps other values too');
    if (part.kind === 'corr')
      return { type: 'array', items: [select(part.select), select(part.other)] };
    if (part.kind !== 'countPresent') return select(part.select!);
    return orNull({
      values: ir.constant(0),
      present: ir.not(isNullish(ir, calls.call(part.select, element))),
    });
  });
  return { type: 'array', items };
}

export function liftCombine(
  context: Calls,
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
