import { areEqualKeys, hashKey } from './key-hash.js';
import { isCompound } from './keys.js';

/** A power of two. */
const SMALL_KEYS = 1024;

/** Numbers keys from 0 in order of first appearance, comparing them by value. */
export class KeyIndex {
  readonly keys: unknown[] = [];
  readonly #primitives = new Map<unknown, number>();
  /** By hash, or by the next free number after it. */
  readonly #objects = new Map<number, number>();
  /** The ids, plus one, of small whole numbers, for which a Map is slow. */
  #small: Int32Array | undefined;

  idOf(key: unknown): number {
    // A global combine asks for this one key with every element.
    if (key === undefined && this.keys.length === 1 && this.keys[0] === undefined) return 0;
    if (typeof key !== 'number' || (key & (SMALL_KEYS - 1)) !== key) return this.#find(key);
    const ids = (this.#small ??= new Int32Array(SMALL_KEYS));
    return (ids[key & (SMALL_KEYS - 1)] ||= this.#find(key) + 1) - 1;
  }

  /** Undefined for a key that it does not have. */
  knownId(key: unknown): number | undefined {
    return isCompound(key) ? this.#objects.get(this.#placeOf(key)) : this.#primitives.get(key);
  }

  #find(key: unknown): number {
    if (isCompound(key)) return this.#findObject(key);
    let id = this.#primitives.get(key);
    if (id === undefined) this.#primitives.set(key, (id = this.keys.push(key === 0 ? 0 : key) - 1));
    return id;
  }

  #findObject(key: unknown): number {
    const place = this.#placeOf(key);
    let id = this.#objects.get(place);
    if (id === undefined) this.#objects.set(place, (id = this.keys.push(key) - 1));
    return id;
  }

  /** Where an object is, or would be. */
  #placeOf(key: unknown): number {
    // V8 keeps 31 bits without a box.
    let hash = hashKey(key) >> 1;
    for (let id; (id = this.#objects.get(hash)) !== undefined; hash = (hash + 1) | 0)
      if (areEqualKeys(this.keys[id], key)) break;
    return hash;
  }
}
