// The small side of a join, and the function that finds each of the other side's pairs in it.

import { types } from 'node:util';
import { builtFunction, ofPair } from '../core/built-function.js';
import type { UserFunction } from '../core/graph.js';
import { encodeKey, isCompound } from '../core/keys.js';
import { WHOLE, needingPair, ofField, ofItem, type Needs } from '../core/needs.js';

/** Each column costs planning time, whether or not a step reads it. */
const MOST_COLUMNS = 64;

/** In this form the planner sees that it is false for a column that may be null. */
const IS_COMPOUND = ['object', 'function', 'symbol']
  .map((type) => `typeof (key ?? 0) === '${type}'`)
  .join(' || ');

const FIND_ANY = `const place = ${IS_COMPOUND} ? compounds.get(encodeKey(key)) : places.get(key);`;

/** The names of its properties, if a literal can make its like. */
function fieldsOf(value: unknown): string[] | undefined {
  if (typeof value !== 'object' || value === null || types.isProxy(value)) return undefined;
  if (Object.getPrototypeOf(value) !== Object.prototype || !Object.isExtensible(value))
    return undefined;
  const names = Reflect.ownKeys(value);
  const isOrdinary = (name: PropertyKey): boolean => {
    const { writable, enumerable } = Object.getOwnPropertyDescriptor(value, name)!;
    return (
      typeof name === 'string' && name !== '__proto__' && writable === true && enumerable === true
    );
  };
  return names.every(isOrdinary) ? (names as string[]) : undefined;
}

/** Those of the first, if all have them. */
function commonFields(values: readonly unknown[]): string[] | undefined {
  const names = fieldsOf(values[0]);
  const isAlike = (value: unknown): boolean => {
    const own = fieldsOf(value);
    return own?.length === names!.length && own.every((name, i) => name === names![i]);
  };
  return names && names.length <= MOST_COLUMNS && values.every(isAlike) ? names : undefined;
}

export class LookupTable {
  readonly #places = new Map<unknown, number>();
  /** By their encoding. */
  readonly #compounds = new Map<unknown, number>();
  readonly #groups: unknown[][] = [];
  /** What a pair with no match gives. */
  readonly #unmatched: string;
  readonly #mayCopy: boolean;
  readonly #side: number;

  /** `side` is that of its values. `mayCopy` says that they are not objects which the program holds. */
  constructor(side: number, keepsUnmatched: boolean, mayCopy: boolean) {
    this.#side = side;
    this.#unmatched = keepsUnmatched ? `[${this.#row('null')}]` : 'null';
    this.#mayCopy = mayCopy;
  }

  add(key: unknown, value: unknown): void {
    const [places, name] = isCompound(key)
      ? [this.#compounds, encodeKey(key)]
      : [this.#places, key];
    if (!places.has(name)) places.set(name, this.#groups.push([]) - 1);
    this.#groups[places.get(name)!]!.push(value);
  }

  /** A flatMap's function, which is right whatever is added later. */
  finder(): UserFunction {
    const general = this.#build(FIND_ANY, `groups[place].map((found) => (${this.#row('found')}))`, {
      compounds: this.#compounds,
      groups: this.#groups,
    });
    const needs = (rows: Needs): Needs =>
      needingPair(WHOLE, ofItem(ofField(ofItem(rows), 'value'), 1 - this.#side));
    return { ...general, needs, refine: () => ({ ...this.#fromColumns(), needs }) };
  }

  /**
   * Columns are far cheaper to copy to a worker than rows are. A kernel can emit no captured object
   * and no list, but it can fill one record from them.
   */
  #fromColumns(): UserFunction {
    const values = this.#groups.flatMap((group) => group);
    const columns: Record<string, unknown[]> = {};
    const read = (column: unknown[], i = 0): string => (
      (columns[`column${i}`] = column),
      `column${i}[row]`
    );
    const field = (name: string, i: number): string =>
      `${JSON.stringify(name)}: ${read(
        values.map((row): unknown => Reflect.get(row as object, name)),
        i,
      )}`;
    const names = this.#mayCopy ? commonFields(values) : undefined;
    const found = names ? `{ ${names.map(field).join(', ')} }` : read(values);
    if (this.#compounds.size === 0 && values.length === this.#groups.length)
      return this.#build(
        // Encoding refuses what cannot be a key.
        `if (${IS_COMPOUND}) encodeKey(key); const place = places.get(key), row = place;`,
        `[${this.#row(found)}]`,
        columns,
      );
    const starts = [0];
    for (const { length } of this.#groups) starts.push(starts.at(-1)! + length);
    return this.#build(
      `${FIND_ANY} const matches = [];
      for (let row = starts[place ?? 0]; place !== undefined && row < starts[place + 1]; row++) matches.push(${this.#row(found)});`,
      'matches',
      { ...columns, starts, compounds: this.#compounds },
    );
  }

  #row(found: string): string {
    return `{ key, value: [${this.#side === 0 ? `${found}, pair.value` : `pair.value, ${found}`}] }`;
  }

  #build(finding: string, matches: string, constants: Record<string, unknown>): UserFunction {
    return builtFunction(
      ofPair(
        `place === undefined ? ${this.#unmatched} : ${matches}`,
        `const key = pair.key === 0 ? 0 : pair.key; ${finding}`,
      ),
      { places: this.#places, encodeKey, ...constants },
    );
  }
}
