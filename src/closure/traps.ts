// What stands in a copy for each thing that could not be copied. A task that touches one is dropped.

export class Traps {
  /** What was touched first. The code may have caught the error. */
  touched: string | undefined;
  /** Whether a weak collection's entry for a copied object has been changed. */
  hasChangedWeakly = false;
  /** The new objects that weak collections have entries for. On another thread they would have none. */
  readonly weakKeys = new WeakSet<object>();
  hasWeakKeys = false;
  readonly #global = this.standIn('the global object', true);

  /** These are called by the code that closure/rewrite.ts writes. */
  readonly helpers = {
    trap: (what: string): never => this.#touch(what),
    /** A sloppy function that is called on nothing gets the global object. */
    self: (self: unknown): unknown => (self === globalThis ? this.#global : self),
    alone: (fn: unknown): unknown => fn,
    unpatched: (key: unknown, patched: readonly unknown[]): unknown =>
      Object(key) === key || patched.includes(String(key))
        ? this.#touch('a patched built-in')
        : key,
  };

  standIn(what: string, isObject: boolean): object {
    const touch = (): never => this.#touch(what);
    return new Proxy(isObject ? {} : function () {}, new Proxy({}, { get: () => touch }));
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
