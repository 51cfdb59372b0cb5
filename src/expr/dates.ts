// Dates in terms of the IR.

import type { Ir } from './ir.js';
import { mayHold, toNumber, type Value } from './values.js';

const LAST_TIME = 8.64e15;

/** `new Date(...args)`. Undefined if there is no translation. */
export function newDate(ir: Ir, args: readonly Value[]): Value | undefined {
  if (args.length !== 1 || mayHold(args[0]!, 'string')) return undefined;
  const given = toNumber(ir, args[0]!);
  const isValid = ir.kernel('lessOrEqual', ir.kernel('absolute', given), ir.constant(LAST_TIME));
  // Adding zero turns -0 into 0.
  const whole = ir.kernel('add', ir.kernel('truncate', given), ir.constant(0));
  return { type: 'date', time: ir.choose(isValid, whole, ir.constant(NaN)) };
}
