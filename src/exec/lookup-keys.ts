// The keys of a join that is a lookup. Its large side stays on the workers, so only those of its keys
// that could lead to a warning come to the main thread.

import { builtFunction, ofPair } from '../core/built-function.js';
import type { UserFunction } from '../core/graph.js';
import { hasNull, isUnusual, type JoinKeys } from '../core/join-keys.js';
import { KeyMap, isCompound } from '../core/keys.js';

function passing(test: string, constants?: UserFunction['constants']): UserFunction {
  return builtFunction(ofPair(`${test} ? [key] : null`, 'const key = pair.key;'), constants);
}

export class LookupKeys {
  readonly #keys: JoinKeys;
  readonly #small: number;
  readonly #countsNulls: boolean;
  readonly #nulls = new KeyMap<unknown, [left: number, right: number]>();
  /** A key of the small side, with no null in it if there is such a one. */
  #usual: unknown;

  constructor(keys: JoinKeys, small: number, countsNulls: boolean) {
    this.#small = small;
    this.#keys = keys;
    this.#countsNulls = countsNulls;
  }

  addSmall(key: unknown): void {
    this.#keys.noteKind(this.#small, key);
    if (hasNull(this.#usual)) this.#usual = key ?? this.#usual;
    if (!this.#countsNulls || !hasNull(key)) return;
    if (!this.#nulls.has(key)) this.#nulls.set(key, [0, 0]);
    this.#nulls.get(key)![this.#small]!++;
  }

  addLarge(key: unknown): void {
    this.#keys.noteKind(1 - this.#small, key);
    const counts = this.#nulls.get(key);
    if (!counts) return;
    counts[1 - this.#small]!++;
    this.#keys.noteNull(key, ...counts);
  }

  /** A flatMap's function from each pair of the large side to its key, if `addLarge` needs that. */
  selector(): UserFunction {
    const all = passing('true');
    return { ...all, refine: () => this.#narrowed() ?? all };
  }

  #narrowed(): UserFunction | undefined {
    // Only all of the large side's keys can show that they lack one of several kinds.
    if ([...this.#keys.seen.kinds[this.#small]!.values()].some(({ size }) => size > 1))
      return undefined;
    const usual = this.#usual;
    const wantsNull = this.#nulls.size > 0;
    if (isCompound(usual))
      return passing('isUnusual(key, usual, wantsNull)', { isUnusual, usual, wantsNull });
    const isOther = usual === undefined ? 'false' : `typeof key !== '${typeof usual}'`;
    return passing(`(key == null ? ${wantsNull} : ${isOther})`);
  }
}
