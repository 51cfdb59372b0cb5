// The keys of a join that is a lookup. Its left side stays on the workers, so only those of its keys
// that could lead to a warning come to the main thread.

import { builtFunction, ofPair } from '../core/built-function.js';
import type { UserFunction } from '../core/graph.js';
import { hasNull, isUnusual, type JoinKeys } from '../core/join-keys.js';
import { KeyMap } from '../core/keys.js';

const [LEFT, RIGHT] = [0, 1];
const PRIMITIVES = ['number', 'string', 'bigint', 'boolean'];

function passing(test: string, constants?: UserFunction['constants']): UserFunction {
  return builtFunction(ofPair(`${test} ? [key] : null`, 'const key = pair.key;'), constants);
}

export class LookupKeys {
  readonly #keys: JoinKeys;
  readonly #countsNulls: boolean;
  readonly #nulls = new KeyMap<unknown, { left: number; right: number }>();

  constructor(keys: JoinKeys, countsNulls: boolean) {
    this.#keys = keys;
    this.#countsNulls = countsNulls;
  }

  addRight(key: unknown): void {
    this.#keys.noteKind(RIGHT, key);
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
    const usual = new Map<string, string>();
    for (const [path, kinds] of this.#keys.seen.kinds[RIGHT]!) {
      // Only all of the left keys can show that they lack one of several kinds.
      if (kinds.size > 1) return undefined;
      for (const kind of kinds.keys()) usual.set(path, kind);
    }
    const wantsNull = this.#nulls.size > 0;
    const kind = usual.get('');
    if (kind !== undefined && !PRIMITIVES.includes(kind))
      return passing('isUnusual(key, usual, wantsNull)', { isUnusual, usual, wantsNull });
    return passing(`(key == null ? ${wantsNull} : ${kind ? `typeof key !== '${kind}'` : false})`);
  }
}
