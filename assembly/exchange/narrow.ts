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
const ROUNDER: f64 = 6755399441055744.0;

function wholeOf(value: f64, power: f64): i32 {
  return <i32>reinterpret<u64>(value * power + ROUNDER);
}

/** The width that these lanes need at this scale. */
function measure(lanes: usize, end: usize, power: f64, isScaled: bool): u32 {
  let sizes: u32 = 0;
  for (; lanes < end; lanes += LANE_BYTES) {
    const whole = inline.always(wholeOf(load<f64>(lanes), power));
    const back = isScaled ? <f64>whole / power : <f64>whole;
    if (reinterpret<u64>(back) != load<u64>(lanes)) return LANE_BYTES;
    sizes |= (whole << 1) ^ (whole >> 31);
  }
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
  for (; lanes < end; lanes += LANE_BYTES, to += sizeof<T>())
    store<T>(to, inline.always(wholeOf(load<f64>(lanes), power)));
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
  const power = powerOfTen(decimals);
  if (decimals)
    for (; out < end; out += LANE_BYTES, lanes += sizeof<T>())
      store<f64>(out, <f64>load<T>(lanes) / power);
  else
    for (; out < end; out += LANE_BYTES, lanes += sizeof<T>()) store<f64>(out, <f64>load<T>(lanes));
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
