// Kernels for `test`, `exec`, `match` and `replace`. The host takes the text that is not ASCII.

import { copyOver, stringLane } from '../bytes';
import { matchText, replaceText } from '../host';
import { LANE_BYTES, MISSING, UNSURE } from '../layout';
import { releaseText, reserveText } from '../text/new-text';
import { FLAGS, GROUPS, ID, IS_GLOBAL } from './program';
import { GAVE_UP, NO_MATCH, isAscii, search, slots } from './search';

/** An empty string may have any address, and the matcher needs a real one. */
function startOf(lane: usize): usize {
  return load<u32>(lane, 4) ? load<u32>(lane) : slots;
}

/** A match is a list of lanes: the text before it, then its own, then each group's. It may be missing, or unsure. */
export function match(bytes: usize, out: usize, a: usize, programs: usize): void {
  const program = <usize>load<u32>(programs);
  const size = (<usize>load<u32>(program, GROUPS) + 2) * LANE_BYTES;
  for (let i: usize = 0; i < bytes; i += LANE_BYTES) {
    const start = inline.always(startOf(a + i));
    const end = start + load<u32>(a + i, 4);
    if (!inline.always(isAscii(start, end))) {
      matchText(load<i32>(program, ID), start, end - start, out + i);
      continue;
    }
    const found = inline.always(search(program, start, start, end));
    if (found <= GAVE_UP) {
      store<u64>(out + i, found == NO_MATCH ? MISSING : UNSURE);
      continue;
    }
    const lane = reserveText(size);
    store<u64>(out + i, lane);
    if (lane == UNSURE) continue;
    store<u64>(<usize>lane, stringLane(start, load<u32>(slots) - start));
    for (let at: usize = 0; at + LANE_BYTES < size; at += LANE_BYTES) {
      const from = load<u32>(slots + at);
      const to = load<u32>(slots + at, 4);
      store<u64>(<usize>lane + at, to ? stringLane(from, to - from) : MISSING, LANE_BYTES);
    }
  }
}

/** Group -1 is the text before the match. */
export function matchGroup(bytes: usize, out: usize, matches: usize, groups: usize): void {
  const offset = <usize>(load<f64>(groups) + 1) * LANE_BYTES;
  for (let i: usize = 0; i < bytes; i += LANE_BYTES) {
    const isThere = offset < load<u32>(matches + i, 4);
    store<u64>(out + i, isThere ? load<u64>(load<u32>(matches + i) + offset) : MISSING);
  }
}

/** The result so far ends here, and must not pass the limit. */
let written: usize = 0;
let limit: usize = 0;

function append(from: usize, to: usize): void {
  if (written + (to - from) <= limit) copyOver(written, from, to - from);
  written = min(written + (to - from), limit + 1);
}

/** False for the uncommon patterns with `$`. */
function appendReplacement(at: usize, end: usize, groups: u32): bool {
  for (; at < end; at++) {
    const next = at + 1 < end && load<u8>(at) == 36 ? <u32>load<u8>(at, 1) : 0;
    const hasSecondDigit = at + 2 < end && <u32>load<u8>(at, 2) - 48 < 10;
    if (next == 38 || (next - 49 < min<u32>(groups, 9) && !hasSecondDigit)) {
      const slot = slots + (next == 38 ? 0 : (next - 48) << 3);
      if (load<u32>(slot, 4)) append(load<u32>(slot), load<u32>(slot, 4));
      at++;
    } else if (next - 48 < 10 || next == 39 || next == 60 || next == 96) return false;
    else {
      append(at, at + 1);
      at += usize(next == 36);
    }
  }
  return true;
}

/** MISSING leaves it to the host. */
function replaceIn(program: usize, start: usize, end: usize, by: u64): u64 {
  let found = search(program, start, start, end);
  if (found <= GAVE_UP) return found == NO_MATCH ? stringLane(start, end - start) : UNSURE;
  const byEnd = <usize>by + <usize>(by >> 32);
  const room = 2 * (end - start) + 4 * <usize>(by >> 32) + 32;
  const lane = reserveText(room);
  if (lane == UNSURE) return UNSURE;
  written = <usize>lane;
  limit = written + room;
  let copied = start;
  let isDone = true;
  while (found > GAVE_UP && isDone) {
    append(copied, load<u32>(slots));
    isDone = appendReplacement(<usize>by, byEnd, load<u32>(program, GROUPS));
    copied = found;
    const from = found + usize(found == load<u32>(slots));
    found = load<i32>(program, FLAGS) & IS_GLOBAL ? search(program, start, from, end) : NO_MATCH;
  }
  append(copied, end);
  isDone = isDone && found == NO_MATCH && written <= limit;
  releaseText(isDone ? limit - written : room);
  if (isDone) return stringLane(<usize>lane, written - <usize>lane);
  return found == GAVE_UP ? UNSURE : MISSING;
}

export function replace(bytes: usize, out: usize, a: usize, programs: usize, by: usize): void {
  const program = <usize>load<u32>(programs);
  for (let i: usize = 0; i < bytes; i += LANE_BYTES) {
    const start = startOf(a + i);
    const end = start + load<u32>(a + i, 4);
    const lane = isAscii(start, end) ? replaceIn(program, start, end, load<u64>(by + i)) : MISSING;
    store<u64>(out + i, lane);
    if (lane != MISSING) continue;
    const id = load<i32>(program, ID);
    replaceText(id, start, end - start, load<u32>(by + i), load<u32>(by + i, 4), out + i);
  }
}
