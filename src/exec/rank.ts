// The step behind Sample and Latest: it gives each value the rank by which a combine then chooses.

import { inStep } from '../core/errors.js';
import type { RankOperation } from '../core/graph.js';
import { asPair } from '../core/kv.js';
import type { Push } from '../core/pending.js';
import type { Cursor } from './time/cursor.js';

function scramble(bits: number): number {
  bits = Math.imul(bits ^ (bits >>> 16), 0x7feb352d);
  bits = Math.imul(bits ^ (bits >>> 15), 0x846ca68b);
  return (bits ^ (bits >>> 16)) >>> 0;
}

function rankerOf(by: RankOperation['by'], cursor: Cursor): (serial: number) => number {
  if (by === 'time') return () => cursor.moment.timestamp;
  if (by === 'chance') return () => Math.random();
  // Of equal ranks, the combine keeps the earliest.
  if (by === 'arrival') return () => 0;
  const salt = scramble(by.seed ^ scramble(by.seed / 2 ** 32));
  return (serial) => scramble(salt ^ scramble(serial) ^ scramble(serial / 2 ** 32));
}

/** `isNumbered` says that its input comes from an exchange, which may know each element's place. */
export function rankEach(
  step: string,
  { by, keyed }: RankOperation,
  cursor: Cursor,
  emit: Push,
  isNumbered: boolean,
): Push {
  const rankOf = rankerOf(by, cursor);
  let serial = 0;
  return (element) => {
    const rank = rankOf((isNumbered ? cursor.position : undefined) ?? serial++);
    if (!keyed) return emit({ rank, value: element });
    const { key, value } = inStep(step, () => asPair(element));
    return emit({ key, value: { rank, value } });
  };
}
