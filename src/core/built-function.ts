import { compileFunction } from 'node:vm';
import type { UserFunction } from './graph.js';

/** One of the engine's own step functions. As text, no minifier or coverage tool can keep it from the kernels. */
export function builtFunction(
  expression: string,
  constants: UserFunction['constants'] = {},
): UserFunction {
  const make = compileFunction(`"use strict"; return ${expression};`, Object.keys(constants));
  return { fn: make(...Object.values(constants)) as UserFunction['fn'], constants };
}

/** The text of a function of `pair`. Without its check, an element that is no pair would quietly give undefined. */
export function ofPair(result: string, statements = ''): string {
  return `(pair) => {
    if (typeof pair !== 'object' || pair === null || !('key' in pair && 'value' in pair)) throw new TypeError('it takes { key, value } pairs');
    ${statements}
    return ${result};
  }`;
}
