import { InvalidElement } from './errors.js';
import { describe } from './text.js';

/** A key and a value. Any plain `{ key, value }` is one. */
export interface KV<K, V> {
  key: K;
  value: V;
}

export const KV = Object.freeze({
  of: <K, V>(key: K, value: V): KV<K, V> => ({ key, value }),
});

export function isPair(element: unknown): element is KV<unknown, unknown> {
  return typeof element === 'object' && element !== null && 'key' in element && 'value' in element;
}

export function asPair(element: unknown): KV<unknown, unknown> {
  if (isPair(element)) return element;
  throw new InvalidElement(
    `it takes { key, value } pairs, but got ${describe(element)}. Map the elements to pairs first.`,
  );
}
