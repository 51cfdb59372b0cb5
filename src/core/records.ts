import { compileFunction } from 'node:vm';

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
