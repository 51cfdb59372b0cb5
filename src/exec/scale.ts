// Follows the size of values that users' functions change in place.

import { creditFor, weigh } from '../spill/weigh.js';

export interface Weighed {
  weight: number;
  /** What may still go into it before it is weighed again. */
  credit: number;
}

/** Notes that an input, which counts as `debit`, has gone into `content`, and returns by how much that is now known to have grown. */
export function reweigh(weighed: Weighed, content: unknown, debit: number): number {
  if ((weighed.credit -= debit) > 0) return 0;
  const before = weighed.weight;
  weighed.weight = weigh(content);
  weighed.credit = creditFor(weighed.weight);
  return weighed.weight - before;
}
