// How compiled code does each kernel's work on two lanes, or on four 32-bit integers.

import type { KernelName } from '../expr/ir.js';

type Table<T> = Partial<Record<KernelName, T>>;

/** One SIMD instruction each. */
export const INSTRUCTIONS: Table<string> = {
  add: 'f64x2.add',
  subtract: 'f64x2.sub',
  multiply: 'f64x2.mul',
  divide: 'f64x2.div',
  minimum: 'f64x2.min',
  maximum: 'f64x2.max',
  negate: 'f64x2.neg',
  absolute: 'f64x2.abs',
  squareRoot: 'f64x2.sqrt',
  roundDown: 'f64x2.floor',
  roundUp: 'f64x2.ceil',
  truncate: 'f64x2.trunc',
  equal: 'f64x2.eq',
  less: 'f64x2.lt',
  lessOrEqual: 'f64x2.le',
  and: 'v128.and',
  or: 'v128.or',
  not: 'v128.not',
};

/** Functions of assembly/inline/lanes.ts. */
export const HELPERS: Table<string> = {
  round: 'roundLanes',
  isEmpty: 'isEmptyLanes',
  isMissing: 'isMissingLanes',
  isUnsure: 'isUnsureLanes',
};

export const BITWISE: Table<string> = {
  bitAnd: 'v128.and',
  bitOr: 'v128.or',
  bitXor: 'v128.xor',
  multiplyInt32: 'i32x4.mul',
};

/** All lanes must shift by the same count. */
export const SHIFTS: Table<string> = {
  shiftLeft: 'i32x4.shl',
  shiftRight: 'i32x4.shr_s',
  shiftRightUnsigned: 'i32x4.shr_u',
};

/** While a result is exact as a double, its low 32 bits are those of the operands' low bits. */
export const WRAPPING: Table<[instruction: string, bits: (a: number, b: number) => number]> = {
  add: ['i32x4.add', (a, b) => Math.max(a, b) + 1],
  subtract: ['i32x4.sub', (a, b) => Math.max(a, b) + 1],
  multiply: ['i32x4.mul', (a, b) => a + b],
};

/** Whether compiling it saves more than a call. */
export function isInlined(name: KernelName): boolean {
  return (
    name === 'choose' ||
    name === 'remainder' ||
    name === 'item' ||
    [INSTRUCTIONS, HELPERS, BITWISE, SHIFTS].some((table) => name in table)
  );
}
