// Element-wise kernels with a SIMD instruction that means what JavaScript means. Each takes the
// bytes to fill, its output vector, and its operands.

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

/** Halves go up, and a negative number that rounds to zero gives -0. */
export function round(bytes: usize, out: usize, a: usize): void {
  const half = f64x2.splat(0.5);
  const one = f64x2.splat(1);
  for (let i: usize = 0; i < bytes; i += 16) {
    const value = v128.load(a + i);
    const up = f64x2.ceil(value);
    const tooFar = f64x2.gt(f64x2.sub(up, half), value);
    v128.store(out + i, f64x2.sub(up, v128.and(tooFar, one)));
  }
}

/** A true lane is -1. */
export function countTrue(bytes: usize, mask: usize): i32 {
  let sum = i64x2.splat(0);
  for (let i: usize = 0; i + 16 <= bytes; i += 16) sum = i64x2.add(sum, v128.load(mask + i));
  const odd = bytes & 8 ? load<i64>(mask + bytes - 8) : 0;
  return -i32(i64x2.extract_lane(sum, 0) + i64x2.extract_lane(sum, 1) + odd);
}
