// Makes JavaScript elements from a batch's vectors, for the rows that leave WebAssembly.

import { compileFunction } from 'node:vm';
import { propertySource } from '../core/records.js';
import { cutText, type Splitter } from '../expr/splitters.js';
import { number, type Value } from '../expr/values.js';
import type { Address } from '../wasm/abi.js';
import type { Views } from '../wasm/machine.js';
import type { Vectors } from './vectors.js';

/** `token` counts only for a value that has a lane per token. */
export type ElementMaker = (views: Views, row: number, token: number) => unknown;

type StringReader = (lane: Address) => string;

/** The generated code holds addresses and quoted property names, and nothing else of the user's. */
export function elementMaker(value: Value, vectors: Vectors, stringAt: StringReader): ElementMaker {
  const names = new Map<Value, string>();
  const splitters: Splitter[] = [];
  const place = (ref: number): string => (vectors.tokensOf(ref) ? 'token' : 'row');
  const lane = (ref: number): string => `${vectors.address(ref)} + (${place(ref)} << 3)`;
  const flag = (ref: number): string =>
    `i32[${vectors.address(ref) >> 2} + (${place(ref)} << 1)] !== 0`;
  const statements: string[] = [];

  const build = (part: Value): string => {
    switch (part.type) {
      case 'null':
      case 'undefined':
        return part.type;
      case 'number':
        return `f64[${vectors.address(part.ref) >> 3} + ${place(part.ref)}]`;
      case 'boolean':
        return flag(part.ref);
      case 'string':
        return `stringAt(${lane(part.ref)})`;
      case 'bigint':
        return `BigInt(stringAt(${lane(part.ref)}))`;
      case 'date':
        return `new Date(${build(number(part.time))})`;
      case 'pieces':
        return `cut(stringAt(${lane(part.text)}), ${splitters.push(part.splitter) - 1})`;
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
      default:
        throw new Error(`A value of type ${part.type} cannot be an element.`);
    }
  };

  // Each compound part is made once, so that an object used twice stays one object.
  const nameOf = (part: Value): string => {
    if (!['either', 'array', 'record', 'pieces', 'date'].includes(part.type)) return build(part);
    if (!names.has(part)) {
      const source = build(part);
      names.set(part, `part${names.size}`);
      statements.push(`const ${names.get(part)} = ${source};`);
    }
    return names.get(part)!;
  };

  const result = nameOf(value);
  const body = `return ({ f64, i32 }, row, token) => { ${statements.join('\n')} return ${result}; };`;
  const cut = (text: string, index: number): unknown => cutText(text, splitters[index]!);
  return compileFunction(body, ['stringAt', 'cut'])(stringAt, cut) as ElementMaker;
}
