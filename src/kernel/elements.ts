// Makes JavaScript elements from a batch's vectors, for the rows that leave WebAssembly.

import { compileFunction } from 'node:vm';
import { propertySource } from '../core/records.js';
import type { Value } from '../expr/values.js';
import type { Address } from '../wasm/abi.js';
import type { Views } from '../wasm/machine.js';
import type { Vectors } from './vectors.js';

export type ElementMaker = (views: Views, row: number) => unknown;

type StringReader = (lane: Address) => string;

/** The generated code holds addresses and quoted property names, and nothing else of the user's. */
export function elementMaker(value: Value, vectors: Vectors, stringAt: StringReader): ElementMaker {
  const names = new Map<Value, string>();
  const lane = (ref: number): string => `${vectors.address(ref)} + (row << 3)`;
  const flag = (ref: number): string => `i32[${vectors.address(ref) >> 2} + (row << 1)] !== 0`;
  const statements: string[] = [];

  const build = (part: Value): string => {
    switch (part.type) {
      case 'null':
      case 'undefined':
        return part.type;
      case 'number':
        return `f64[${vectors.address(part.ref) >> 3} + row]`;
      case 'boolean':
        return flag(part.ref);
      case 'string':
        return `stringAt(${lane(part.ref)})`;
      case 'bigint':
        return `BigInt(stringAt(${lane(part.ref)}))`;
      case 'either':
        return `${flag(part.test)} ? ${nameOf(part.yes)} : ${nameOf(part.no)}`;
      case 'array':
        return `[${part.items.map(nameOf).join(', ')}]`;
      case 'record': {
        const fields = [...part.fields].map(
          ([key, field]) => `${propertySource(key)}: ${nameOf(field)}`,
        );
        return `{ ${fields.join(', ')} }`;
      }
    }
  };

  // Each compound part is made once, so that an object used twice stays one object.
  const nameOf = (part: Value): string => {
    if (!('test' in part || 'items' in part || 'fields' in part)) return build(part);
    if (!names.has(part)) {
      const source = build(part);
      names.set(part, `part${names.size}`);
      statements.push(`const ${names.get(part)} = ${source};`);
    }
    return names.get(part)!;
  };

  const result = nameOf(value);
  const body = `return ({ f64, i32 }, row) => { ${statements.join('\n')} return ${result}; };`;
  return compileFunction(body, ['stringAt'])(stringAt) as ElementMaker;
}
