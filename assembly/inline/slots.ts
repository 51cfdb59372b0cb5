// Folds one value into one slot of a group.

import { SLOT_COUNT, SLOT_HIGH, SLOT_LOW } from '../layout';

/** What rounding took from `sum = a + b` (Knuth's TwoSum). */
function roundingError(a: f64, b: f64, sum: f64): f64 {
  const fromB = sum - a;
  return a - (sum - fromB) + (b - fromB);
}

export function countOne(slot: usize): void {
  store<f64>(slot, load<f64>(slot, SLOT_COUNT) + 1, SLOT_COUNT);
}

/** Returns the remainder: high plus low plus all remainders is always the exact sum. */
export function addToSum(slot: usize, value: f64): f64 {
  inline.always(countOne(slot));
  // No number of addends below 2^960 can overflow.
  if (abs(value) < reinterpret<f64>((<u64>(1023 + 960)) << 52)) {
    const high = load<f64>(slot, SLOT_HIGH);
    const low = load<f64>(slot, SLOT_LOW);
    const newHigh = high + value;
    const carry = inline.always(roundingError(high, value, newHigh));
    const newLow = low + carry;
    store<f64>(slot, newHigh, SLOT_HIGH);
    store<f64>(slot, newLow, SLOT_LOW);
    value = inline.always(roundingError(low, carry, newLow));
  }
  return value;
}

/** As Math.min or Math.max: NaN spreads, and -0 is less than 0. Its count only says whether it has a value. */
export function addToExtreme(slot: usize, value: f64, greatest: bool): void {
  const best = load<f64>(slot, SLOT_HIGH);
  if (!load<u64>(slot, SLOT_COUNT)) {
    store<f64>(slot, value, SLOT_HIGH);
    store<f64>(slot, 1, SLOT_COUNT);
  } else if (!(greatest ? value < best : value > best)) {
    store<f64>(slot, greatest ? max(best, value) : min(best, value), SLOT_HIGH);
  }
}
