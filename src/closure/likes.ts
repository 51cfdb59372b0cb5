// Plain data in bulk. Code does the same with every record of a large table, so the tracer follows one
// record of each form, and what it finds holds for all that are like it.

import { types } from 'node:util';
import { isObject, partsOf } from './objects.js';

/** Fewer objects than this are followed one by one. */
export const FEWEST_ALIKE = 256;

/** An array's, or else a record's names. Undefined unless it is plain, and holds no function, symbol or getter. */
export function formOf(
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
  readonly #isKnown: (object: object) => boolean;

  /** An object that `isKnown` has been followed already, and so cannot come to stand for others. */
  constructor(isKnown: (object: object) => boolean) {
    this.#isKnown = isKnown;
  }

  /**
   * Of the values that `owner` has under a key, or without one as its items: those to follow. `weigh` hears of
   * each of the rest, once.
   */
  among(
    owner: object,
    key: PropertyKey | undefined,
    values: () => Iterable<unknown>,
    weigh: (value: unknown) => void,
  ): unknown[] {
    const known = this.#followed.get(owner) ?? new Map<PropertyKey | undefined, unknown[]>();
    if (!known.has(key)) this.#followed.set(owner, known.set(key, this.#group(values(), weigh)));
    return known.get(key)!;
  }

  #group(values: Iterable<unknown>, weigh: (value: unknown) => void): unknown[] {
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
      const isNew = isObject(value) && !this.#isKnown(value) && !this.groups.has(value);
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
