// JavaScript's operators in terms of the IR. Undefined means that there is no translation.

import type { Frame } from './frame.js';
import type { Ir, KernelName, Ref } from './ir.js';
import { Refusal } from './refusal.js';
import { concat } from './strings.js';
import {
  UNDEFINED,
  boolean,
  fold,
  isNothing,
  isTruthy,
  mayHold,
  number,
  toNumber,
  type Definite,
  type Value,
} from './values.js';

const ARITHMETIC = new Map<string, KernelName>([
  ['+', 'add'],
  ['-', 'subtract'],
  ['*', 'multiply'],
  ['/', 'divide'],
  ['%', 'remainder'],
  ['&', 'bitAnd'],
  ['|', 'bitOr'],
  ['^', 'bitXor'],
  ['<<', 'shiftLeft'],
  ['>>', 'shiftRight'],
  ['>>>', 'shiftRightUnsigned'],
]);

function areEqual(ir: Ir, a: Definite, b: Definite, loose: boolean): Ref {
  if (isNothing(a) || isNothing(b)) {
    return ir.constant(loose ? isNothing(a) && isNothing(b) : a.type === b.type);
  }
  if (a.type === 'held' && b.type === 'held') return ir.constant(a.object === b.object);
  if (a.type !== b.type && !loose && ('ref' in a || 'ref' in b)) return ir.FALSE;
  if (a.type === 'string' && b.type === 'string') {
    const other = [a, b].find((_, i) => ir.constantAt([b, a][i]!.ref) === '');
    return other ? ir.kernel('isEmpty', other.ref) : ir.kernel('sameString', a.ref, b.ref);
  }
  if (!('ref' in a && 'ref' in b)) throw new Refusal('it compares objects');
  return ir.kernel('equal', toNumber(ir, a), toNumber(ir, b));
}

export function equals(ir: Ir, left: Value, right: Value, loose = false): Ref {
  return fold(ir, left, (a) => fold(ir, right, (b) => areEqual(ir, a, b, loose)));
}

function precedes(ir: Ir, left: Value, right: Value, orEqual: boolean): Ref {
  const asNumbers = (a: Value, b: Value): Ref =>
    ir.kernel(orEqual ? 'lessOrEqual' : 'less', toNumber(ir, a), toNumber(ir, b));
  if (!mayHold(left, 'string') || !mayHold(right, 'string')) return asNumbers(left, right);
  return fold(ir, left, (a) =>
    fold(ir, right, (b) => {
      if (a.type !== 'string' || b.type !== 'string') return asNumbers(a, b);
      return orEqual
        ? ir.not(ir.kernel('lessString', b.ref, a.ref))
        : ir.kernel('lessString', a.ref, b.ref);
    }),
  );
}

export function binary(
  frame: Frame,
  operator: string,
  left: Value,
  right: Value,
): Value | undefined {
  const { ir } = frame;
  if (/^[=!]==?$/.test(operator)) {
    const equal = equals(ir, left, right, operator.length === 2);
    return boolean(operator.startsWith('=') ? equal : ir.not(equal));
  }
  if (/^<=?$/.test(operator)) return boolean(precedes(ir, left, right, operator === '<='));
  if (/^>=?$/.test(operator)) return boolean(precedes(ir, right, left, operator === '>='));
  if (operator === 'in' || operator === 'instanceof') return undefined;
  const compute = (a: Value, b: Value): Value => {
    const operands = [toNumber(ir, a), toNumber(ir, b)];
    return number(
      operator === '**'
        ? ir.host('**', ...operands)
        : ir.kernel(ARITHMETIC.get(operator)!, ...operands),
    );
  };
  // Added to anything, a Date is its text.
  if (operator === '+' && (mayHold(left, 'date') || mayHold(right, 'date'))) return undefined;
  if (operator !== '+' || !(mayHold(left, 'string') || mayHold(right, 'string')))
    return compute(left, right);
  return frame.each(left, (a) =>
    frame.each(right, (b) =>
      a.type === 'string' || b.type === 'string' ? concat(frame, [a, b]) : compute(a, b),
    ),
  );
}

function typeName(value: Definite): string {
  if (value.type === 'held') return typeof value.object;
  if (value.type === 'closure') return 'function';
  return 'ref' in value || value.type === 'undefined' ? value.type : 'object';
}

export function unary(ir: Ir, operator: string, operand: Value): Value | undefined {
  switch (operator) {
    case '!':
      return boolean(ir.not(isTruthy(ir, operand)));
    case '+':
      return number(toNumber(ir, operand));
    case '-':
      return number(ir.kernel('negate', toNumber(ir, operand)));
    case '~':
      return number(ir.kernel('bitXor', toNumber(ir, operand), ir.constant(-1)));
    case 'void':
      return UNDEFINED;
    case 'typeof':
      return { type: 'string', ref: fold(ir, operand, (value) => ir.constant(typeName(value))) };
    default:
      return undefined;
  }
}
