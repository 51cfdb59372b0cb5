// Computes at planning time what does not depend on the row. That is what lets a loop be unrolled,
// and a branch that a captured flag rules out be left untranslated.

import type { Constant, Instruction, KernelName } from './ir.js';

type MathFunction = (a: number, b?: number) => number;

export function hostFunction(name: string): MathFunction {
  return name === '**' ? (a, b) => a ** b! : (Reflect.get(Math, name) as MathFunction);
}

const OF_NUMBERS: Partial<Record<KernelName, (a: number, b: number) => Constant | undefined>> = {
  add: (a, b) => a + b,
  subtract: (a, b) => a - b,
  multiply: (a, b) => a * b,
  divide: (a, b) => a / b,
  remainder: (a, b) => a % b,
  negate: (a) => -a,
  absolute: (a) => (a <= 0 ? 0 - a : a),
  truncate: (a) => (Number.isFinite(a) && !Number.isInteger(a) ? undefined : a),
  bitAnd: (a, b) => a & b,
  bitOr: (a, b) => a | b,
  shiftLeft: (a, b) => a << b,
  shiftRight: (a, b) => a >> b,
  equal: (a, b) => a === b,
  less: (a, b) => a < b,
  lessOrEqual: (a, b) => a <= b,
  numberToString: (a) => `${a}`,
};

/** A loop could double a string until the memory is full. */
const LONGEST_TEXT = 1024;

const OF_STRINGS: Partial<Record<KernelName, (a: string, b: string) => Constant | undefined>> = {
  sameString: (a, b) => a === b,
  stringLength: (a) => a.length,
  isEmpty: (a) => a === '',
  isUnsure: () => false,
  concat: (a, b) => (a.length + b.length > LONGEST_TEXT ? undefined : a + b),
  toLowerCase: (a) => a.toLowerCase(),
  toUpperCase: (a) => a.toUpperCase(),
  trimStart: (a) => a.trimStart(),
  trimEnd: (a) => a.trimEnd(),
  startsWith: (a, b) => a.startsWith(b),
  endsWith: (a, b) => a.endsWith(b),
  indexOf: (a, b) => a.indexOf(b),
};

/** Undefined if it is left to the kernel. */
export function foldConstants(
  instruction: Extract<Instruction, { code: 'kernel' | 'host' }>,
  [a, b]: readonly Constant[],
): Constant | undefined {
  if (instruction.code === 'host') return hostFunction(instruction.name)(a as number, b as number);
  if (typeof a === 'string') return OF_STRINGS[instruction.name]?.(a, b as string);
  return OF_NUMBERS[instruction.name]?.(a as number, b as number);
}
