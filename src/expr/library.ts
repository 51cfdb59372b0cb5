// Built-in functions and constants in terms of the IR, by their full names such as `Math.abs`.
// The caller has made sure that the names mean the originals.

import type { Frame } from './frame.js';
import type { Ir, KernelName, Ref } from './ir.js';
import { textOf } from './strings.js';
import {
  UNDEFINED,
  boolean,
  constantValue,
  fold,
  isTruthy,
  knownKey,
  mayHold,
  number,
  string,
  toNumber,
  type Value,
} from './values.js';

const KERNELS = new Map<string, readonly [KernelName, arity: number]>([
  ['Math.abs', ['absolute', 1]],
  ['Math.sqrt', ['squareRoot', 1]],
  ['Math.floor', ['roundDown', 1]],
  ['Math.ceil', ['roundUp', 1]],
  ['Math.trunc', ['truncate', 1]],
  ['Math.round', ['round', 1]],
  ['Math.imul', ['multiplyInt32', 2]],
]);

const HOST_UNARY =
  /^Math\.(?:a?(?:sin|cos|tan)h?|exp|expm1|log|log1p|log2|log10|cbrt|fround|clz32)$/;
const HOST_BINARY = /^Math\.(?:pow|atan2)$/;

type Predicate = (ir: Ir, x: Ref) => Ref;

const isNan: Predicate = (ir, x) => ir.not(ir.kernel('equal', x, x));
const isFiniteNumber: Predicate = (ir, x) =>
  ir.kernel('less', ir.kernel('absolute', x), ir.constant(Infinity));
const isWhole: Predicate = (ir, x) => ir.kernel('equal', ir.kernel('truncate', x), x);

/** Unlike the global isNaN and isFinite, these are false for all but numbers. */
const NUMBER_TESTS = new Map<string, Predicate>([
  ['Number.isNaN', isNan],
  ['Number.isFinite', isFiniteNumber],
  ['Number.isInteger', (ir, x) => ir.and(isWhole(ir, x), isFiniteNumber(ir, x))],
  [
    'Number.isSafeInteger',
    (ir, x) =>
      ir.and(isWhole(ir, x), ir.kernel('less', ir.kernel('absolute', x), ir.constant(2 ** 53))),
  ],
]);

function sign(ir: Ir, x: Ref): Ref {
  const zero = ir.constant(0);
  const notPositive = ir.choose(ir.kernel('less', x, zero), ir.constant(-1), x);
  return ir.choose(ir.kernel('less', zero, x), ir.constant(1), notPositive);
}

export function libraryConstant(ir: Ir, name: string): Value | undefined {
  if (name === 'undefined') return UNDEFINED;
  if (name === 'NaN' || name === 'Infinity') return constantValue(ir, Number(name));
  const [owner, member = '', further] = name.split('.');
  if ((owner !== 'Math' && owner !== 'Number') || further !== undefined) return undefined;
  const value: unknown = Reflect.get(globalThis[owner], member);
  return typeof value === 'number' ? constantValue(ir, value) : undefined;
}

export function libraryCall(frame: Frame, name: string, args: readonly Value[]): Value | undefined {
  const { ir } = frame;
  const first = args[0] ?? UNDEFINED;
  const numbers = (count: number): Ref[] =>
    Array.from({ length: count }, (_, i) => toNumber(ir, args[i] ?? UNDEFINED));

  const kernel = KERNELS.get(name);
  if (kernel) return number(ir.kernel(kernel[0], ...numbers(kernel[1])));
  const member = name.slice('Math.'.length);
  if (HOST_UNARY.test(name)) return number(ir.host(member, ...numbers(1)));
  if (HOST_BINARY.test(name)) return number(ir.host(member, ...numbers(2)));
  const test = NUMBER_TESTS.get(name);
  if (test)
    return boolean(fold(ir, first, (x) => (x.type === 'number' ? test(ir, x.ref) : ir.FALSE)));

  switch (name) {
    case 'Math.min':
    case 'Math.max': {
      const [pick, none] =
        name === 'Math.min' ? (['minimum', Infinity] as const) : (['maximum', -Infinity] as const);
      const [head = ir.constant(none), ...rest] = numbers(args.length);
      return number(rest.reduce((best, x) => ir.kernel(pick, best, x), head));
    }
    case 'Math.hypot':
      return args.length === 2 ? number(ir.host(member, ...numbers(2))) : undefined;
    case 'Math.sign':
      return number(sign(ir, toNumber(ir, first)));
    case 'Number':
      return number(args.length === 0 ? ir.constant(0) : toNumber(ir, first));
    case 'parseFloat':
    case 'Number.parseFloat':
      return number(ir.kernel('parseDecimal', textOf(frame, first)));
    case 'parseInt':
    case 'Number.parseInt': {
      const radix = args[1] ? knownKey(ir, args[1]) : '0';
      if (radix !== '0' && radix !== '10') return undefined;
      return number(ir.kernel('parseInteger', textOf(frame, first), ir.constant(Number(radix))));
    }
    case 'String':
      return string(args.length === 0 ? ir.constant('') : textOf(frame, first));
    case 'Array.isArray':
      if (mayHold(first, 'held', 'found', 'pieces', 'sequence')) return undefined;
      return boolean(fold(ir, first, ({ type }) => ir.constant(type === 'array')));
    case 'Boolean':
      return boolean(isTruthy(ir, first));
    case 'isNaN':
      return boolean(isNan(ir, toNumber(ir, first)));
    case 'isFinite':
      return boolean(isFiniteNumber(ir, toNumber(ir, first)));
    default:
      return undefined;
  }
}
