// Converts two numbers of up to 8 bytes with no branch. The digits and their power of ten are both
// exact as doubles, so one division rounds as Number(text) does.

/** Where the table of masks starts, after the constants. */
const MASKS: usize = 56;
const TOO_LONG: u32 = 9;

/** Which of the 8 bytes that end with a cell belong to it: none if it is empty or too long. */
export function bytesOfCell(tables: usize, length: u32): u64 {
  return load<u64>(tables + (min(length, TOO_LONG) << 3), MASKS);
}

/** Each half of a lane's eight digits as a number. The first digit is in the lowest byte. */
export function joinFours(digits: v128, tables: usize): v128 {
  const pairs = i16x8.shr_u(i16x8.mul(digits, v128.load64_splat(tables, 32)), 8);
  return i32x4.dot_i16x8_s(pairs, v128.load64_splat(tables, 40));
}

/** `bytes` end where the cells do. A cell that is no such number gives NaN. */
export function shortNumbers(tables: usize, bytes: v128, inCell: v128, integers: bool): v128 {
  const none = i64x2.splat(0);
  const all = i64x2.eq(none, none);
  const text = v128.and(v128.xor(bytes, v128.load64_splat(tables)), inCell);
  const point = i8x16.eq(text, v128.load64_splat(tables, 8));
  const minus = v128.andnot(i8x16.eq(text, v128.load64_splat(tables, 16)), i64x2.shl(inCell, 8));
  const marks = v128.or(point, minus);
  const digits = v128.andnot(text, marks);

  // A 1 in the place of the point, read as digits, is the power of ten to divide by.
  const unit = i8x16.abs(point);
  const noPoint = i64x2.eq(point, none);
  const beforePoint = v128.andnot(i64x2.add(unit, all), noPoint);
  const closed = v128.or(
    i64x2.shl(v128.and(digits, beforePoint), 8),
    v128.andnot(digits, beforePoint),
  );
  const scale = v128.or(unit, i64x2.shl(i64x2.shr_u(noPoint, 63), 56));

  const halves = i16x8.narrow_i32x4_s(
    inline.always(joinFours(closed, tables)),
    inline.always(joinFours(scale, tables)),
  );
  const wholes = i32x4.dot_i16x8_s(halves, v128.load64_splat(tables, 48));
  const size = f64x2.div(
    f64x2.convert_low_i32x4_s(wholes),
    f64x2.convert_low_i32x4_s(i64x2.shuffle(wholes, wholes, 1, 1)),
  );
  const sign = i64x2.shl(i64x2.ne(minus, none), 63);

  const notDigits = i8x16.sub_sat_u(digits, v128.load64_splat(tables, 24));
  const secondPoint = v128.and(unit, beforePoint);
  // This also rules out an empty cell, a long one, and a lone point or minus.
  const lastIsNoDigit = i64x2.shr_u(v128.or(marks, v128.xor(inCell, all)), 63);
  let read = i64x2.eq(v128.or(v128.or(notDigits, secondPoint), lastIsNoDigit), none);
  if (integers) read = v128.and(read, f64x2.eq(f64x2.floor(size), size));
  // All ones is a NaN.
  return v128.or(v128.or(size, sign), v128.xor(read, all));
}

/** The same for one field of two scanned rows. An irregular row reads as an empty cell. */
export function shortCells(tables: usize, rows: usize, field: usize, integers: bool): v128 {
  const first = <usize>load<u32>(rows);
  const second = <usize>load<u32>(rows, 4);
  const a = select(first + (field << 2), tables + MASKS + (TOO_LONG + 1) * 8, first);
  const b = select(second + (field << 2), tables + MASKS + (TOO_LONG + 1) * 8, second);
  const endA = load<u32>(a, 4);
  const endB = load<u32>(b, 4);
  const bytes = i64x2.replace_lane(v128.load64_zero(endA - 8), 1, load<u64>(endB - 8));
  const inCell = i64x2.replace_lane(
    i64x2.splat(inline.always(bytesOfCell(tables, endA - load<u32>(a) - 1))),
    1,
    inline.always(bytesOfCell(tables, endB - load<u32>(b) - 1)),
  );
  return inline.always(shortNumbers(tables, bytes, inCell, integers));
}
