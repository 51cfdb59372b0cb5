// How much captured data a stage may copy. Tracing and describing data takes many times its size,
// and V8 ends the process when its heap is full.

import { types } from 'node:util';
import { MIB, heapCapacity, heapUsed } from '../core/memory.js';

/** What planning and sending take at their peak, in bytes. */
const COSTS = { object: 2500, item: 200, character: 4 };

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

/** Of listing what a collection holds. */
export function costOfItems(object: object): number {
  if (Array.isArray(object) || types.isTypedArray(object)) return object.length * COSTS.item;
  if (types.isSet(object)) return object.size * COSTS.item;
  return types.isMap(object) ? object.size * 2 * COSTS.item : 0;
}

export function costOfKeys(count: number): number {
  return count * 2 * COSTS.item;
}
