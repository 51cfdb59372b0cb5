// JavaScript's operators in terms of the IR. Undefined means that there is no translation.

import type { Ir, KernelName, Ref } from './ir.js';
import { Refusal } from './refusal.js';
import {
  UNDEFINED,
  boolean,
  fold,
  isNothing,
  isTruthy,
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
    return (loose ? isNothing(a) && isNothing(b) : a.type === b.type) ? ir.TRUE : ir.FALSE;
  }
  if (a.type !== b.type && !loose) return ir.FALSE;
  if (a.type === 'string' && b.type === 'string') return ir.kernel('sameString', a.ref, b.ref);
  if (!('ref' in a && 'ref' in b)) throw new Refusal('it compares objects');
  return ir.kernel('equal', toNumber(ir, a), toNumber(ir, b));
}

export function binary(ir: Ir, operator: string, left: Value, right: Value): Value | undefined {
  if (/^[=!]==?$/.test(operator)) {
    const loose = operator.length === 2;
    const equal = fold(ir, left, (a) => fold(ir, right, (b) => areEqual(ir, a, b, loose)));
    return boolean(operator.startsWith('=') ? equal : ir.not(equal));
  }
  if (operator === 'in' || operator === 'instanceof') return undefined;
  const [a, b] = [toNumber(ir, left), toNumber(ir, right)];
  if (operator === '**') return number(ir.host('**', a, b));
  const kernel = ARITHMETIC.get(operator);
  if (kernel) return number(ir.kernel(kernel, a, b));
  const comparison = operator.endsWith('=') ? 'lessOrEqual' : 'less';
  return boolean(
    operator.startsWith('<') ? ir.kernel(comparison, a, b) : ir.kernel(comparison, b, a),
  );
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
    case 'typeof': {
      const nameOf = ({ type }: Definite): string =>
        type === 'null' || type === 'record' || type === 'array' ? 'object' : type;
      return { type: 'string', ref: fold(ir, operand, (value) => ir.constant(nameOf(value))) };
    }
    default:
      return undefined;
  }
}
