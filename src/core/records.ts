import { compileFunction } from 'node:vm';
import type { Cells } from './tables.js';

/** Source text that names a property of an object literal, whatever characters the name holds. */
export function propertySource(name: string): string {
  // Unless it is computed, this one name sets the prototype.
  return name === '__proto__' ? '["__proto__"]' : JSON.stringify(name);
}

/** A function that makes plain objects with these properties. A literal is the fastest way. */
export function recordMaker(names: readonly string[]): (values: ArrayLike<unknown>) => object {
  const properties = names.map((name, i) => `${propertySource(name)}: values[${i}]`);
  return compileFunction(`return { ${properties.join(', ')} };`, ['values']) as (
    values: ArrayLike<unknown>,
  ) => object;
}

/** An object puts names that are integers first. */
export function inPropertyOrder(names: readonly string[]): string[] {
  return Object.keys(Object.fromEntries(names.map((name) => [name, 0])));
}

/** A function that makes one row of these cells. */
export function rowsOf({ names, columns }: Cells): (row: number) => object {
  const make = recordMaker(names);
  const values: unknown[] = names.map(() => null);
  return (row) => {
    for (let i = 0; i < columns.length; i++) values[i] = columns[i]![row];
    return make(values);
  };
}
