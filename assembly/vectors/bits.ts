// Kernels on 32-bit integers, four lanes at a time, with the signature of the other element-wise ones.

import { isModest, modestToInt32 } from '../inline/lanes';

/** JavaScript's ToInt32, which wraps where WebAssembly saturates. */
function int32At(lane: usize): i32 {
  const value = load<f64>(lane);
  if (abs(value) < 9e18) return <i32>(<i64>value);
  return isFinite(value) ? <i32>(<i64>(value % 4294967296.0)) : 0;
}

function integersAt(lanes: usize): v128 {
  const low = v128.load(lanes);
  const high = v128.load(lanes, 16);
  if (i64x2.all_true(v128.and(inline.always(isModest(low)), inline.always(isModest(high))))) {
    return inline.always(modestToInt32(low, high));
  }
  return i32x4(int32At(lanes), int32At(lanes + 8), int32At(lanes + 16), int32At(lanes + 24));
}

function storeIntegers(lanes: usize, four: v128, unsigned: bool): void {
  const high = i64x2.shuffle(four, four, 1, 1);
  v128.store(lanes, unsigned ? f64x2.convert_low_i32x4_u(four) : f64x2.convert_low_i32x4_s(four));
  v128.store(
    lanes,
    unsigned ? f64x2.convert_low_i32x4_u(high) : f64x2.convert_low_i32x4_s(high),
    16,
  );
}

const AND = 0;
const OR = 1;
const XOR = 2;
const MULTIPLY = 3;
const LEFT = 4;
const RIGHT = 5;
const RIGHT_UNSIGNED = 6;

function shifted(operation: i32, four: v128, count: i32): v128 {
  if (operation == LEFT) return i32x4.shl(four, count);
  return operation == RIGHT ? i32x4.shr_s(four, count) : i32x4.shr_u(four, count);
}

/** SIMD shifts all lanes by one count. */
function shiftedEach(operation: i32, four: v128, counts: v128): v128 {
  return i32x4(
    i32x4.extract_lane(shifted(operation, four, i32x4.extract_lane(counts, 0)), 0),
    i32x4.extract_lane(shifted(operation, four, i32x4.extract_lane(counts, 1)), 1),
    i32x4.extract_lane(shifted(operation, four, i32x4.extract_lane(counts, 2)), 2),
    i32x4.extract_lane(shifted(operation, four, i32x4.extract_lane(counts, 3)), 3),
  );
}

/** Inlined with a constant operation, so that only that one is left. */
function combine(operation: i32, bytes: usize, out: usize, a: usize, b: usize): void {
  for (let i: usize = 0; i < bytes; i += 32) {
    const left = inline.always(integersAt(a + i));
    const right = inline.always(integersAt(b + i));
    const count = i32x4.extract_lane(right, 0);
    let four: v128;
    if (operation == AND) four = v128.and(left, right);
    else if (operation == OR) four = v128.or(left, right);
    else if (operation == XOR) four = v128.xor(left, right);
    else if (operation == MULTIPLY) four = i32x4.mul(left, right);
    else if (i32x4.all_true(i32x4.eq(right, i32x4.splat(count))))
      four = inline.always(shifted(operation, left, count));
    else four = shiftedEach(operation, left, right);
    inline.always(storeIntegers(out + i, four, operation == RIGHT_UNSIGNED));
  }
}

export function bitAnd(bytes: usize, out: usize, a: usize, b: usize): void {
  inline.always(combine(AND, bytes, out, a, b));
}

export function bitOr(bytes: usize, out: usize, a: usize, b: usize): void {
  inline.always(combine(OR, bytes, out, a, b));
}

export function bitXor(bytes: usize, out: usize, a: usize, b: usize): void {
  inline.always(combine(XOR, bytes, out, a, b));
}

export function multiplyInt32(bytes: usize, out: usize, a: usize, b: usize): void {
  inline.always(combine(MULTIPLY, bytes, out, a, b));
}

export function shiftLeft(bytes: usize, out: usize, a: usize, b: usize): void {
  inline.always(combine(LEFT, bytes, out, a, b));
}

export function shiftRight(bytes: usize, out: usize, a: usize, b: usize): void {
  inline.always(combine(RIGHT, bytes, out, a, b));
}

export function shiftRightUnsigned(bytes: usize, out: usize, a: usize, b: usize): void {
  inline.always(combine(RIGHT_UNSIGNED, bytes, out, a, b));
}
