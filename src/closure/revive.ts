import { compileFunction } from 'node:vm';
import type { UserFunction } from '../core/graph.js';

/** A portable function as plain data. */
export interface FunctionSource {
  expression: string;
  constants?: UserFunction['constants'];
}

export function revive({ expression, constants = {} }: FunctionSource): UserFunction {
  const make = compileFunction(`"use strict"; return ${expression};`, Object.keys(constants));
  return { fn: make(...Object.values(constants)) as UserFunction['fn'] };
}
