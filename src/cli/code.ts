// Generated functions over rows. Names enter their source only as string literals.

import { builtFunction } from '../core/built-function.js';
import { propertySource } from '../core/records.js';
import type { Row } from './rows.js';
import { numberIn } from './text-numbers.js';

/** The parameter of every generated function, which expressions may name too. */
export const ROW = '$';

/** `constants` and `numberIn` are the other names that the code may use. */
export function rowFunction<Out>(
  code: string,
  constants: Record<string, unknown> = {},
): (row: Row) => Out {
  const source = `function (${ROW}) { "use strict"; return (${code}); }`;
  const { fn } = builtFunction(source, { numberIn, ...constants });
  return fn as (row: Row) => Out;
}

export function cellCode(name: string, isSampled = false): string {
  const key = JSON.stringify(name);
  if (!isSampled) return `${ROW}[${key}]`;
  // A row that lacks "constructor" still inherits one.
  return name in Object.prototype
    ? `(Object.hasOwn(${ROW}, ${key}) ? ${ROW}[${key}] : null)`
    : `(${ROW}[${key}] ?? null)`;
}

export function recordCode(entries: readonly { name: string; code: string }[]): string {
  return `{ ${entries.map(({ name, code }) => `${propertySource(name)}: ${code}`).join(', ')} }`;
}
