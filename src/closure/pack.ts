// Elements on their way between threads. Structured cloning is slow per object and drops classes
// without a word, so uniform objects travel as columns and anything doubtful is refused.

import { types } from 'node:util';
import { recordMaker } from '../core/records.js';
import { describe } from '../core/text.js';

export type Packed =
  | { kind: 'numbers'; values: Float64Array }
  | { kind: 'values'; values: unknown[] }
  | { kind: 'records'; length: number; names: string[]; columns: Packed[] };

/** Its message names the value that a copy would damage. */
export class CannotCross extends Error {}

const MAX_DEPTH = 100;

function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

function contentsOf(value: object): Iterable<unknown> {
  const prototype: unknown = Object.getPrototypeOf(value);
  if (prototype === Object.prototype || prototype === Array.prototype) return Object.values(value);
  if (types.isTypedArray(value)) return [];
  if (Object.keys(value).length === 0) {
    if (prototype === Date.prototype) return [];
    if (prototype === Set.prototype || prototype === Map.prototype) return value as Set<unknown>;
  }
  throw new CannotCross(
    prototype === null ? "an object with no prototype, such as a match's groups" : describe(value),
  );
}

function checkCrossing(value: unknown, depth: number): void {
  if (typeof value === 'function' || typeof value === 'symbol')
    throw new CannotCross(describe(value));
  if (!isObject(value)) return;
  if (depth > MAX_DEPTH) throw new CannotCross('a circular or very deep object');
  for (const item of contentsOf(value)) checkCrossing(item, depth + 1);
}

/** The columns of objects that all have the same properties in the same order. */
function transpose(values: readonly unknown[], names: readonly string[]): unknown[][] | undefined {
  const columns = names.map((): unknown[] => []);
  for (const value of values) {
    if (!isObject(value) || Object.getPrototypeOf(value) !== Object.prototype) return undefined;
    let index = 0;
    let objects = 0;
    for (const name in value) {
      if (name !== names[index]) return undefined;
      const field = (value as Record<string, unknown>)[name];
      // Two nested objects might share a part, which columns would pull apart.
      if (isObject(field) && ++objects > 1) return undefined;
      columns[index++]!.push(field);
    }
    if (index !== names.length) return undefined;
  }
  return columns;
}

/** Takes only what portable functions can make: they have no getters, symbols or classes. */
export function pack(values: readonly unknown[], depth = 0): Packed {
  if (values.every((value) => typeof value === 'number')) {
    return { kind: 'numbers', values: new Float64Array(values) };
  }
  const names = isObject(values[0]) && depth < 4 ? Object.keys(values[0]) : undefined;
  const columns = names && transpose(values, names);
  if (columns) {
    const packed = columns.map((column) => pack(column, depth + 1));
    return { kind: 'records', length: values.length, names, columns: packed };
  }
  for (const value of values) checkCrossing(value, 0);
  return { kind: 'values', values: values as unknown[] };
}

export function unpack(packed: Packed): unknown[] {
  if (packed.kind === 'values') return packed.values;
  if (packed.kind === 'numbers') return Array.from(packed.values);
  const columns = packed.columns.map((column) =>
    column.kind === 'records' ? unpack(column) : column.values,
  );
  const make = recordMaker(packed.names);
  const fields: unknown[] = columns.map(() => null);
  const records: unknown[] = [];
  for (let row = 0; row < packed.length; row++) {
    for (let i = 0; i < columns.length; i++) fields[i] = columns[i]![row];
    records.push(make(fields));
  }
  return records;
}
