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
