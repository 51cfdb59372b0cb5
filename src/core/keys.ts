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
function encode(key: unknown, depth: number): string {
  if (typeof key === 'string') return `s${key.length}:${key}`;
  if (typeof key === 'number') return `n${key};`;
  if (typeof key === 'bigint') return `i${key};`;
  if (typeof key === 'boolean' || key === null || key === undefined) return `c${String(key)};`;
  if (typeof key !== 'object') refuse(key);
  if (depth > MAX_DEPTH) {
    throw new InvalidElement(`a key holds itself, or is nested over ${MAX_DEPTH} deep.`);
  }
  if (Array.isArray(key)) return `[${Array.from(key, (item) => encode(item, depth + 1)).join('')}]`;
  if (types.isDate(key)) return `d${key.getTime()};`;
  if (types.isUint8Array(key)) return `b${Buffer.from(key).toString('base64')};`;
  if (!isPlainObject(key)) refuse(key);
  let text = '{';
  for (const name of Object.keys(key).sort()) {
    text += encode(name, depth) + encode(Reflect.get(key, name), depth + 1);
  }
  return `${text}}`;
}

/** Numbers keys from 0 in order of first appearance, comparing them by value. */
export class KeyIndex {
  readonly keys: unknown[] = [];
  readonly #primitives = new Map<unknown, number>();
  readonly #objects = new Map<unknown, number>();

  idOf(key: unknown): number {
    if (typeof key === 'function' || typeof key === 'symbol') refuse(key);
    const isObject = typeof key === 'object' && key !== null;
    const ids = isObject ? this.#objects : this.#primitives;
    const lookup = isObject ? encode(key, 0) : key;
    let id = ids.get(lookup);
    if (id === undefined) {
      id = this.keys.push(key === 0 ? 0 : key) - 1;
      ids.set(lookup, id);
    }
    return id;
  }
}
