// Element-wise kernels on two lanes at a time. Each takes the bytes to fill, its output vector, and
// its operands.

import {
  dividesExactly,
  wholeRemainder,
  isEmptyLanes,
  isMissingLanes,
  isUnsureLanes,
  roundLanes,
} from '../inline/lanes';

export function add(bytes: usize, out: usize, a: usize, b: usize): void {
  for (let i: usize = 0; i < bytes; i += 16)
    v128.store(out + i, f64x2.add(v128.load(a + i), v128.load(b + i)));
}

export function subtract(bytes: usize, out: usize, a: usize, b: usize): void {
  for (let i: usize = 0; i < bytes; i += 16)
    v128.store(out + i, f64x2.sub(v128.load(a + i), v128.load(b + i)));
}

export function multiply(bytes: usize, out: usize, a: usize, b: usize): void {
  for (let i: usize = 0; i < bytes; i += 16)
    v128.store(out + i, f64x2.mul(v128.load(a + i), v128.load(b + i)));
}

export function divide(bytes: usize, out: usize, a: usize, b: usize): void {
  for (let i: usize = 0; i < bytes; i += 16)
    v128.store(out + i, f64x2.div(v128.load(a + i), v128.load(b + i)));
}

export function minimum(bytes: usize, out: usize, a: usize, b: usize): void {
  for (let i: usize = 0; i < bytes; i += 16)
    v128.store(out + i, f64x2.min(v128.load(a + i), v128.load(b + i)));
}

export function maximum(bytes: usize, out: usize, a: usize, b: usize): void {
  for (let i: usize = 0; i < bytes; i += 16)
    v128.store(out + i, f64x2.max(v128.load(a + i), v128.load(b + i)));
}

export function equal(bytes: usize, out: usize, a: usize, b: usize): void {
  for (let i: usize = 0; i < bytes; i += 16)
    v128.store(out + i, f64x2.eq(v128.load(a + i), v128.load(b + i)));
}

export function less(bytes: usize, out: usize, a: usize, b: usize): void {
  for (let i: usize = 0; i < bytes; i += 16)
    v128.store(out + i, f64x2.lt(v128.load(a + i), v128.load(b + i)));
}

export function lessOrEqual(bytes: usize, out: usize, a: usize, b: usize): void {
  for (let i: usize = 0; i < bytes; i += 16)
    v128.store(out + i, f64x2.le(v128.load(a + i), v128.load(b + i)));
}

export function negate(bytes: usize, out: usize, a: usize): void {
  for (let i: usize = 0; i < bytes; i += 16) v128.store(out + i, f64x2.neg(v128.load(a + i)));
}

export function absolute(bytes: usize, out: usize, a: usize): void {
  for (let i: usize = 0; i < bytes; i += 16) v128.store(out + i, f64x2.abs(v128.load(a + i)));
}

export function squareRoot(bytes: usize, out: usize, a: usize): void {
  for (let i: usize = 0; i < bytes; i += 16) v128.store(out + i, f64x2.sqrt(v128.load(a + i)));
}

export function roundDown(bytes: usize, out: usize, a: usize): void {
  for (let i: usize = 0; i < bytes; i += 16) v128.store(out + i, f64x2.floor(v128.load(a + i)));
}

export function roundUp(bytes: usize, out: usize, a: usize): void {
  for (let i: usize = 0; i < bytes; i += 16) v128.store(out + i, f64x2.ceil(v128.load(a + i)));
}

export function truncate(bytes: usize, out: usize, a: usize): void {
  for (let i: usize = 0; i < bytes; i += 16) v128.store(out + i, f64x2.trunc(v128.load(a + i)));
}

export function and(bytes: usize, out: usize, a: usize, b: usize): void {
  for (let i: usize = 0; i < bytes; i += 16)
    v128.store(out + i, v128.and(v128.load(a + i), v128.load(b + i)));
}

export function or(bytes: usize, out: usize, a: usize, b: usize): void {
  for (let i: usize = 0; i < bytes; i += 16)
    v128.store(out + i, v128.or(v128.load(a + i), v128.load(b + i)));
}

export function not(bytes: usize, out: usize, a: usize): void {
  for (let i: usize = 0; i < bytes; i += 16) v128.store(out + i, v128.not(v128.load(a + i)));
}

export function choose(bytes: usize, out: usize, test: usize, yes: usize, no: usize): void {
  for (let i: usize = 0; i < bytes; i += 16)
    v128.store(out + i, v128.bitselect(v128.load(yes + i), v128.load(no + i), v128.load(test + i)));
}

export function round(bytes: usize, out: usize, a: usize): void {
  for (let i: usize = 0; i < bytes; i += 16)
    v128.store(out + i, inline.always(roundLanes(v128.load(a + i))));
}

export function isEmpty(bytes: usize, out: usize, a: usize): void {
  for (let i: usize = 0; i < bytes; i += 16)
    v128.store(out + i, inline.always(isEmptyLanes(v128.load(a + i))));
}

export function isMissing(bytes: usize, out: usize, a: usize): void {
  for (let i: usize = 0; i < bytes; i += 16)
    v128.store(out + i, inline.always(isMissingLanes(v128.load(a + i))));
}

export function isUnsure(bytes: usize, out: usize, a: usize): void {
  for (let i: usize = 0; i < bytes; i += 16)
    v128.store(out + i, inline.always(isUnsureLanes(v128.load(a + i))));
}

export function remainder(bytes: usize, out: usize, a: usize, b: usize): void {
  for (let i: usize = 0; i < bytes; i += 16) {
    const dividends = v128.load(a + i);
    const divisors = v128.load(b + i);
    if (i64x2.all_true(inline.always(dividesExactly(dividends, divisors)))) {
      v128.store(out + i, inline.always(wholeRemainder(dividends, divisors)));
    } else {
      store<f64>(out + i, load<f64>(a + i) % load<f64>(b + i));
      store<f64>(out + i, load<f64>(a + i, 8) % load<f64>(b + i, 8), 8);
    }
  }
}

/** These two read one lane of their second operand, which spares the cache a vector for each constant. */
export function addUniform(bytes: usize, out: usize, a: usize, b: usize): void {
  const addend = v128.load64_splat(b);
  for (let i: usize = 0; i < bytes; i += 32) {
    v128.store(out + i, f64x2.add(v128.load(a + i), addend));
    v128.store(out + i, f64x2.add(v128.load(a + i, 16), addend), 16);
  }
}

export function multiplyUniform(bytes: usize, out: usize, a: usize, b: usize): void {
  const factor = v128.load64_splat(b);
  for (let i: usize = 0; i < bytes; i += 32) {
    v128.store(out + i, f64x2.mul(v128.load(a + i), factor));
    v128.store(out + i, f64x2.mul(v128.load(a + i, 16), factor), 16);
  }
}

/** A true lane is -1. */
export function countTrue(bytes: usize, mask: usize): i32 {
  let sum = i64x2.splat(0);
  for (let i: usize = 0; i + 16 <= bytes; i += 16) sum = i64x2.add(sum, v128.load(mask + i));
  const odd = bytes & 8 ? load<i64>(mask + bytes - 8) : 0;
  return -i32(i64x2.extract_lane(sum, 0) + i64x2.extract_lane(sum, 1) + odd);
}
