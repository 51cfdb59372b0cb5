// Lookups in captured arrays, Maps, Sets and plain objects, by a key that differs from row to row.

import { types } from 'node:util';
import type { Constant, Ir, Ref } from './ir.js';
import { Refusal } from './refusal.js';
import type { Run } from './translate.js';
import {
  NULL,
  UNDEFINED,
  boolean,
  choose,
  fold,
  number,
  type Definite,
  type Value,
} from './values.js';

const FILLERS = { number: 0, string: '', boolean: false };

const MOST_SPARSENESS = 4;

function kindOf(item: unknown): string {
  if (typeof item === 'string' && !item.isWellFormed())
    throw new Refusal('it has a string that UTF-8 cannot hold');
  if (['bigint', 'symbol', 'function'].includes(typeof item))
    throw new Refusal(`it looks up ${typeof item}s`);
  return item === null ? 'null' : typeof item;
}

/** `items[index]`, or 0 in all its bits where the index is not among them. */
function gather(ir: Ir, items: Constant[], index: Ref): Ref {
  return ir.kernel('item', ir.append({ code: 'list', items }), index);
}

function pick(ir: Ir, items: readonly unknown[], index: Ref): Value {
  const kinds = items.map(kindOf);
  let result = UNDEFINED;
  for (const kind of new Set(kinds)) {
    const only = <T>(filler: T): T[] =>
      items.map((item, i) => (kinds[i] === kind ? (item as T) : filler));
    let value: Value = kind === 'null' ? NULL : UNDEFINED;
    if (kind === 'object')
      value = { type: 'found', objects: only<object | undefined>(undefined), index };
    else if (kind === 'number' || kind === 'string' || kind === 'boolean') {
      value = { type: kind, ref: gather(ir, only<Constant>(FILLERS[kind]), index) };
    }
    result = choose(
      ir,
      gather(
        ir,
        kinds.map((other) => other === kind),
        index,
      ),
      value,
      result,
    );
  }
  return result;
}

/** By key: its place plus one, or 0. Undefined unless the keys are whole numbers that fill much of a list. */
function denseList(places: ReadonlyMap<Constant, number>): number[] | undefined {
  const limit = places.size * MOST_SPARSENESS;
  const list: number[] = [];
  for (const [key, place] of places as ReadonlyMap<number, number>) {
    if (!Number.isInteger(key) || key < 0 || key > limit) return undefined;
    while (list.length <= key) list.push(0);
    list[key] = place + 1;
  }
  return list;
}

/** Whether a captured plain object has a property that a row's text names. */
export function hasName(ir: Ir, names: readonly string[], key: Value): Value {
  return boolean(ir.kernel('lessOrEqual', ir.constant(0), placeOf(ir, names, key)));
}

/** The place of the first key that equals this one as in a Map, or -1. */
function placeOf(ir: Ir, keys: readonly unknown[], key: Value): Ref {
  const fixed = (known: unknown): Ref => ir.constant(keys.indexOf(known));
  return fold(ir, key, (definite) => {
    const { type } = definite;
    if (type === 'null' || type === 'undefined') return fixed(type === 'null' ? null : undefined);
    if (type === 'boolean') return ir.choose(definite.ref, fixed(true), fixed(false));
    if (type !== 'number' && type !== 'string') throw new Refusal('it looks up objects or bigints');
    const places = new Map<Constant, number>();
    keys.forEach((known, place) => {
      const canMatch = typeof known === type && (typeof known !== 'string' || known.isWellFormed());
      if (canMatch && !places.has(known as Constant)) places.set(known as Constant, place);
    });
    const dense = type === 'number' ? denseList(places) : undefined;
    if (dense) return ir.kernel('subtract', gather(ir, dense, definite.ref), ir.constant(1));
    const index = ir.append({ code: 'index', items: [...places.keys()] });
    const found = ir.kernel(type === 'number' ? 'findNumber' : 'findString', index, definite.ref);
    if (places.size === keys.length) return found;
    return ir.kernel(
      'subtract',
      gather(
        ir,
        [...places.values()].map((place) => place + 1),
        found,
      ),
      ir.constant(1),
    );
  });
}

/** The items of a captured array that has nothing but items. */
export function heldItems({ world }: Run, object: object): unknown[] | undefined {
  if (!Array.isArray(object) && !types.isTypedArray(object)) return undefined;
  world.checkStable(object);
  if (!Array.isArray(object)) return Array.from(object as ArrayLike<unknown>);
  const keys = Reflect.ownKeys(object);
  const isList =
    keys.length === object.length + 1 &&
    keys.at(-1) === 'length' &&
    keys.every((key) => 'value' in Object.getOwnPropertyDescriptor(object, key)!);
  return isList ? Array.from(object as unknown[]) : undefined;
}

/** `object[key]`. Undefined if there is no translation. */
export function lookUp(run: Run, object: object, key: Definite): Value | undefined {
  const { ir, world, frame } = run;
  const items = heldItems(run, object);
  if (items) return key.type === 'number' ? pick(ir, items, key.ref) : undefined;
  const prototype = Object.getPrototypeOf(object) as object | null;
  if (prototype !== null && prototype !== Object.prototype) return undefined;
  world.checkStable(object);
  const names = Object.getOwnPropertyNames(object);
  const fields = names.map((name) => Object.getOwnPropertyDescriptor(object, name)!);
  if (!fields.every((field) => 'value' in field)) return undefined;
  const inherited = Object.getOwnPropertyNames(prototype ?? {}).filter(
    (name) => !Object.hasOwn(object, name),
  );
  const asKey = (name: string): unknown => {
    if (key.type === 'boolean') return name === 'true' ? true : name === 'false' ? false : name;
    return key.type === 'number' && String(Number(name)) === name ? Number(name) : name;
  };
  const place = placeOf(ir, [...names, ...inherited].map(asKey), key);
  if (key.type === 'string') {
    frame.handBack(ir.kernel('lessOrEqual', ir.constant(names.length), place));
    // No value stands for an inherited method.
    frame.isPartial = true;
  }
  return pick(
    ir,
    fields.map(({ value }): unknown => value),
    place,
  );
}

export function fieldOfFound(
  { ir, world }: Run,
  { objects, index }: Extract<Value, { type: 'found' }>,
  name: PropertyKey,
): Value | undefined {
  const fields = objects.map((object): PropertyDescriptor => {
    if (object) world.checkStable(object);
    return (object && world.member(object, name)?.descriptor) ?? { value: undefined };
  });
  if (!fields.every((field) => 'value' in field)) return undefined;
  const values = fields.map(({ value }): unknown => value);
  const first = values.find((_, i) => objects[i]);
  // A method that they all have.
  if (typeof first === 'function' && values.every((value, i) => !objects[i] || value === first))
    return { type: 'held', object: first };
  return pick(ir, values, index);
}

export function lookupMethod(
  run: Run,
  receiver: Definite,
  name: string,
  args: readonly Value[],
): Value | undefined {
  const { ir, world } = run;
  if (receiver.type !== 'held' || args.length !== 1) return undefined;
  const { object } = receiver;
  const key = args[0]!;
  const isThere = (place: Ref): Value => boolean(ir.kernel('lessOrEqual', ir.constant(0), place));
  if (types.isMap(object) || types.isSet(object)) {
    world.checkStable(object);
    if (name === 'has') return isThere(placeOf(ir, [...object.keys()], key));
    return name === 'get'
      ? pick(ir, [...object.values()], placeOf(ir, [...object.keys()], key))
      : undefined;
  }
  const items = name === 'includes' || name === 'indexOf' ? heldItems(run, object) : undefined;
  if (!items) return undefined;
  if (name === 'includes') return isThere(placeOf(ir, items, key));
  // Unlike includes, it finds no NaN.
  return number(
    placeOf(
      ir,
      items.map((item) => (Number.isNaN(item) ? {} : item)),
      key,
    ),
  );
}
