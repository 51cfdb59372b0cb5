import { types } from 'node:util';
import { InvalidElement } from './errors.js';
import { describe } from './text.js';

const MAX_DEPTH = 100;

/** Also true for an object from another realm, or with no prototype. */
export function isPlainObject(value: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

function refuse(key: unknown): never {
  throw new InvalidElement(
    `a key cannot be or hold ${describe(key)}. Use numbers, strings, bigints, booleans, null, ` +
      'Dates, byte arrays, or arrays and plain objects of those.',
  );
}

/** Text that is the same exactly when two keys are equal. */
export function encodeKey(key: unknown, depth = 0): string {
  if (typeof key === 'string') return `s${key.length}:${key}`;
  if (typeof key === 'number') return `n${key};`;
  if (typeof key === 'bigint') return `i${key};`;
  if (typeof key === 'boolean' || key === null || key === undefined) return `c${String(key)};`;
  if (typeof key !== 'object') refuse(key);
  if (depth > MAX_DEPTH) {
    throw new InvalidElement(`a key holds itself, or is nested over ${MAX_DEPTH} deep.`);
  }
  if (Array.isArray(key))
    return `[${Array.from(key, (item) => encodeKey(item, depth + 1)).join('')}]`;
  if (types.isDate(key)) return `d${key.getTime()};`;
  if (types.isUint8Array(key)) return `b${Buffer.from(key).toString('base64')};`;
  if (!isPlainObject(key)) refuse(key);
  let text = '{';
  for (const name of Object.keys(key).sort()) {
    text += encodeKey(name, depth) + encodeKey(Reflect.get(key, name), depth + 1);
  }
  return `${text}}`;
}

/** A map whose keys are equal by value. It iterates in order of insertion. */
export class KeyMap<K, V> extends Map<K, V> {
  /** The first of the equal objects stands for them all. */
  readonly #objects = new Map<string, K>();

  override get(key: K): V | undefined {
    return super.get(this.#canonical(key));
  }

  override has(key: K): boolean {
    return super.has(this.#canonical(key));
  }

  override set(key: K, value: V): this {
    if (!isCompound(key)) return super.set(key, value);
    const text = encodeKey(key);
    const canonical = this.#objects.get(text) ?? key;
    this.#objects.set(text, canonical);
    return super.set(canonical, value);
  }

  override delete(key: K): boolean {
    if (!isCompound(key)) return super.delete(key);
    const text = encodeKey(key);
    const canonical = this.#objects.get(text) ?? key;
    this.#objects.delete(text);
    return super.delete(canonical);
  }

  #canonical(key: K): K {
    return isCompound(key) ? (this.#objects.get(encodeKey(key)) ?? key) : key;
  }
}

export function isCompound(key: unknown): boolean {
  if (typeof key === 'function' || typeof key === 'symbol') refuse(key);
  return typeof key === 'object' && key !== null;
}
