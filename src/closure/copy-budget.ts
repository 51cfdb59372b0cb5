// How much captured data a stage may copy. Tracing and describing data takes many times its size,
// and V8 ends the process when its heap is full.

import { types } from 'node:util';
import { MIB, heapCapacity, heapUsed } from '../core/memory.js';

/** What planning and sending take at their peak, in bytes. */
const COSTS = { object: 2500, like: 600, item: 200, character: 4 };

const PRIMITIVES_PER_RECORD = 5;

/** Garbage counts as used, and must not keep a small table from the workers. */
const LEAST_BYTES = 8 * MIB;

/** Bytes that copying may take now. */
export function copyRoom(): number {
  return Math.max(heapCapacity() * 0.75 - heapUsed(), LEAST_BYTES);
}

/** Of one value, without what it holds. */
export function costOf(value: unknown): number {
  if (typeof value === 'string') return value.length * COSTS.character;
  return typeof value === 'object' && value !== null ? COSTS.object : 0;
}

/** The same for a value of a table, which is not followed by itself. */
export function costOfLike(value: unknown): number {
  return typeof value === 'object' && value !== null ? COSTS.like : costOf(value);
}

/** The work of planning with a collection, as a number of records. It looks at no more than one item. */
export function weightOf(object: object): number {
  const isKeyed = types.isMap(object) || types.isSet(object);
  if (!isKeyed && !Array.isArray(object)) return 0;
  const first: unknown = isKeyed
    ? object.values().next().value
    : Object.getOwnPropertyDescriptor(object, 0)?.value;
  return (
    (isKeyed ? object.size : object.length) / (Object(first) === first ? 1 : PRIMITIVES_PER_RECORD)
  );
}

/** Of listing what a collection holds. */
export function costOfItems(object: object): number {
  if (Array.isArray(object) || types.isTypedArray(object)) return object.length * COSTS.item;
  if (types.isSet(object)) return object.size * COSTS.item;
  return types.isMap(object) ? object.size * 2 * COSTS.item : 0;
}

export function costOfKeys(count: number): number {
  return count * 2 * COSTS.item;
}
