// What a JavaScript value is at planning time: a fixed structure whose leaves are vectors.

import type { Primitive } from '../core/graph.js';
import type { Ir, Ref } from './ir.js';
import type { FunctionNode } from './parse.js';
import { Refusal } from './refusal.js';
import type { Activation } from './scope.js';
import type { Splitter } from './splitters.js';

/** A bigint is held as the text that String gives; it can be passed along, but not computed with. */
export interface Scalar {
  type: 'number' | 'boolean' | 'string' | 'bigint';
  ref: Ref;
}

/** What `split` or `match` gives, with no array made. */
export interface Pieces {
  type: 'pieces';
  text: Ref;
  splitter: Splitter;
}

/** Pieces after a `map` or a `filter`. Its vectors have a lane per token. */
export interface Sequence {
  type: 'sequence';
  mask: Ref;
  value: Value;
  /** Present while no item has been dropped. */
  source?: { pieces: Pieces; convert: (piece: Value) => Value };
}

/** These exist only inside a function: none can be an element. */
export type Transient =
  | Sequence
  /** A built-in by its full name, a DoFn's context, or its `output`. */
  | { type: 'name'; name: string }
  | { type: 'closure'; node: FunctionNode; around: Activation }
  /** A captured object or function. */
  | { type: 'held'; object: object }
  /** On each row, the captured object that a lookup found. */
  | { type: 'found'; objects: readonly (object | undefined)[]; index: Ref };

/** An object whose form is known. `origin` is the first version of one that has been changed. */
export type Changeable = { origin?: Changeable | undefined } & (
  | { type: 'date'; time: Ref }
  | { type: 'record'; fields: Map<string, Value> }
  /** It may pass between the steps of a program, but never leaves one. */
  | { type: 'instance'; prototype: object | null; fields: Map<string, Value> }
  /** A match has `properties`, and is no element. */
  | { type: 'array'; items: Value[]; properties?: Map<string, Value> }
);

export type Definite =
  Scalar | { type: 'null' } | { type: 'undefined' } | Changeable | Pieces | Transient;

/** A nullable column is an `either` of null and its type. */
export type Value = Definite | { type: 'either'; test: Ref; yes: Value; no: Value };

/** A value on the rows of a mask. */
export interface Masked<V = Value> {
  mask: Ref;
  value: V;
}

/** What a function passes on: an element, for a tag or the main output, or a metric's number. */
export interface Output extends Masked {
  tag?: string | undefined;
  metric?: { kind: 'counter' | 'distribution'; name: string };
}

/** In place of a version, on the rows that have not changed the object. */
export const UNWRITTEN: Value = { type: 'name', name: 'an unchanged object' };

export const NULL: Value = { type: 'null' };
export const UNDEFINED: Value = { type: 'undefined' };

export const number = (ref: Ref): Scalar => ({ type: 'number', ref });
export const boolean = (ref: Ref): Scalar => ({ type: 'boolean', ref });
export const string = (ref: Ref): Scalar => ({ type: 'string', ref });

export function record(fields: Record<string, Value>): Value {
  return { type: 'record', fields: new Map(Object.entries(fields)) };
}

/** A record with these names, or without any an array. */
export function nested(names: readonly string[] | undefined, parts: Value[]): Value {
  if (!names) return { type: 'array', items: parts };
  return { type: 'record', fields: new Map(names.map((name, i) => [name, parts[i]!])) };
}

export function constantValue(ir: Ir, value: Primitive): Value {
  if (value === null || value === undefined) return value === null ? NULL : UNDEFINED;
  if (typeof value === 'bigint') throw new Refusal('it computes with bigints');
  if (typeof value === 'string' && !value.isWellFormed()) {
    throw new Refusal('it has a string that UTF-8 cannot hold');
  }
  return { type: typeof value as Scalar['type'], ref: ir.constant(value) };
}

/** The value of a variable of a function, or of a property of an object. */
export function capturedValue(ir: Ir, value: unknown, owner: object, key: PropertyKey): Value {
  if (typeof value === 'number') return number(ir.captured(value, owner, key));
  if (typeof value === 'symbol') throw new Refusal('it computes with symbols');
  if (Object(value) === value) return { type: 'held', object: value as object };
  return constantValue(ir, value as Primitive);
}

/** The string or number that the value is on every row, if it is one. */
export function knownKey(ir: Ir, value: Value): string | undefined {
  const known = 'ref' in value ? ir.constantAt(value.ref) : undefined;
  return known === undefined ? undefined : String(known);
}

/** Objects are never merged: two uses of one object must stay one object. */
export function choose(ir: Ir, test: Ref, yes: Value, no: Value): Value {
  if (test === ir.TRUE || yes === no) return yes;
  if (test === ir.FALSE) return no;
  if ('ref' in yes && 'ref' in no && yes.type === no.type) {
    return { type: yes.type, ref: ir.choose(test, yes.ref, no.ref) };
  }
  if (yes.type === no.type && isNothing(yes)) return yes;
  if (yes.type === 'held' && no.type === 'held' && yes.object === no.object) return yes;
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
  if (value.type === 'name') throw new Refusal(`it computes with \`${value.name}\``);
  if (value.type !== 'either') return ofDefinite(value);
  return ir.choose(value.test, fold(ir, value.yes, ofDefinite), fold(ir, value.no, ofDefinite));
}

export function isChangeable(value: Value): value is Changeable {
  return value.type === 'date' || 'fields' in value || 'items' in value;
}

export function isNothing(value: Value): boolean {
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
        return ir.not(ir.kernel('isEmpty', definite.ref));
      case 'bigint':
        throw new Refusal('it computes with bigints');
      default:
        return isNothing(definite) ? ir.FALSE : ir.TRUE;
    }
  });
}

/** For the rows on which a value is falsy, and so no object. */
export function whereFalsy(value: Value): Value {
  if (value.type !== 'either') return value;
  const [yes, no] = [whereFalsy(value.yes), whereFalsy(value.no)];
  const isObject = (side: Value): boolean =>
    !('ref' in side || side.type === 'either' || isNothing(side));
  return isObject(yes) ? no : isObject(no) ? yes : { ...value, yes, no };
}

/** ToNumber, for primitives and Dates. */
export function toNumber(ir: Ir, value: Value): Ref {
  return fold(ir, value, (definite) => {
    switch (definite.type) {
      case 'number':
        return definite.ref;
      case 'boolean':
        return ir.choose(definite.ref, ir.constant(1), ir.constant(0));
      case 'date':
        return definite.time;
      case 'null':
        return ir.constant(0);
      case 'undefined':
        return ir.constant(NaN);
      case 'string': {
        // Comparing a column that may be null with a string asks for this.
        const known = ir.constantAt(definite.ref);
        return typeof known === 'string'
          ? ir.constant(Number(known))
          : ir.kernel('stringToNumber', definite.ref);
      }
      default:
        throw new Refusal(`it computes with ${definite.type === 'bigint' ? 'bigints' : 'objects'}`);
    }
  });
}

/** ToString, for primitives. */
export function toText(ir: Ir, value: Value): Ref {
  return fold(ir, value, (definite) => {
    switch (definite.type) {
      case 'string':
        return definite.ref;
      case 'number':
        return ir.kernel('numberToString', definite.ref);
      case 'boolean':
        return ir.choose(definite.ref, ir.constant('true'), ir.constant('false'));
      case 'null':
      case 'undefined':
        return ir.constant(definite.type);
      default:
        throw new Refusal(`it makes text of ${definite.type === 'bigint' ? 'bigints' : 'objects'}`);
    }
  });
}

/** The value, and all that it holds or may be. */
export function partsOf(value: Value): Set<Value> {
  const parts = new Set([value]);
  for (const part of parts) {
    if (part.type === 'either') parts.add(part.yes).add(part.no);
    if ('fields' in part) for (const field of part.fields.values()) parts.add(field);
    if (part.type === 'array') for (const item of part.items) parts.add(item);
  }
  return parts;
}

export function mayHold(value: Value, ...types: Value['type'][]): boolean {
  return [...partsOf(value)].some(({ type }) => types.includes(type));
}

/** The vectors that it takes to make an element. */
export function refsOf(value: Value): Ref[] {
  return [...partsOf(value)].flatMap((part) => {
    if (part.type === 'either') return part.test;
    if (part.type === 'pieces') return part.text;
    if (part.type === 'date') return part.time;
    return 'ref' in part ? part.ref : [];
  });
}

export function asElement(value: Value): Value {
  if (mayHold(value, 'held', 'found'))
    throw new Refusal('it emits a captured object; emit its fields instead');
  if (mayHold(value, 'name', 'closure')) throw new Refusal('it emits a function');
  if (mayHold(value, 'sequence'))
    throw new Refusal('it emits an array made by map or filter; use flatMap');
  if ([...partsOf(value)].some((part) => part.type === 'array' && part.properties))
    throw new Refusal('it emits a whole match; emit its groups instead');
  return value;
}

/** Undefined unless it is a string, and the same on every row. */
export function knownText(ir: Ir, value: Value = UNDEFINED): string | undefined {
  return value.type === 'string' ? knownKey(ir, value) : undefined;
}

/** Whether it holds a function that, once stored, could see the locals of a later turn of a loop. */
export function mayOutliveTurn(value: Value): boolean {
  return mayHold(value, 'closure', 'sequence');
}
