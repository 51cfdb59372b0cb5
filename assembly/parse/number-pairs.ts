// Loops that convert numbers two at a time, with no branch. Knowing where the point is, as in whole
// numbers and prices, spares half the work of `shortNumbers`, and the results are the same.

import { Cells, cellAt, separatorsOf } from './cells';
import { joinFours, shortNumbers } from '../inline/short-number';

/** What a loop reads. Of up to 8 bytes: digits alone; numbers with the decimals that `takeShape` found; any. */
export const DIGITS = 0;
export const FIXED_POINT = 1;
export const ANY_SHORT = 2;
/** As FIXED_POINT, of up to 15 bytes. */
export const FIXED_MEDIUM = 3;
/** Up to 7 digits before the point, and up to 8 after it. */
export const ANY_MEDIUM = 4;

const LAST_BYTE: u64 = 0xff00000000000000;

/** Stored and loaded again: V8 would work each out anew on every turn of the loop. */
const SHAPE = memory.data(56, 16);
const POINT: usize = 0;
const BEFORE_POINT: usize = 8;
const SCALE: usize = 16;
/** The bytes in which a number may not start with a zero. */
const NO_ZEROS: usize = 24;
const MAY_BE_EMPTY: usize = 32;
const REFUSES_ZEROS: usize = 40;
/** What a unit of the 8 bytes before the last 8 is worth. */
const HEAD_FACTOR: usize = 48;

const CONSTANTS = memory.data<u64>([
  0,
  0x0808080808080808, // with the one before, spreads each lane's first byte
  0x0001020304050607, // how many of a cell's bytes follow each place
  0x0000000100000001,
  0x00000000fffffff8, // the bits of a length, less one, that is too great
  0xff00000000000000,
  0x08090a0b0c0d0e0f, // those two for the 8 bytes before, and for lengths up to 15
  0x00000000fffffff0,
  0x0807060504030201, // how many bytes from a point on it takes to fill each place after it
  0x4197d78400000000, // 1e8
  0x0000000000000009, // the most bytes from a point on
  0x00000000000000ff,
]);

/** Takes the shape of one cell. Returns its number of decimals. */
export function takeShape(cells: Cells, row: usize): i32 {
  const lane = cellAt(cells.list, row, cells.offset, cells.isText);
  const start = <usize>lane;
  const end = start + <usize>(lane >> 32);
  const mark = load<u8>(cells.tables, 8) ^ 48;
  let decimals = 0;
  // A point that comes last is left out, and so fails as no digit.
  for (let places: usize = 1; places < 8 && start + places < end; places++)
    if (load<u8>(end - places - 1) == mark) decimals = <i32>places;
  const unit: u64 = decimals ? (<u64>1) << (56 - 8 * decimals) : 0;
  let scale: f64 = 1;
  for (let i = 0; i < decimals; i++) scale *= 10;
  store<u64>(SHAPE, unit * 0xff, POINT);
  store<u64>(SHAPE, unit ? unit - 1 : 0, BEFORE_POINT);
  store<f64>(SHAPE, scale, SCALE);
  store<f64>(SHAPE, decimals ? 1e7 : 1e8, HEAD_FACTOR);
  return decimals;
}

function valueOf(digits: v128, tables: usize): v128 {
  const fours = inline.always(joinFours(digits, tables));
  return f64x2.convert_low_i32x4_s(
    i32x4.dot_i16x8_s(i16x8.narrow_i32x4_s(fours, fours), v128.load64_splat(tables, 48)),
  );
}

/** The head's digits times `factor`, plus the tail's. It is exact up to 15 digits. */
function joinHalves(head: v128, tail: v128, factor: v128, tables: usize): v128 {
  const halves = i16x8.narrow_i32x4_s(
    inline.always(joinFours(tail, tables)),
    inline.always(joinFours(head, tables)),
  );
  const eights = i32x4.dot_i16x8_s(halves, v128.load64_splat(tables, 48));
  const high = f64x2.convert_low_i32x4_s(i64x2.shuffle(eights, eights, 1, 1));
  return f64x2.add(f64x2.mul(high, factor), f64x2.convert_low_i32x4_s(eights));
}

/** How many of a cell's bytes come before its point, if there is one among the first 16. */
function beforePoint(start: usize, length: usize, points: v128): usize {
  return min<usize>(ctz(i8x16.bitmask(i8x16.eq(v128.load(start), points)) | (1 << 16)), length);
}

/** Where the first digit is, if that is a zero which is not a cell's last byte. */
function leadingZeros(text: v128, inCell: v128, minus: v128, none: v128): v128 {
  const rest = v128.andnot(inCell, minus);
  const first = v128.andnot(rest, i64x2.shl(rest, 8));
  return v128.and(v128.and(i8x16.eq(text, none), first), v128.load64_splat(SHAPE, NO_ZEROS));
}

function convertAs(cells: Cells, from: usize, to: usize, form: i32, isText: bool): usize {
  const list = cells.list;
  const offset = cells.offset;
  const tables = cells.tables;
  const integers = cells.onlyIntegers;
  const out = cells.out;
  const nulls = cells.nulls;
  const none = v128.load64_splat(CONSTANTS);
  const spread = v128.load(CONSTANTS);
  const places = v128.load64_splat(CONSTANTS, 16);
  const ones = v128.load64_splat(CONSTANTS, 24);
  const zeros = v128.load64_splat(tables);
  const point = v128.load64_splat(SHAPE, POINT);
  const marks = v128.and(v128.load64_splat(tables, 8), point);
  const nines = v128.load64_splat(tables, 24);
  const greatest = v128.andnot(nines, point);
  const last = to - 1;
  let failures = none;
  for (let row = from; row < to; row += 2) {
    // An odd row out is paired with itself.
    const other = min(row + 1, last);
    let endA: usize = 0;
    let endB: usize = 0;
    let startA: usize = 0;
    let startB: usize = 0;
    // In each lane's low half.
    let lengths = none;
    if (isText) {
      const a = list + (row << 3);
      const b = list + (other << 3);
      // An empty string may lie at an address before which nothing can be loaded.
      endA = (startA = max(load<u32>(a), 16)) + load<u32>(a, 4);
      endB = (startB = max(load<u32>(b), 16)) + load<u32>(b, 4);
      lengths = i64x2.shr_u(v128.load64_lane(b, v128.load64_zero(a), 1), 32);
    } else {
      const a = inline.always(separatorsOf(list, row, offset));
      const b = inline.always(separatorsOf(list, other, offset));
      startA = load<u32>(a) + 1;
      startB = load<u32>(b) + 1;
      endA = load<u32>(a, 4);
      endB = load<u32>(b, 4);
      const ends = v128.load64_lane(b, v128.load64_zero(a), 1);
      lengths = i32x4.sub(i32x4.sub(i64x2.shr_u(ends, 32), ends), ones);
    }
    const isNull = v128.and(
      i64x2.eq(i64x2.shl(lengths, 32), none),
      v128.load64_splat(SHAPE, MAY_BE_EMPTY),
    );
    // From the point on.
    let rests = none;
    if (form == ANY_MEDIUM) {
      // The part before the point takes the place of the cell.
      const points = v128.xor(v128.load64_splat(tables, 8), zeros);
      const wholeA = inline.always(beforePoint(startA, endA - startA, points));
      const wholeB = inline.always(beforePoint(startB, endB - startB, points));
      const wholes = i64x2.replace_lane(i64x2.splat(wholeA), 1, wholeB);
      rests = i64x2.shr_u(i64x2.shl(i32x4.sub(lengths, wholes), 32), 32);
      lengths = wholes;
      endA = startA + wholeA;
      endB = startB + wholeB;
    }
    const bytes = v128.load64_lane(endB - 8, v128.load64_zero(endA - 8), 1);
    const inCell = i8x16.gt_s(i8x16.swizzle(lengths, spread), places);
    let text = v128.and(v128.xor(bytes, zeros), inCell);
    const isMedium = form == FIXED_MEDIUM;
    let flaws = isMedium
      ? v128.and(v128.or(i32x4.sub(lengths, ones), lengths), v128.load64_splat(CONSTANTS, 56))
      : v128.and(i32x4.sub(lengths, ones), v128.load64_splat(CONSTANTS, 32));
    let inHead = none;
    let head = none;
    if (isMedium) {
      inHead = i8x16.gt_s(i8x16.swizzle(lengths, spread), v128.load64_splat(CONSTANTS, 48));
      head = v128.load64_lane(endB - 16, v128.load64_zero(endA - 16), 1);
      head = v128.and(v128.xor(head, zeros), inHead);
    }
    let numbers = none;
    if (form == DIGITS) {
      flaws = v128.or(flaws, i8x16.sub_sat_u(text, nines));
      flaws = v128.or(flaws, inline.always(leadingZeros(text, inCell, none, none)));
      numbers = inline.always(valueOf(text, tables));
    } else if (form == FIXED_POINT || form == FIXED_MEDIUM) {
      // The point becomes a zero, and anything else in its place does not.
      text = v128.xor(text, marks);
      const minuses = v128.load64_splat(tables, 16);
      let notFirst = v128.or(
        v128.or(i64x2.shl(inCell, 8), point),
        v128.load64_splat(CONSTANTS, 40),
      );
      if (isMedium) notFirst = v128.or(notFirst, i64x2.shr_u(inHead, 56));
      let minus = v128.andnot(i8x16.eq(text, minuses), notFirst);
      const digits = v128.andnot(text, minus);
      flaws = v128.or(flaws, i8x16.sub_sat_u(digits, greatest));
      let lost = inline.always(leadingZeros(text, inCell, minus, none));
      const before = v128.and(digits, v128.load64_splat(SHAPE, BEFORE_POINT));
      const closed = v128.or(i64x2.shl(before, 8), v128.xor(digits, before));
      if (isMedium) {
        const headMinus = v128.andnot(i8x16.eq(head, minuses), i64x2.shl(inHead, 8));
        inHead = v128.andnot(inHead, headMinus);
        head = v128.and(head, inHead);
        minus = v128.or(minus, headMinus);
        const first = v128.andnot(inHead, i64x2.shl(inHead, 8));
        lost = v128.or(
          v128.andnot(lost, i64x2.shr_u(inHead, 56)),
          v128.and(v128.and(i8x16.eq(head, none), first), v128.load64_splat(SHAPE, REFUSES_ZEROS)),
        );
        flaws = v128.or(flaws, i8x16.sub_sat_u(head, nines));
        const factor = v128.load64_splat(SHAPE, HEAD_FACTOR);
        numbers = inline.always(joinHalves(head, closed, factor, tables));
      } else numbers = inline.always(valueOf(closed, tables));
      flaws = v128.or(flaws, lost);
      numbers = v128.or(
        f64x2.div(numbers, v128.load64_splat(SHAPE, SCALE)),
        i64x2.shl(i64x2.ne(minus, none), 63),
      );
    } else if (form == ANY_MEDIUM) {
      const notFirst = v128.or(i64x2.shl(inCell, 8), v128.load64_splat(CONSTANTS, 40));
      const minus = v128.andnot(i8x16.eq(text, v128.load64_splat(tables, 16)), notFirst);
      const whole = v128.andnot(text, minus);
      // With zeros after them, all decimals count in the same unit.
      const decimals = v128.and(
        v128.xor(v128.load64_lane(endB, v128.load64_zero(endA, 1), 1, 1), zeros),
        i8x16.gt_s(i8x16.swizzle(rests, spread), v128.load64_splat(CONSTANTS, 64)),
      );
      const isOddRest = v128.or(
        i32x4.gt_s(rests, v128.load64_splat(CONSTANTS, 80)),
        i32x4.eq(rests, ones),
      );
      flaws = v128.or(v128.or(flaws, isOddRest), v128.and(whole, v128.load64_splat(CONSTANTS, 88)));
      flaws = v128.or(flaws, i8x16.sub_sat_u(i8x16.max_u(whole, decimals), nines));
      flaws = v128.or(flaws, inline.always(leadingZeros(text, inCell, minus, none)));
      if (integers) flaws = v128.or(flaws, decimals);
      const unit = v128.load64_splat(CONSTANTS, 72);
      numbers = v128.or(
        f64x2.div(inline.always(joinHalves(whole, decimals, unit, tables)), unit),
        i64x2.shl(i64x2.ne(minus, none), 63),
      );
    } else {
      numbers = inline.always(shortNumbers(tables, bytes, inCell, integers));
      const minus = i8x16.eq(text, v128.load64_splat(tables, 16));
      const next = i64x2.shl(inline.always(leadingZeros(text, inCell, minus, none)), 8);
      flaws = v128.or(flaws, v128.andnot(next, i8x16.eq(text, v128.load64_splat(tables, 8))));
      flaws = v128.or(flaws, f64x2.ne(numbers, numbers));
    }
    const fails = v128.andnot(i64x2.ne(flaws, none), isNull);
    failures = i64x2.sub(failures, fails);
    v128.store(nulls + (row << 3), isNull);
    // All ones is a NaN.
    v128.store(out + (row << 3), v128.or(v128.andnot(numbers, isNull), fails));
  }
  return <usize>(i64x2.extract_lane(failures, 0) + i64x2.extract_lane(failures, 1));
}

// Each loop is a function of its own, so that V8 optimises only those that are used.

function digitsOfCells(cells: Cells, from: usize, to: usize): usize {
  return inline.always(convertAs(cells, from, to, DIGITS, false));
}

function fixedPoint<IsText>(cells: Cells, from: usize, to: usize): usize {
  return inline.always(convertAs(cells, from, to, FIXED_POINT, isBoolean<IsText>()));
}

function anyShort<IsText>(cells: Cells, from: usize, to: usize): usize {
  return inline.always(convertAs(cells, from, to, ANY_SHORT, isBoolean<IsText>()));
}

function fixedMedium<IsText>(cells: Cells, from: usize, to: usize): usize {
  return inline.always(convertAs(cells, from, to, FIXED_MEDIUM, isBoolean<IsText>()));
}

function anyMedium<IsText>(cells: Cells, from: usize, to: usize): usize {
  return inline.always(convertAs(cells, from, to, ANY_MEDIUM, isBoolean<IsText>()));
}

/** `IsText` is `bool` for strings, and any other type for cells. */
function convertBy<IsText>(cells: Cells, from: usize, to: usize, form: i32): usize {
  if (form == DIGITS && !isBoolean<IsText>()) return digitsOfCells(cells, from, to);
  if (form <= FIXED_POINT) return fixedPoint<IsText>(cells, from, to);
  if (form == ANY_SHORT) return anyShort<IsText>(cells, from, to);
  if (form == FIXED_MEDIUM) return fixedMedium<IsText>(cells, from, to);
  return anyMedium<IsText>(cells, from, to);
}

/** Leaves NaN for each cell that is not of this form, and returns about how many. `from` is even. */
export function convertPairs(cells: Cells, from: usize, to: usize, form: i32): usize {
  const point = form == FIXED_POINT || form == FIXED_MEDIUM ? load<u64>(SHAPE, POINT) : 0;
  const units = point ? (point & -point) >> 8 : LAST_BYTE & -LAST_BYTE;
  store<u64>(SHAPE, cells.refusesZeros && units ? units - 1 : 0, NO_ZEROS);
  store<i64>(SHAPE, -i64(cells.refusesZeros), REFUSES_ZEROS);
  store<i64>(SHAPE, -i64(cells.mayBeEmpty), MAY_BE_EMPTY);
  return cells.isText
    ? convertBy<bool>(cells, from, to, form)
    : convertBy<u32>(cells, from, to, form);
}
