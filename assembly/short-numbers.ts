// Converts the numbers of up to 8 bytes in a column, two at a time and with no branch. The digits
// and their power of ten are both exact as doubles, so one division rounds as Number(text) does.

import { BATCH_ROWS, LANE_BYTES, PADDING, allocate } from './layout';
import { rowFields } from './scan-csv';

/** For each row, which of the 8 bytes that end with its cell belong to it. */
const cellBytes: usize = allocate(BATCH_ROWS * LANE_BYTES + PADDING);

/** The same by the distance between the cell's separators: none if it is empty or too long. */
const BYTES_BY_DISTANCE = memory.data<u64>([
  0, 0, 0xff00000000000000, 0xffff000000000000, 0xffffff0000000000, 0xffffffff00000000,
  0xffffffffff000000, 0xffffffffffff0000, 0xffffffffffffff00, 0xffffffffffffffff, 0,
]);
const TOO_FAR: u32 = 10;

// Loaded, not written inline: V8 would rebuild an inline constant on every turn of the loop.
const CONSTANTS = memory.data<u64>([
  0x3030303030303030, // the digit 0
  0x1e1e1e1e1e1e1e1e, // a point, xor the digit 0
  0x1d1d1d1d1d1d1d1d, // a minus, xor the digit 0
  0x0909090909090909,
  0x0a010a010a010a01, // joins the two digits of a 16-bit lane in its high byte
  0x0001006400010064, // 100 and 1
  0x0001271000012710, // 10,000 and 1
]);

function constant(index: usize): v128 {
  return v128.load64_splat(CONSTANTS + (index << 3));
}

function gather(rows: usize, field: usize, out: usize): void {
  const masks = cellBytes;
  const fieldsOfRows = rowFields;
  for (let i: usize = 0; i < rows << 2; i += 4) {
    const fields = <usize>load<u32>(fieldsOfRows + i);
    if (!fields) continue;
    const end = load<u32>(fields + (field << 2), 4);
    const distance = min(end - load<u32>(fields + (field << 2)), TOO_FAR);
    store<u64>(out + (i << 1), load<u64>(end - 8));
    store<u64>(masks + (i << 1), load<u64>(distance << 3, BYTES_BY_DISTANCE));
  }
}

/** Each half of a lane's eight digits as a number. The first digit is in the lowest byte. */
function joinFours(digits: v128, joinPair: v128, hundredAndOne: v128): v128 {
  return i32x4.dot_i16x8_s(i16x8.shr_u(i16x8.mul(digits, joinPair), 8), hundredAndOne);
}

/** Leaves NaN for each cell that is not such a number. Returns whether there was none. */
export function readShortNumbers(rows: usize, field: usize, integers: bool, out: usize): bool {
  gather(rows, field, out);
  const masks = cellBytes;
  // An odd row out is paired with a copy of itself.
  if (rows & 1) {
    const last = (rows - 1) * LANE_BYTES;
    store<u64>(out + last, load<u64>(out + last), 8);
    store<u64>(masks + last, load<u64>(masks + last), 8);
  }
  const zeroDigit = constant(0);
  const pointMark = constant(1);
  const minusMark = constant(2);
  const nine = constant(3);
  const joinPair = constant(4);
  const hundredAndOne = constant(5);
  const tenThousandAndOne = constant(6);
  const none = i64x2.splat(0);
  const all = i64x2.splat(-1);
  let allRead = all;

  for (let i: usize = 0; i < rows * LANE_BYTES; i += 16) {
    const inCell = v128.load(masks + i);
    const text = v128.and(v128.xor(v128.load(out + i), zeroDigit), inCell);
    const point = i8x16.eq(text, pointMark);
    const minus = v128.andnot(i8x16.eq(text, minusMark), i64x2.shl(inCell, 8));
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
      inline.always(joinFours(closed, joinPair, hundredAndOne)),
      inline.always(joinFours(scale, joinPair, hundredAndOne)),
    );
    const wholes = i32x4.dot_i16x8_s(halves, tenThousandAndOne);
    const size = f64x2.div(
      f64x2.convert_low_i32x4_s(wholes),
      f64x2.convert_low_i32x4_s(i64x2.shuffle(wholes, wholes, 1, 1)),
    );
    const sign = i64x2.shl(i64x2.ne(minus, none), 63);

    const notDigits = i8x16.sub_sat_u(digits, nine);
    const secondPoint = v128.and(unit, beforePoint);
    // This also rules out an empty cell, a long one, and a lone point or minus.
    const lastIsNoDigit = i64x2.shr_u(v128.or(marks, v128.xor(inCell, all)), 63);
    let read = i64x2.eq(v128.or(v128.or(notDigits, secondPoint), lastIsNoDigit), none);
    if (integers) read = v128.and(read, f64x2.eq(f64x2.floor(size), size));
    allRead = v128.and(allRead, read);
    // All ones is a NaN.
    v128.store(out + i, v128.or(v128.or(size, sign), v128.xor(read, all)));
  }
  return i64x2.all_true(allRead);
}
