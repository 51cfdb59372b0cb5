// Converts short numbers that all have as many decimals, as whole numbers and prices do. Knowing where
// the point is spares half the work of `shortNumbers`, and the results are the same.

import { joinFours } from '../inline/short-number';

/** Stored and loaded again: V8 would work each out anew on every turn of the loop. */
const SHAPE = memory.data(32, 16);
const POINT: usize = 0;
const BEFORE_POINT: usize = 8;
const SCALE: usize = 16;
const LAST: usize = 24;

const LAST_BYTE: u64 = 0xff00000000000000;

/** Takes the shape of one cell. Returns its number of decimals. */
function takeShape(tables: usize, bytes: u64, inCell: u64): i32 {
  const text = i64x2.splat((bytes ^ load<u64>(tables)) & inCell);
  const points = <u64>i64x2.extract_lane(i8x16.eq(text, v128.load64_splat(tables, 8)), 0);
  // A point that comes last is left out, and so fails as no digit.
  const unit = points & -points & ~LAST_BYTE;
  const decimals = unit ? 7 - ((<i32>ctz(unit)) >> 3) : 0;
  let scale: f64 = 1;
  for (let i = 0; i < decimals; i++) scale *= 10;
  store<u64>(SHAPE, unit * 0xff, POINT);
  store<u64>(SHAPE, unit ? unit - 1 : 0, BEFORE_POINT);
  store<f64>(SHAPE, scale, SCALE);
  store<u64>(SHAPE, LAST_BYTE, LAST);
  return decimals;
}

/**
 * `out` has the 8 bytes that end with each cell, and `masks` those that belong to it. Converts pairs
 * for as long as they are shaped like the first cell, and returns the offset of the first that is not.
 */
export function convertAlike(
  tables: usize,
  bytes: usize,
  integers: bool,
  masks: usize,
  out: usize,
): usize {
  if (takeShape(tables, load<u64>(out), load<u64>(masks)) > 0 && integers) return 0;
  const zeros = v128.load64_splat(tables);
  const point = v128.load64_splat(SHAPE, POINT);
  const marks = v128.and(v128.load64_splat(tables, 8), point);
  const minuses = v128.load64_splat(tables, 16);
  const beforePoint = v128.load64_splat(SHAPE, BEFORE_POINT);
  const scale = v128.load64_splat(SHAPE, SCALE);
  const last = v128.load64_splat(SHAPE, LAST);
  const greatest = v128.andnot(v128.load64_splat(tables, 24), point);
  let i: usize = 0;
  for (; i < bytes; i += 16) {
    const inCell = v128.load(masks + i);
    // The point becomes a zero, and anything else in its place does not.
    const text = v128.xor(v128.and(v128.xor(v128.load(out + i), zeros), inCell), marks);
    const notFirst = v128.or(v128.or(i64x2.shl(inCell, 8), point), last);
    const minus = v128.andnot(i8x16.eq(text, minuses), notFirst);
    const digits = v128.andnot(text, minus);
    if (v128.any_true(v128.or(i8x16.sub_sat_u(digits, greatest), v128.andnot(last, inCell)))) break;

    const before = v128.and(digits, beforePoint);
    const fours = inline.always(
      joinFours(v128.or(i64x2.shl(before, 8), v128.xor(digits, before)), tables),
    );
    const wholes = i32x4.dot_i16x8_s(
      i16x8.narrow_i32x4_s(fours, fours),
      v128.load64_splat(tables, 48),
    );
    const size = f64x2.div(f64x2.convert_low_i32x4_s(wholes), scale);
    const sign = i64x2.shl(i64x2.ne(minus, i64x2.splat(0)), 63);
    v128.store(out + i, v128.or(size, sign));
  }
  return i;
}
