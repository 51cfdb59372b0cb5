// Sums with no rounding until the end, so that the order of the addends cannot matter.

/** Plain data, so it crosses threads. Its value is `high + low` plus the rest, exactly. */
export interface ExactSum {
  high: number;
  low: number;
  rest: Rest | null;
}

/** What two doubles could not hold. Most sums never need it. */
interface Rest {
  /** Doubles whose bits do not overlap, smallest first. */
  partials: number[];
  /** Addends large enough to overflow, in units of 2^-1074. */
  huge: bigint;
  /** The sum of the infinities and NaNs. */
  nonFinite: number;
}

/** No number of addends below this can overflow. */
export const SAFE_ADDEND = 2 ** 960;
const MANTISSA_BITS = 52n;
const INFINITY_BITS = 0x7ffn << MANTISSA_BITS;
const bits = new DataView(new ArrayBuffer(8));

/** What rounding took from `sum = a + b` (Knuth's TwoSum). */
export function roundingError(a: number, b: number, sum: number): number {
  const fromB = sum - a;
  return a - (sum - fromB) + (b - fromB);
}

function restOf(sum: ExactSum): Rest {
  return (sum.rest ??= { partials: [], huge: 0n, nonFinite: 0 });
}

function addPartial(partials: number[], value: number): void {
  let kept = 0;
  for (const partial of partials) {
    const total = value + partial;
    const error = roundingError(value, partial, total);
    if (error !== 0) partials[kept++] = error;
    value = total;
  }
  partials.length = kept;
  partials.push(value);
}

export function addExactly(sum: ExactSum, value: number): void {
  if (Math.abs(value) < SAFE_ADDEND) {
    const high = sum.high + value;
    const carry = roundingError(sum.high, value, high);
    const low = sum.low + carry;
    const lost = roundingError(sum.low, carry, low);
    sum.high = high;
    sum.low = low;
    if (lost !== 0) addPartial(restOf(sum).partials, lost);
  } else if (Number.isFinite(value)) restOf(sum).huge += toUnits(value);
  else restOf(sum).nonFinite += value;
}

export function mergeExactly(sum: ExactSum, other: ExactSum): void {
  addExactly(sum, other.high);
  addExactly(sum, other.low);
  if (!other.rest) return;
  for (const partial of other.rest.partials) addExactly(sum, partial);
  restOf(sum).huge += other.rest.huge;
  restOf(sum).nonFinite += other.rest.nonFinite;
}

/** The nearest double, ties to even. */
export function roundSum(sum: ExactSum): number {
  if (!sum.rest) return sum.high + sum.low;
  if (sum.rest.nonFinite !== 0) return sum.rest.nonFinite;
  const units = exactUnits(sum);
  return units < 0n ? -fromUnits(-units) : fromUnits(units);
}

/** The finite part of a sum, in units of 2^-1074. */
export function exactUnits({ high, low, rest }: ExactSum): bigint {
  return [high, low, ...(rest?.partials ?? [])].reduce(
    (units, part) => units + toUnits(part),
    rest?.huge ?? 0n,
  );
}

function toUnits(value: number): bigint {
  bits.setFloat64(0, Math.abs(value));
  const word = bits.getBigUint64(0);
  const exponent = word >> MANTISSA_BITS;
  const shift = exponent === 0n ? 0n : exponent - 1n;
  const size = (word - (shift << MANTISSA_BITS)) << shift;
  return value < 0 ? -size : size;
}

/** The nearest double to a count of those units that is not negative. */
export function fromUnits(units: bigint): number {
  const shift = BigInt(Math.max(0, units.toString(2).length - 53));
  let mantissa = units >> shift;
  const twiceDropped = (units - (mantissa << shift)) * 2n;
  const unit = 1n << shift;
  if (twiceDropped > unit || (twiceDropped === unit && mantissa & 1n)) mantissa++;
  // The mantissa's leading bit carries into the exponent.
  const word = (shift << MANTISSA_BITS) + mantissa;
  bits.setBigUint64(0, word < INFINITY_BITS ? word : INFINITY_BITS);
  return bits.getFloat64(0);
}
