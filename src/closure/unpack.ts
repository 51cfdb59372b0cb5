// Packed elements back to objects, each when it is due, so that most never outlive a minor collection.

import { compileFunction } from 'node:vm';
import { propertySource } from '../core/records.js';
import type { Packed } from './pack.js';

/** An array is one. Each place is to be read once. */
export interface Sequence {
  length: number;
  at(index: number): unknown;
}

type Column = ArrayLike<unknown>;
type Maker = (columns: Column[], row: number) => unknown;

const MOST_MAKERS = 64;

export class Unpacker {
  readonly #originals: readonly unknown[];
  /** By their source. */
  readonly #makers = new Map<string, Maker>();

  /** `originals` are what the heap's nodes are copies of. */
  constructor(originals: readonly unknown[]) {
    this.#originals = originals;
  }

  unpack(packed: Packed): Sequence {
    const columns: Column[] = [];
    const source = this.#sourceOf(packed, columns);
    if (packed.kind !== 'records') return packed.values;
    if (this.#makers.size > MOST_MAKERS) this.#makers.clear();
    const make =
      this.#makers.get(source) ??
      (compileFunction(`return ${source};`, ['columns', 'row']) as Maker);
    this.#makers.set(source, make);
    return { length: packed.length, at: (row) => make(columns, row) };
  }

  /** An expression for one row. It holds quoted property names, and nothing else of the user's. */
  #sourceOf(packed: Packed, columns: Column[]): string {
    if (packed.kind === 'records') {
      const fields = packed.names.map(
        (name, i) => `${propertySource(name)}: ${this.#sourceOf(packed.columns[i]!, columns)}`,
      );
      return `{ ${fields.join(', ')} }`;
    }
    if (packed.kind === 'values') {
      for (const [holder, key, id] of packed.captured)
        Object.defineProperty(holder, key, { value: this.#originals[id] });
      for (const [object, id] of packed.instances)
        Object.setPrototypeOf(object, this.#originals[id] as object);
    }
    return `columns[${columns.push(packed.values) - 1}][row]`;
  }
}
