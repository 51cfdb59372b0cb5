// The forms that a JavaScript function's results take, learnt from its first ones, and their value in vectors.

import { types } from 'node:util';
import type { Ir, Ref } from './ir.js';
import type { Usage } from './translate.js';
import { NULL, UNDEFINED, choose, nested, type Value } from './values.js';

export type LeafKind = 'undefined' | 'null' | 'boolean' | 'number' | 'string' | 'date';

/** An array has no names. */
export type Form =
  { kind: LeafKind } | { kind: 'nested'; names: string[] | undefined; parts: Shape[] };

/** Each form that was seen in one place. */
export type Shape = Form[];

/** What a function emitted first, or second and so on, to one tag. A function that returns a value has one. */
export interface OutputShape {
  turn: number;
  tag: string | undefined;
  shape: Shape;
}

/** The vectors that a call fills. `which` is the number of a value's form, and `ref` what a leaf holds. */
export interface Filling {
  which: Ref | undefined;
  forms: { form: Form; ref?: Ref; parts?: Filling[] }[];
}

export interface CallOutput extends Pick<OutputShape, 'turn' | 'tag'> {
  isThere: Ref;
  filling: Filling;
}

/** One of a step's functions, which takes one element. */
export interface RowFunction {
  step: number;
  index: number;
  usage: Usage;
  /** Whether it only matters if its result is truthy. */
  isTest: boolean;
  /** Whether what it gives, other than to a tag, is a literal. */
  givesLiterals: boolean;
}

const MOST = { forms: 6, items: 8, fields: 256, depth: 5 };

function leafKindOf(value: unknown): LeafKind | undefined {
  if (value === null) return 'null';
  if (types.isDate(value))
    return Object.getPrototypeOf(value) === Date.prototype ? 'date' : undefined;
  const type = typeof value;
  return ['undefined', 'boolean', 'number', 'string'].includes(type)
    ? (type as LeafKind)
    : undefined;
}

/** Widens a shape to hold a value. False if none can. */
export function widen(shape: Shape, value: unknown, depth = 0): boolean {
  const kind = leafKindOf(value);
  if (kind) return shape.some((form) => form.kind === kind) || shape.push({ kind }) > 0;
  if (typeof value !== 'object' || types.isProxy(value) || depth === MOST.depth) return false;
  // A later step could not change a frozen one.
  if (!Object.isExtensible(value)) return false;
  const isArray = Array.isArray(value);
  if (Object.getPrototypeOf(value) !== (isArray ? Array : Object).prototype) return false;
  const keys = Object.keys(value!);
  if (
    isArray ? keys.length !== value.length || keys.length > MOST.items : keys.length > MOST.fields
  )
    return false;
  const names = isArray ? undefined : keys;
  let form = shape.find(
    (known) =>
      known.kind === 'nested' &&
      known.parts.length === keys.length &&
      JSON.stringify(known.names) === JSON.stringify(names),
  );
  if (!form && shape.length >= MOST.forms) return false;
  if (!form) shape.push((form = { kind: 'nested', names, parts: keys.map(() => []) }));
  const { parts } = form as Extract<Form, { kind: 'nested' }>;
  return keys.every((key, i) => widen(parts[i]!, Reflect.get(value!, key), depth + 1));
}

/** `vector` gives a new vector for the call to fill. */
export function valueOfShape(
  ir: Ir,
  shape: Shape,
  vector: () => Ref,
): { value: Value; filling: Filling } {
  const which = shape.length > 1 ? vector() : undefined;
  const options = shape.map((form): Filling['forms'][0] & { value: Value } => {
    if (form.kind === 'nested') {
      const parts = form.parts.map((part) => valueOfShape(ir, part, vector));
      const value = nested(
        form.names,
        parts.map((part) => part.value),
      );
      return { form, value, parts: parts.map(({ filling }) => filling) };
    }
    if (form.kind === 'null' || form.kind === 'undefined')
      return { form, value: form.kind === 'null' ? NULL : UNDEFINED };
    const ref = vector();
    return {
      form,
      ref,
      value: form.kind === 'date' ? { type: 'date', time: ref } : { type: form.kind, ref },
    };
  });
  const value = options.reduce(
    (others, option, i) =>
      i === 0
        ? option.value
        : choose(ir, ir.kernel('equal', which!, ir.constant(i)), option.value, others),
    UNDEFINED,
  );
  return {
    value,
    filling: { which, forms: options.map(({ form, ref, parts }) => ({ form, ref, parts })) },
  };
}
