// Plain data in bulk. Code does the same with every record of a large table, so the tracer follows one
// record of each form, and what it finds holds for all that are like it.

import { types } from 'node:util';
import { isObject, partsOf, type Parts } from './objects.js';
import type { Reach } from './reach.js';

/** In place of a key, for all that a table holds. */
const WHOLE = Symbol('whole');

/** Fewer objects than this are followed one by one. */
const FEWEST_ALIKE = 256;

/** An array's, or else a record's names. Undefined unless it is plain, and holds no function, symbol or getter. */
function formOf(
  object: object,
  like: readonly string[] = [],
): readonly string[] | 'array' | undefined {
  if (types.isProxy(object)) return undefined;
  const prototype: unknown = Object.getPrototypeOf(object);
  const isData = (value: unknown): boolean =>
    typeof value !== 'function' && typeof value !== 'symbol';
  if (prototype === Array.prototype && Array.isArray(object)) {
    const { contents, keys } = partsOf(object);
    return keys.length === 0 && contents.every(isData) ? 'array' : undefined;
  }
  if (prototype !== Object.prototype) return undefined;
  const names = Reflect.ownKeys(object);
  let isLike = names.length === like.length;
  for (let i = 0; i < names.length; i++) {
    const field = Object.getOwnPropertyDescriptor(object, names[i]!)!;
    if (
      typeof names[i] === 'symbol' ||
      !field.enumerable ||
      !('value' in field) ||
      !isData(field.value)
    )
      return undefined;
    isLike &&= names[i] === like[i];
  }
  return isLike ? like : (names as string[]);
}

/** Whether it is primitives, in records and arrays that are not nested deeply. */
export function isPlainData(value: unknown, depth = 8): boolean {
  if (!isObject(value)) return typeof value !== 'symbol';
  return (
    depth > 0 &&
    formOf(value) !== undefined &&
    Object.values(value).every((part) => isPlainData(part, depth - 1))
  );
}

export class Likes {
  /** By the object that is followed: the others that it stands for. */
  readonly groups = new Map<object, object[]>();
  readonly #followed = new Map<object, Map<PropertyKey | undefined, unknown[]>>();
  readonly #reach: Reach;
  readonly #weigh: (value: unknown) => void;

  /** `weigh` hears once of each value that is not followed. */
  constructor(reach: Reach, weigh: (value: unknown) => void) {
    this.#reach = reach;
    this.#weigh = weigh;
  }

  /** Of what a large collection or a large plain object holds: the values to follow. Undefined for any other. */
  ofTable(table: object, { contents, keys }: Parts): unknown[] | undefined {
    if (contents.length + keys.length < FEWEST_ALIKE) return undefined;
    const isKnown = this.#followed.get(table)?.has(WHOLE);
    if (!isKnown && keys.length > 0 && formOf(table) === undefined) return undefined;
    this.#reach.tables.add(table);
    return this.#among(table, WHOLE, () => (keys.length === 0 ? contents : Object.values(table)));
  }

  /** Of what the objects that this one stands for have under a key, or without one under any: the values to follow. */
  under(object: object, key: PropertyKey | undefined): unknown[] {
    const likes = this.groups.get(object);
    if (!likes) return [];
    return this.#among(object, key, () =>
      key === undefined
        ? likes.flatMap((like): unknown[] => Object.values(like))
        : likes.map((like): unknown => Reflect.get(like, key)),
    );
  }

  /** What was read of an object was read of those that it stands for. */
  addToReach(): void {
    const { read, names, plain } = this.#reach;
    for (const [object, likes] of this.groups) {
      const keys = Array.isArray(object) && read.has(object) ? 'all' : read.get(object);
      for (const like of likes) {
        const own = read.get(like);
        if (keys && own)
          read.set(like, keys === 'all' || own === 'all' ? 'all' : new Set([...keys, ...own]));
        else if (keys) read.set(like, keys);
        if (names.has(like)) continue;
        plain.add(like);
        names.set(like, names.get(object)!);
      }
    }
  }

  #among(owner: object, key: PropertyKey | undefined, values: () => Iterable<unknown>): unknown[] {
    const known = this.#followed.get(owner) ?? new Map<PropertyKey | undefined, unknown[]>();
    if (!known.has(key)) this.#followed.set(owner, known.set(key, this.#group(values())));
    return known.get(key)!;
  }

  #group(values: Iterable<unknown>): unknown[] {
    const weigh = this.#weigh;
    const followed: unknown[] = [];
    const byForm = new Map<string, object[]>();
    let last: { form: ReturnType<typeof formOf>; others?: object[] | undefined } = {
      form: undefined,
    };
    for (const value of values) {
      if (!isObject(value) && typeof value !== 'symbol') {
        weigh(value);
        continue;
      }
      // One that has been followed already cannot come to stand for others.
      const isNew = isObject(value) && !this.#reach.names.has(value) && !this.groups.has(value);
      const form = isNew
        ? formOf(value, typeof last.form === 'object' ? last.form : undefined)
        : undefined;
      if (form && form !== last.form) last = { form, others: byForm.get(JSON.stringify(form)) };
      if (form && last.others) {
        last.others.push(value as object);
        weigh(value);
        continue;
      }
      followed.push(value);
      if (!form) continue;
      byForm.set(JSON.stringify(form), (last.others = []));
      this.groups.set(value as object, last.others);
    }
    return followed;
  }
}
