// The engine's own objects that functions may reach. Every thread has them, so only the name travels.

import { Calendar } from '../core/calendar.js';
import { isUnusual } from '../core/join-keys.js';
import { joinedPairs } from '../core/join-pairs.js';
import { encodeKey } from '../core/keys.js';
import { ascending, checkedOrder, descending, naturalOrder } from '../core/order.js';
import { StateSpec, Timer } from '../core/state.js';
import { addToTopN, mergeTopN, valuesOfTopN } from '../core/top-n.js';

export const ENGINE_PARTS: readonly object[] = [
  StateSpec,
  StateSpec.prototype,
  Timer,
  Timer.prototype,
  ascending,
  descending,
  naturalOrder,
  checkedOrder,
  encodeKey,
  isUnusual,
  joinedPairs,
  addToTopN,
  mergeTopN,
  valuesOfTopN,
  Calendar,
  ...Object.values(Calendar),
];

/** The full name of one that has a translation. */
export function nameOfEngineFunction(fn: object): string | undefined {
  const name = Object.entries(Calendar).find(([, member]) => member === fn)?.[0];
  return name && `Calendar.${name}`;
}
