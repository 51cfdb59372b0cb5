// Elements on their way between threads. Structured cloning is slow per object and drops classes
// without a word, so uniform objects travel as columns and anything doubtful is refused.

import { types } from 'node:util';
import { describe } from '../core/text.js';
import { PRIVATE } from '../expr/added-names.js';
import { nameOfPrototype } from './built-ins.js';
import type { Heap } from './heap.js';
import { contentsOf, isObject, isPrivateKey, prototypesOf } from './objects.js';

export type Packed =
  | { kind: 'numbers'; values: Float64Array }
  | {
      kind: 'values';
      values: unknown[];
      /** Where a captured object belongs, by its place in the heap. It arrives as the original. */
      captured: [holder: object, key: string | number, id: number][];
      /** The objects that get a captured class's prototype back. */
      instances: [object: object, id: number][];
    }
  | { kind: 'records'; length: number; names: string[]; columns: Packed[] };

/** Its message names the value that a copy would damage. */
export class CannotCross extends Error {}

const MAX_DEPTH = 100;

export class Packer {
  /** The copies of captured objects, and what stands for them in a message. */
  readonly #ids = new Map<unknown, number>();
  readonly #standIns = new Map<number, object>();
  /** Whether values may have what a portable function cannot make: getters, symbols, hidden properties. */
  readonly #isWary: boolean;

  /** `objects` are the copies of the heap's nodes. */
  constructor({ nodes, watched, owners }: Heap, objects: readonly unknown[], hasImports: boolean) {
    const fields = owners.flatMap(([id, keys]) =>
      keys.map((key): unknown =>
        Reflect.get(
          objects[id] as object,
          (Array.isArray(key) ? objects[key[0]] : key) as PropertyKey,
        ),
      ),
    );
    for (const id of watched) if (!fields.includes(objects[id])) this.#ids.set(objects[id], id);
    this.#isWary =
      hasImports ||
      nodes.some(
        (node) =>
          node.kind === 'symbol' ||
          (node.kind === 'source' &&
            ['Symbol', PRIVATE].some((mark) => node.expression.includes(mark))),
      );
  }

  pack(values: readonly unknown[], depth = 0): Packed {
    if (values.every((value) => typeof value === 'number')) {
      return { kind: 'numbers', values: new Float64Array(values) };
    }
    const names = isObject(values[0]) && depth < 4 ? Object.keys(values[0]) : undefined;
    const columns = names && this.#transpose(values, names);
    if (columns) {
      const packed = columns.map((column) => this.pack(column, depth + 1));
      return { kind: 'records', length: values.length, names, columns: packed };
    }
    const packed: Packed = {
      kind: 'values',
      values: values as unknown[],
      captured: [],
      instances: [],
    };
    for (let i = 0; i < values.length; i++) this.#visit(packed, values, i, 0);
    return packed;
  }

  /** The columns of objects that all have the same properties in the same order. */
  #transpose(values: readonly unknown[], names: readonly string[]): unknown[][] | undefined {
    const columns = names.map((): unknown[] => []);
    const mayBeCaptured = this.#ids.size > 0;
    for (const value of values) {
      if (!isObject(value) || Object.getPrototypeOf(value) !== Object.prototype) return undefined;
      if ((mayBeCaptured && this.#ids.has(value)) || (this.#isWary && !isSimple(value)))
        return undefined;
      let index = 0;
      let objects = 0;
      for (const name in value) {
        if (name !== names[index]) return undefined;
        const field = (value as Record<string, unknown>)[name];
        // Two nested objects might share a part, which columns would pull apart.
        if (isObject(field) && ++objects > 1) return undefined;
        columns[index++]!.push(field);
      }
      if (index !== names.length) return undefined;
    }
    return columns;
  }

  #visit(
    packed: Packed & { kind: 'values' },
    holder: object,
    key: string | number,
    depth: number,
    isCopy = false,
  ): void {
    const value = (holder as Record<string, unknown>)[key];
    if (typeof value === 'symbol') throw new CannotCross(describe(value));
    if (!isObject(value)) return;
    const id = this.#ids.get(value);
    if (id !== undefined) {
      if (isCopy) throw new CannotCross('a Map or Set of captured objects');
      if (!this.#standIns.has(id)) this.#standIns.set(id, {});
      this.#ids.set(this.#standIns.get(id), id);
      Object.defineProperty(holder, key, { value: this.#standIns.get(id) });
      return void packed.captured.push([holder, key, id]);
    }
    if (depth > MAX_DEPTH) throw new CannotCross('a circular or very deep object');
    const prototype = Object.getPrototypeOf(value) as object | null;
    if (types.isTypedArray(value) && nameOfPrototype(prototype!)) return;
    if (typeof value === 'function' || (this.#isWary && !isSimple(value))) throw cannotCross(value);
    if (
      prototype === Array.prototype ||
      prototype === Object.prototype ||
      this.#isInstance(packed, value)
    ) {
      for (const name of Object.keys(value)) this.#visit(packed, value, name, depth + 1);
      return;
    }
    const isCollection =
      prototype === Date.prototype || prototype === Set.prototype || prototype === Map.prototype;
    if (!isCollection || Object.keys(value).length > 0) throw cannotCross(value);
    const contents = contentsOf(value);
    for (let i = 0; i < contents.length; i++) this.#visit(packed, contents, i, depth + 1, true);
  }

  #isInstance(packed: Packed & { kind: 'values' }, value: object): boolean {
    const chain = prototypesOf(value);
    const id = this.#ids.get(chain[0]);
    if (
      id === undefined ||
      chain.some(
        (link) => link !== Object.prototype && (nameOfPrototype(link) || hasPrivateMethods(link)),
      )
    )
      return false;
    return Boolean(packed.instances.push([value, id]));
  }
}

function hasPrivateMethods(prototype: object): boolean {
  return Object.getOwnPropertySymbols(prototype).some(isPrivateKey);
}

/** Whether all its state is in ordinary properties. */
function isSimple(object: object): boolean {
  if (Object.getOwnPropertySymbols(object).length > 0) return false;
  return (
    Array.isArray(object) ||
    Object.values(Object.getOwnPropertyDescriptors(object)).every(
      (field) => field.enumerable && 'value' in field,
    )
  );
}

function cannotCross(value: object): CannotCross {
  return new CannotCross(
    Object.getPrototypeOf(value) === null
      ? "an object with no prototype, such as a match's groups"
      : describe(value),
  );
}
