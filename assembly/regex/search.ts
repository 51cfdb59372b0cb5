// A backtracking matcher for ASCII text. It tries alternatives in JavaScript's order, so it finds the same match.

import { CODE, FIRST_SET, FLAGS, GROUPS, HAS_FIRST_SET, IS_ANCHORED, Op } from './program';

export const NO_MATCH: usize = 0;
/** It took too long, or needed too much room. */
export const GAVE_UP: usize = 1;

const MOST_GROUPS: i32 = 64;
/** For each group, the addresses of its start and its end; zero if it took no part. */
export const slots = memory.data(8 * (MOST_GROUPS + 1), 8);

/** An entry is an instruction, a place, and the least place to try. With a slot in place of the instruction, it is what that held. */
const ENTRY_BYTES: usize = 12;
const STACK_BYTES: i32 = 12 * 1024;
const stack = memory.data(STACK_BYTES + 12, 4);
const MOST_STEPS_BACK: i32 = 100000;

let textStart: usize = 0;
let textEnd: usize = 0;
let fuel: i32 = 0;

export function isAscii(at: usize, end: usize): bool {
  for (; at < end; at += 16) {
    const high = i8x16.bitmask(v128.load(at));
    if (high) return at + ctz(high) >= end;
  }
  return true;
}

/** A bit for each of the next 16 bytes that is not in the set. */
function outsiders(at: usize, set: v128): i32 {
  const text = v128.load(at);
  const rows = i8x16.swizzle(set, v128.and(text, i8x16.splat(15)));
  const bits = i8x16.swizzle(
    i8x16(1, 2, 4, 8, 16, 32, 64, -128, 0, 0, 0, 0, 0, 0, 0, 0),
    i8x16.shr_u(text, 4),
  );
  return i8x16.bitmask(i8x16.eq(v128.and(rows, bits), i8x16.splat(0)));
}

/** The first place whose byte is outside the set, or with `flip` inside it; or else `end`. */
function skip(at: usize, end: usize, set: v128, flip: i32): usize {
  for (; at < end; at += 16) {
    const found = inline.always(outsiders(at, set)) ^ flip;
    if (found) return min(at + ctz(found), end);
  }
  return end;
}

function isWord(at: usize): bool {
  if (at < textStart || at >= textEnd) return false;
  const byte = <u32>load<u8>(at);
  return (byte | 32) - 97 < 26 || byte - 48 < 10 || byte == 95;
}

function endsLine(at: usize): bool {
  return load<u8>(at) == 10 || load<u8>(at) == 13;
}

function push(top: usize, what: usize, at: usize, least: usize): usize {
  store<u32>(top, what);
  store<u32>(top, at, 4);
  store<u32>(top, least, 8);
  return top + ENTRY_BYTES;
}

/** Where a match that starts here ends. The stack is free from `base` on. */
function matchAt(next: usize, at: usize, base: usize): usize {
  const end = textEnd;
  let top = base;
  while (true) {
    if (top >= stack + STACK_BYTES) return GAVE_UP;
    const op = load<i32>(next);
    const operand = load<i32>(next, 4);
    if (op == Op.Character) {
      next += 8;
      if (at < end && <i32>load<u8>(at++) == operand) continue;
    } else if (op == Op.Run) {
      const least = at + operand;
      const most = at + min(<usize>load<u32>(next, 8), end - at);
      at = inline.always(skip(at, most, v128.load(next, 16), 0));
      next += 32;
      if (at > least && load<i32>(next - 20)) top = inline.always(push(top, next, at - 1, least));
      if (at >= least) continue;
    } else if (op == Op.Save || op == Op.Clear) {
      const slot = slots + (operand << 2);
      if (top > base) top = inline.always(push(top, slot, load<u32>(slot), 0));
      store<u32>(slot, op == Op.Save ? at : 0);
      next += 8;
      continue;
    } else if (op == Op.Match) return at;
    else if (op == Op.Split || op == Op.Jump) {
      if (op == Op.Split) top = inline.always(push(top, next + load<i32>(next, 8), at, at));
      next += operand;
      continue;
    } else if (op == Op.Lookahead) {
      const found = matchAt(next + 12, at, top);
      if (found == GAVE_UP) return GAVE_UP;
      next += load<i32>(next, 8);
      if (i32(found == NO_MATCH) == operand) continue;
    } else {
      next += 8;
      if (op == Op.Start && (at == textStart || (operand && endsLine(at - 1)))) continue;
      if (op == Op.End && (at == end || (operand && endsLine(at)))) continue;
      if (op == Op.Boundary && i32(isWord(at - 1) == isWord(at)) == operand) continue;
    }

    for (; top > base && !load<u32>(top - 4); top -= ENTRY_BYTES)
      store<u32>(load<u32>(top - 12), load<u32>(top - 8));
    if (top == base) return NO_MATCH;
    if (--fuel < 0) return GAVE_UP;
    next = load<u32>(top - 12);
    at = load<u32>(top - 8);
    if (at > load<u32>(top - 4)) store<u32>(top - 8, at - 1);
    else top -= ENTRY_BYTES;
  }
}

/** Finds the first match from `from` on, fills the slots, and returns where it ends. */
export function search(program: usize, start: usize, from: usize, end: usize): usize {
  const flags = load<i32>(program, FLAGS);
  const last = flags & IS_ANCHORED ? start : end;
  textStart = start;
  textEnd = end;
  fuel = MOST_STEPS_BACK;
  for (let at = from; at <= last; at++) {
    if (flags & HAS_FIRST_SET) {
      at = inline.always(skip(at, end, v128.load(program, FIRST_SET), 0xffff));
      if (at == end) break;
    }
    for (let group = load<i32>(program, GROUPS); group > 0; group--)
      store<u64>(slots + (group << 3), 0);
    const found = matchAt(program + CODE, at, stack);
    if (found == NO_MATCH) continue;
    store<u32>(slots, at);
    store<u32>(slots, found, 4);
    return found;
  }
  return NO_MATCH;
}
