// Rule: fold a built-in combine into WebAssembly tables, so that only one entry per key and
// partition is left to merge.

import type { CombineOperation, CombinePart, NumericAggregate } from '../core/graph.js';
import type { Ir, Ref } from '../expr/ir.js';
import { Refusal } from '../expr/refusal.js';
import {
  UNDEFINED,
  cases,
  toNumber,
  type Definite,
  type Masked,
  type Value,
} from '../expr/values.js';
import type { AggregatePart, Aggregation } from '../kernel/program.js';

export interface CombineContext {
  ir: Ir;
  /** Applies one of the step's functions to the rows of a mask. */
  call(fn: number, argument: Masked): Value;
  /** Sends rows to JavaScript, which has an error for them. */
  handBack: (mask: Ref) => void;
}

function hasKernel(part: CombinePart): part is Extract<CombinePart, { kind: NumericAggregate }> {
  return ['count', 'sum', 'mean', 'min', 'max'].includes(part.kind);
}

function numericPart(
  { ir, handBack }: CombineContext,
  kind: AggregatePart['kind'],
  { mask, value }: Masked,
): AggregatePart {
  let values = ir.constant(0);
  let present = ir.FALSE;
  if (kind === 'count') return { kind, values, present };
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
  return { kind, values, present };
}

function keyOf(ir: Ir, key: Definite): Pick<Aggregation, 'keyType' | 'keys'> {
  switch (key.type) {
    case 'string':
      return { keyType: key.type, keys: key.ref };
    case 'number':
    case 'boolean':
    case 'null':
    case 'undefined':
      return { keyType: key.type, keys: toNumber(ir, key) };
    default:
      throw new Refusal('its keys are not numbers, strings or booleans');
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
    const parts = operation.parts.map((part) => {
      if (!hasKernel(part)) {
        throw new Refusal('only Count, Sum, Mean, Min and Max have kernels');
      }
      const selected =
        part.select === undefined ? value : context.call(part.select, { mask, value });
      return numericPart(context, part.kind, { mask, value: selected });
    });
    return cases(ir, key, mask).map((keyed) => ({
      step,
      mask: keyed.mask,
      ...keyOf(ir, keyed.value),
      parts,
    }));
  });
}
