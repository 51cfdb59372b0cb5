// What a JavaScript value is at planning time: a fixed structure whose leaves are vectors.

import type { Primitive } from '../core/graph.js';
import type { Ir, Ref } from './ir.js';
import { Refusal } from './refusal.js';

/** A bigint is held as its text; it can be passed along, but not computed with. */
export interface Scalar {
  type: 'number' | 'boolean' | 'string' | 'bigint';
  ref: Ref;
}

export type Definite =
  | Scalar
  | { type: 'null' }
  | { type: 'undefined' }
  | { type: 'record'; fields: Map<string, Value> }
  | { type: 'array'; items: Value[] };

/** Plain data. A nullable column is an `either` of null and its type. */
export type Value = Definite | { type: 'either'; test: Ref; yes: Value; no: Value };

/** A value on the rows of a mask. */
export interface Masked<V = Value> {
  mask: Ref;
  value: V;
}

export const NULL: Value = { type: 'null' };
export const UNDEFINED: Value = { type: 'undefined' };

export const number = (ref: Ref): Scalar => ({ type: 'number', ref });
export const boolean = (ref: Ref): Scalar => ({ type: 'boolean', ref });

export function record(fields: Record<string, Value>): Value {
  return { type: 'record', fields: new Map(Object.entries(fields)) };
}

export function constantValue(ir: Ir, value: Primitive): Value {
  if (value === null || value === undefined) return value === null ? NULL : UNDEFINED;
  if (typeof value === 'bigint') throw new Refusal('it computes with bigints');
  if (typeof value === 'string' && !value.isWellFormed()) {
    throw new Refusal('it has a string that UTF-8 cannot hold');
  }
  return { type: typeof value as Scalar['type'], ref: ir.constant(value) };
}

/** Objects are never merged: two uses of one object must stay one object. */
export function choose(ir: Ir, test: Ref, yes: Value, no: Value): Value {
  if (test === ir.TRUE || yes === no) return yes;
  if (test === ir.FALSE) return no;
  if ('ref' in yes && 'ref' in no && yes.type === no.type) {
    return { type: yes.type, ref: ir.choose(test, yes.ref, no.ref) };
  }
  return { type: 'either', test, yes, no };
}

/** Each thing that the value can be, with the rows of `mask` on which it is that. */
export function cases(ir: Ir, value: Value, mask: Ref): Masked<Definite>[] {
  ir.spend();
  if (mask === ir.FALSE) return [];
  if (value.type !== 'either') return [{ mask, value }];
  return [
    ...cases(ir, value.yes, ir.and(mask, value.test)),
    ...cases(ir, value.no, ir.and(mask, ir.not(value.test))),
  ];
}

/** Computes one vector from whatever the value is on each row. */
export function fold(ir: Ir, value: Value, ofDefinite: (value: Definite) => Ref): Ref {
  ir.spend();
  if (value.type !== 'either') return ofDefinite(value);
  return ir.choose(value.test, fold(ir, value.yes, ofDefinite), fold(ir, value.no, ofDefinite));
}

export function isNothing(value: Definite): boolean {
  return value.type === 'null' || value.type === 'undefined';
}

export function isNullish(ir: Ir, value: Value): Ref {
  return fold(ir, value, (definite) => (isNothing(definite) ? ir.TRUE : ir.FALSE));
}

export function isTruthy(ir: Ir, value: Value): Ref {
  return fold(ir, value, (definite) => {
    switch (definite.type) {
      case 'boolean':
        return definite.ref;
      case 'number':
        // False for NaN and both zeros.
        return ir.kernel('less', ir.constant(0), ir.kernel('absolute', definite.ref));
      case 'string':
        return ir.not(ir.kernel('sameString', definite.ref, ir.constant('')));
      case 'bigint':
        throw new Refusal('it computes with bigints');
      default:
        return isNothing(definite) ? ir.FALSE : ir.TRUE;
    }
  });
}

/** ToNumber, for the types on which no operator does anything else. */
export function toNumber(ir: Ir, value: Value): Ref {
  return fold(ir, value, (definite) => {
    switch (definite.type) {
      case 'number':
        return definite.ref;
      case 'boolean':
        return ir.choose(definite.ref, ir.constant(1), ir.constant(0));
      case 'null':
        return ir.constant(0);
      case 'undefined':
        return ir.constant(NaN);
      case 'string':
        throw new Refusal('it joins, orders or converts strings');
      default:
        throw new Refusal(`it computes with ${definite.type === 'bigint' ? 'bigints' : 'objects'}`);
    }
  });
}

/** The vectors that it takes to make the value. */
export function refsOf(value: Value): Ref[] {
  const refs: Ref[] = [];
  const seen = new Set([value]);
  for (const part of seen) {
    if ('ref' in part) refs.push(part.ref);
    if (part.type === 'either') refs.push(part.test);
    for (const child of childrenOf(part)) seen.add(child);
  }
  return refs;
}

function childrenOf(value: Value): Iterable<Value> {
  if (value.type === 'either') return [value.yes, value.no];
  if (value.type === 'record') return value.fields.values();
  return value.type === 'array' ? value.items : [];
}
