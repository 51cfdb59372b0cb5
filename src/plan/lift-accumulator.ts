// Rule: a CombineFn or a binary function whose accumulator is numbers adds its inputs with no object made.

import type { CombineOperation } from '../core/graph.js';
import type { Ir, Ref } from '../expr/ir.js';
import { Refusal, orRefusal } from '../expr/refusal.js';
import { ACCUMULATOR } from '../expr/state.js';
import { cases, isNothing, nested, number, type Masked, type Value } from '../expr/values.js';
import type { Accumulation } from '../kernel/program.js';
import type { KeyForm } from '../spill/packed-keys.js';
import type { Calls } from './calls.js';
import { scalarSlice } from './scalar-slice.js';

const MOST_NUMBERS = 64;

function refuse(): never {
  throw new Refusal('its accumulator is not a number, or a few of them in one form');
}

function formOf(value: Value, seen = new Set<Value>()): KeyForm {
  if (value.type === 'either') return formOf(isNothing(value.yes) ? value.no : value.yes, seen);
  if (value.type === 'number') return null;
  if (seen.has(value) || seen.add(value).size > MOST_NUMBERS) refuse();
  if (value.type === 'array') return { parts: value.items.map((item) => formOf(item, seen)) };
  if (value.type !== 'record') refuse();
  const parts = [...value.fields.values()].map((field) => formOf(field, seen));
  return { names: [...value.fields.keys()], parts };
}

/** The rows on which a part is null or undefined go to `handBack`. */
function numbersOf(
  ir: Ir,
  form: KeyForm,
  { mask, value }: Masked,
  handBack: (mask: Ref) => void,
): Ref[] {
  let numbers: Ref[] | undefined;
  for (const option of cases(ir, value, mask)) {
    const found = option.value;
    if (isNothing(found)) {
      handBack(option.mask);
      continue;
    }
    if (JSON.stringify(formOf(found)) !== JSON.stringify(form)) refuse();
    const parts =
      found.type === 'record'
        ? [...found.fields.values()]
        : found.type === 'array'
          ? found.items
          : [];
    const own =
      found.type === 'number'
        ? [found.ref]
        : parts.flatMap((part, i) =>
            numbersOf(ir, form!.parts[i]!, { mask: option.mask, value: part }, handBack),
          );
    numbers = numbers?.map((other, i) => ir.choose(option.mask, own[i]!, other)) ?? own;
  }
  return numbers ?? refuse();
}

function valueOf(form: KeyForm, numbers: Ref[]): Value {
  if (!form) return number(numbers.shift()!);
  const parts = form.parts.map((part) => valueOf(part, numbers));
  return nested(form.names, parts);
}

/** For a function that assigns to its accumulator's parts, and then returns it. */
function addInPlace(
  calls: Calls,
  add: number,
  form: KeyForm,
  current: readonly Ref[],
  input: Masked,
): Value {
  if (!form || form.parts.some(Boolean)) refuse();
  const state = new Map(current.map((ref, i) => [form.names?.[i] ?? String(i), number(ref)]));
  const args: Value[] = [{ type: 'name', name: ACCUMULATOR }, input.value];
  const { result, state: parts } = calls.translate(add, input, 'value', { state, args });
  const isItself = ({ value }: Masked): boolean =>
    value.type === 'name' && value.name === ACCUMULATOR;
  if (!cases(calls.ir, result, calls.ir.TRUE).every(isItself)) refuse();
  return nested(form.names, parts);
}

/** `input` is a pair's value, or else the element. Undefined for a combine of another kind. */
export function liftAccumulator(
  calls: Calls,
  { parts }: CombineOperation,
  input: Masked,
): Accumulation | undefined {
  const { ir, handBack } = calls;
  const [part] = parts;
  if (parts.length > 1 || (part!.kind !== 'reduce' && part!.kind !== 'custom')) return undefined;
  const { mask } = input;
  const startsWithInput = part!.kind === 'reduce';
  const add = part!.kind === 'reduce' ? part!.reduce : part!.methods + 1;
  const first = startsWithInput
    ? input.value
    : calls.translate(add - 1, input, 'value', { args: [] }).result;
  const form = formOf(first);
  const initial = numbersOf(ir, form, { mask, value: first }, handBack);
  if (initial.length > MOST_NUMBERS) refuse();
  const current = initial.map(() => ir.append({ code: 'carried', operands: [ir.constant(0)] }));
  const given = { mask, value: startsWithInput ? valueOf(form, [...initial]) : input.value };
  const args = [valueOf(form, [...current]), given.value];
  const made = orRefusal(() => calls.translate(add, given, 'value', { args }).result);
  const value = made instanceof Refusal ? addInPlace(calls, add, form, current, given) : made;
  const next = numbersOf(ir, form, { mask, value }, handBack);
  if (scalarSlice(ir, current, [calls.handedBack]).operations.length > 0)
    throw new Refusal('whether it fails depends on its accumulator');
  return {
    form,
    startsWithInput,
    initial,
    current,
    next,
    ...scalarSlice(ir, current, [...initial, ...next]),
  };
}
