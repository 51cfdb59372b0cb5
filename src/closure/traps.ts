// What stands in a copy for each thing that could not be copied. A task that touches one is dropped.

import { types } from 'node:util';
import { ADDED } from '../expr/added-names.js';

/** What `typeof` and `Array.isArray` can tell without touching it. */
export type TrapLike = 'object' | 'array' | 'function';

/** V8 quotes code in some messages, and so does `assert`. A copy's code is not the original's. */
function quotesCode(error: unknown): boolean {
  if (!types.isNativeError(error)) return false;
  if (error.name === 'AssertionError') return / == true$|falsy value/.test(error.message);
  return (
    error.name === 'TypeError' &&
    (error.message.includes(ADDED) || /\w\.value\b/.test(error.message))
  );
}

export class Traps {
  /** What was touched first. The code may have caught the error. */
  touched: string | undefined;
  /** Whether a weak collection's entry for a copied object has been changed. */
  hasChangedWeakly = false;
  /** The new objects that weak collections have entries for. On another thread they would have none. */
  readonly weakKeys = new WeakSet<object>();
  hasWeakKeys = false;
  readonly #standIns = new WeakSet<object>();
  readonly #global = this.standIn('the global object');

  /** These are called by the code that closure/rewrite.ts writes. */
  readonly helpers = {
    trap: (what: string): never => this.#touch(what),
    /** A sloppy function that is called on nothing gets the global object. */
    self: (self: unknown): unknown => (self === globalThis ? this.#global : self),
    alone: (fn: unknown): unknown => fn,
    caught: (error: unknown): unknown =>
      quotesCode(error) ? this.#touch('an error that quotes its code') : error,
    unpatched: (key: unknown, patched: readonly unknown[]): unknown =>
      Object(key) === key || patched.includes(String(key))
        ? this.#touch('a patched built-in')
        : key,
  };

  standIn(what: string, like: TrapLike = 'object'): object {
    const touch = (): never => this.#touch(what);
    const target = like === 'function' ? function () {} : like === 'array' ? [] : {};
    const trap = new Proxy(target, new Proxy({}, { get: () => touch }));
    this.#standIns.add(trap);
    return trap;
  }

  /** For the tests of `util.types`, which look past a Proxy's handler. */
  guardTest(test: (value: unknown) => boolean): (value: unknown) => boolean {
    return (value) =>
      test(this.#standIns.has(value as object) ? Reflect.ownKeys(value as object) : value);
  }

  /** Makes a WeakMap or a WeakSet report its changes. `mustStay` tells the keys whose entries are compared. */
  watchWeak(
    collection: WeakMap<object, unknown> | WeakSet<object>,
    mustStay: (key: object) => boolean,
  ): void {
    const entryOf = (key: object): unknown[] => [
      collection.has(key),
      'get' in collection && collection.get(key),
    ];
    for (const name of ['set', 'add', 'delete'].filter((method) => method in collection)) {
      const method = Reflect.get(collection, name) as (key: object, value: unknown) => unknown;
      const value = (key: object, held: unknown): unknown => {
        const before = entryOf(key);
        const result = method.call(collection, key, held);
        if (mustStay(key))
          this.hasChangedWeakly ||= entryOf(key).some((part, i) => !Object.is(part, before[i]));
        else if (name !== 'delete') this.hasWeakKeys = Boolean(this.weakKeys.add(key));
        return result;
      };
      Object.defineProperty(collection, name, { value });
    }
  }

  #touch(what: string): never {
    this.touched ??= what;
    throw new Error(`Only the main thread has ${what}.`);
  }
}
