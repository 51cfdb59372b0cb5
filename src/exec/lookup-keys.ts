// The keys of a join that is a lookup. Its left side stays on the workers, so only those of its keys
// that could lead to a warning come to the main thread.

import { builtFunction, ofPair } from '../core/built-function.js';
import type { UserFunction } from '../core/graph.js';
import { hasNull, isUnusual, type JoinKeys } from '../core/join-keys.js';
import { KeyMap, isCompound } from '../core/keys.js';

const [LEFT, RIGHT] = [0, 1];

function passing(test: string, constants?: UserFunction['constants']): UserFunction {
  return builtFunction(ofPair(`${test} ? [key] : null`, 'const key = pair.key;'), constants);
}

export class LookupKeys {
  readonly #keys: JoinKeys;
  readonly #countsNulls: boolean;
  readonly #nulls = new KeyMap<unknown, { left: number; right: number }>();
  /** A right key, with no null in it if there is such a one. */
  #usual: unknown;

  constructor(keys: JoinKeys, countsNulls: boolean) {
    this.#keys = keys;
    this.#countsNulls = countsNulls;
  }

  addRight(key: unknown): void {
    this.#keys.noteKind(RIGHT, key);
    if (hasNull(this.#usual)) this.#usual = key ?? this.#usual;
    if (!this.#countsNulls || !hasNull(key)) return;
    if (!this.#nulls.has(key)) this.#nulls.set(key, { left: 0, right: 0 });
    this.#nulls.get(key)!.right++;
  }

  addLeft(key: unknown): void {
    this.#keys.noteKind(LEFT, key);
    const counts = this.#nulls.get(key);
    if (counts) this.#keys.noteNull(key, ++counts.left, counts.right);
  }

  /** A flatMap's function from each left pair to its key, if `addLeft` needs that. */
  selector(): UserFunction {
    const all = passing('true');
    return { ...all, refine: () => this.#narrowed() ?? all };
  }

  #narrowed(): UserFunction | undefined {
    // Only all of the left keys can show that they lack one of several kinds.
    if ([...this.#keys.seen.kinds[RIGHT]!.values()].some(({ size }) => size > 1)) return undefined;
    const usual = this.#usual;
    const wantsNull = this.#nulls.size > 0;
    if (isCompound(usual))
      return passing('isUnusual(key, usual, wantsNull)', { isUnusual, usual, wantsNull });
    const isOther = usual === undefined ? 'false' : `typeof key !== '${typeof usual}'`;
    return passing(`(key == null ? ${wantsNull} : ${isOther})`);
  }
}
