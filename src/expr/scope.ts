// One symbolic call of a function: where its names lead.

import type { Variable } from 'eslint-scope';
import type { Slot, Target } from './frame.js';
import type { FunctionNode, ParsedFunction } from './parse.js';
import type { Value } from './values.js';

export interface Activation {
  /** The function object whose source holds the code, and so has its captured variables. */
  fn: object;
  parsed: ParsedFunction;
  node: FunctionNode;
  /** For an inner function, the call that made it. */
  around?: Activation;
  self: Value;
  slots: Map<Variable, Slot>;
  returns: Target;
  /** Where `break` and `continue` may lead, innermost last. */
  exits: Exit[];
}

export interface Exit {
  label?: string;
  breaks?: Target;
  /** Only a loop has these. */
  continues?: Target;
  /** A block with a label, which a bare `break` does not leave. */
  needsLabel?: boolean;
}

export function slotOf(activation: Activation, variable: Variable): Slot {
  const { node, around, slots } = activation;
  if (around && variable.scope.variableScope.block !== node) return slotOf(around, variable);
  if (!slots.has(variable)) slots.set(variable, { variable });
  return slots.get(variable)!;
}
