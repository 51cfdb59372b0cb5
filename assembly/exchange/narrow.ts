// Keeps a column's lanes in 0, 1, 2 or 4 bytes each, if all are whole numbers over one power of ten.
// A lane is narrowed only if widening it gives the same bits.

import { LANE_BYTES } from '../layout';
import { powerOfTen } from '../parse/number';
import {
  HEAD_BYTES,
  HEAD_HEAP_BYTES,
  HEAD_LANE_COLUMNS,
  HEAD_LANE_WIDTH,
  heapOf,
  lanesOf,
  placesOf,
  setWord,
  widthOf,
  wordAt,
  zeroPadding,
} from './segment';

const MOST_DECIMALS: u32 = 9;
/** Adding it leaves the nearest whole number in a double's low bits. */
const ROUNDER = memory.data<f64>([6755399441055744.0]);

/** Of two lanes: the nearest whole numbers to their products, as the first two i32. */
function wholesOf(values: v128, powers: v128, rounders: v128): v128 {
  const rounded = f64x2.add(f64x2.mul(values, powers), rounders);
  return i32x4.shuffle(rounded, rounded, 0, 2, 0, 2);
}

/** An odd lane out is paired with itself. */
function pairAt(lanes: usize, end: usize): v128 {
  return lanes + LANE_BYTES < end ? v128.load(lanes) : v128.load64_splat(lanes);
}

/** The width that these lanes need at this scale. */
function measure(lanes: usize, end: usize, power: f64, isScaled: bool): u32 {
  const powers = f64x2.splat(power);
  const rounders = v128.load64_splat(ROUNDER);
  let all = i32x4.splat(0);
  for (; lanes < end; lanes += 2 * LANE_BYTES) {
    const values = inline.always(pairAt(lanes, end));
    const wholes = inline.always(wholesOf(values, powers, rounders));
    const back = f64x2.convert_low_i32x4_s(wholes);
    if (v128.any_true(v128.xor(isScaled ? f64x2.div(back, powers) : back, values)))
      return LANE_BYTES;
    all = v128.or(all, v128.xor(i32x4.shl(wholes, 1), i32x4.shr_s(wholes, 31)));
  }
  const sizes = <u32>(i32x4.extract_lane(all, 0) | i32x4.extract_lane(all, 1));
  return sizes == 0 ? 0 : sizes < 1 << 8 ? 1 : sizes < 1 << 16 ? 2 : 4;
}

/** A column's code, without its offset. */
function codeOf(lanes: usize, end: usize): u32 {
  let width = inline.always(measure(lanes, end, 1, false));
  if (width < LANE_BYTES) return width;
  for (let decimals: u32 = 1; decimals <= MOST_DECIMALS; decimals++) {
    width = inline.always(measure(lanes, end, powerOfTen(decimals), true));
    if (width < LANE_BYTES) return width | (decimals << 4);
  }
  return LANE_BYTES;
}

function narrowAs<T>(lanes: usize, end: usize, power: f64, to: usize): void {
  const powers = f64x2.splat(power);
  const rounders = v128.load64_splat(ROUNDER);
  for (; lanes + LANE_BYTES < end; lanes += 2 * LANE_BYTES, to += 2 * sizeof<T>()) {
    let wholes = inline.always(wholesOf(v128.load(lanes), powers, rounders));
    if (sizeof<T>() < 4) wholes = i16x8.narrow_i32x4_s(wholes, wholes);
    if (sizeof<T>() == 4) v128.store64_lane(to, wholes, 0);
    else if (sizeof<T>() == 2) v128.store32_lane(to, wholes, 0);
    else v128.store16_lane(to, i8x16.narrow_i16x8_s(wholes, wholes), 0);
  }
  if (lanes < end)
    store<T>(to, i32x4.extract_lane(wholesOf(v128.load64_splat(lanes), powers, rounders), 0));
}

/** `to` is not after `from`, whose lanes are all doubles. Returns where the new segment ends. */
function narrowSegment(from: usize, to: usize): usize {
  const rows = <usize>load<u32>(from);
  const columns = <usize>load<u32>(from, HEAD_LANE_COLUMNS);
  const rest = placesOf(from);
  const restBytes = heapOf(from) + load<u32>(from, HEAD_HEAP_BYTES) - rest;
  let lanes = lanesOf(from);
  memory.copy(to, from, HEAD_BYTES);
  zeroPadding(to + HEAD_BYTES + (columns << 2));
  let out = lanesOf(to);
  let offset: u32 = 0;
  for (let column: usize = 0; column < columns; column++, lanes += rows * LANE_BYTES) {
    const end = lanes + rows * LANE_BYTES;
    const code = codeOf(lanes, end);
    const width = widthOf(code);
    const power = powerOfTen(code >> 4);
    if (width == 1) narrowAs<i8>(lanes, end, power, out);
    else if (width == 2) narrowAs<i16>(lanes, end, power, out);
    else if (width == 4) narrowAs<i32>(lanes, end, power, out);
    else if (width && out != lanes) memory.copy(out, lanes, rows * LANE_BYTES);
    setWord(to + HEAD_BYTES, column, code | (offset << 8));
    offset += width;
    out += rows * width;
  }
  store<u32>(to, offset, HEAD_LANE_WIDTH);
  out = zeroPadding(out);
  memory.copy(out, rest, restBytes);
  return zeroPadding(out + restBytes);
}

/** In place, for a batch with so many buckets. It corrects `starts`. */
export function narrowBatch(batch: usize, starts: usize, buckets: usize): void {
  let to = batch;
  for (let bucket: usize = 0; bucket < buckets; bucket++) {
    const start = wordAt(starts, bucket);
    setWord(starts, bucket, to - batch);
    if (start < wordAt(starts, bucket + 1)) to = narrowSegment(batch + start, to);
  }
  setWord(starts, buckets, to - batch);
}

function widenAs<T>(out: usize, end: usize, lanes: usize, decimals: u32): void {
  const powers = f64x2.splat(powerOfTen(decimals));
  for (; out < end; out += 2 * LANE_BYTES, lanes += 2 * sizeof<T>()) {
    let wholes = sizeof<T>() == 1 ? v128.load8x8_s(lanes) : v128.load64_zero(lanes);
    if (sizeof<T>() < 4) wholes = i32x4.extend_low_i16x8_s(wholes);
    let values = f64x2.convert_low_i32x4_s(wholes);
    if (decimals) values = f64x2.div(values, powers);
    if (out + LANE_BYTES < end) v128.store(out, values);
    else v128.store64_lane(out, values, 0);
  }
}

/** Makes doubles of the lanes of one of a segment's columns. */
export function widenLanes(out: usize, segment: usize, column: usize): void {
  const rows = <usize>load<u32>(segment);
  const code = <u32>wordAt(segment + HEAD_BYTES, column);
  const lanes = lanesOf(segment) + rows * (code >> 8);
  const width = widthOf(code);
  const decimals = (code >> 4) & 15;
  const end = out + rows * LANE_BYTES;
  if (width == 1) widenAs<i8>(out, end, lanes, decimals);
  else if (width == 2) widenAs<i16>(out, end, lanes, decimals);
  else if (width == 4) widenAs<i32>(out, end, lanes, decimals);
  else if (width) memory.copy(out, lanes, rows * LANE_BYTES);
  else memory.fill(out, 0, rows * LANE_BYTES);
}
