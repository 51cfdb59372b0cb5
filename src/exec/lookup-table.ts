// The small side of a join whose elements are the program's own, and the function that finds each of the other side's pairs in it.

import { builtFunction, ofPair } from '../core/built-function.js';
import type { UserFunction } from '../core/graph.js';
import { encodeKey, isCompound } from '../core/keys.js';
import { WHOLE, needingPair, ofField, ofItem, type Needs } from '../core/needs.js';

/** In this form the planner sees that it is false for a column that may be null. */
const IS_COMPOUND = ['object', 'function', 'symbol']
  .map((type) => `typeof (key ?? 0) === '${type}'`)
  .join(' || ');

const FIND_ANY = `const place = ${IS_COMPOUND} ? compounds.get(encodeKey(key)) : places.get(key);`;

export class LookupTable {
  readonly #places = new Map<unknown, number>();
  /** By their encoding. */
  readonly #compounds = new Map<unknown, number>();
  readonly #groups: unknown[][] = [];
  /** What a pair with no match gives. */
  readonly #unmatched: string;
  readonly #side: number;

  /** `side` is that of its values. */
  constructor(side: number, keepsUnmatched: boolean) {
    this.#side = side;
    this.#unmatched = keepsUnmatched ? `[${this.#row('null')}]` : 'null';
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
    return { ...general, needs, refine: () => ({ ...this.#fromValues(), needs }) };
  }

  /** A kernel can emit no list, but it can pick one value from a list. */
  #fromValues(): UserFunction {
    const values = this.#groups.flatMap((group) => group);
    const joined = this.#row('values[row]');
    if (this.#compounds.size === 0 && values.length === this.#groups.length)
      return this.#build(
        // Encoding refuses what cannot be a key.
        `if (${IS_COMPOUND}) encodeKey(key); const place = places.get(key), row = place;`,
        `[${joined}]`,
        { values },
      );
    const starts = [0];
    for (const { length } of this.#groups) starts.push(starts.at(-1)! + length);
    return this.#build(
      `${FIND_ANY} const matches = [];
      for (let row = starts[place ?? 0]; place !== undefined && row < starts[place + 1]; row++) matches.push(${joined});`,
      'matches',
      { values, starts, compounds: this.#compounds },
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
