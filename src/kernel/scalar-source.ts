// A slice of a program as JavaScript, for the body of a loop over `row`. Each vector's lane is a constant
// named v and its ref. The code holds addresses, and nothing of the user's.

import { compileFunction } from 'node:vm';
import { hostFunction } from '../expr/fold.js';
import type { Instruction, KernelName, Ref } from '../expr/ir.js';
import type { ScalarOperation, ScalarSlice } from './program.js';
import type { Vectors } from './vectors.js';

/** A mask's lane reads as NaN or 0, so here any number but 0 is true. */
const SCALAR: Partial<Record<KernelName, string>> = {
  add: 'A + B',
  subtract: 'A - B',
  multiply: 'A * B',
  divide: 'A / B',
  remainder: 'A % B',
  minimum: 'min(A, B)',
  maximum: 'max(A, B)',
  negate: '-A',
  absolute: 'abs(A)',
  squareRoot: 'sqrt(A)',
  roundDown: 'floor(A)',
  roundUp: 'ceil(A)',
  truncate: 'trunc(A)',
  round: 'round(A)',
  bitAnd: 'A & B',
  bitOr: 'A | B',
  bitXor: 'A ^ B',
  shiftLeft: 'A << B',
  shiftRight: 'A >> B',
  shiftRightUnsigned: 'A >>> B',
  multiplyInt32: 'imul(A, B)',
  equal: '+(A === B)',
  less: '+(A < B)',
  lessOrEqual: '+(A <= B)',
  and: '+(A !== 0 && B !== 0)',
  or: '+(A !== 0 || B !== 0)',
  not: '+(A === 0)',
  choose: 'A !== 0 ? B : C',
};

/** As they were on loading, since a program may replace one that the step does not name. */
const { min, max, abs, sqrt, floor, ceil, trunc, round, imul } = Math;
const MATH = { min, max, abs, sqrt, floor, ceil, trunc, round, imul };

export function hasScalarForm(instruction: Instruction): instruction is ScalarOperation {
  return (
    instruction.code === 'host' || (instruction.code === 'kernel' && instruction.name in SCALAR)
  );
}

export class ScalarSource {
  /** Statements that read the slice's inputs from `f64`, and those that compute its operations. */
  readonly inputs: string;
  readonly operations: string;
  readonly #vectors: Vectors;
  readonly #hosts: unknown[] = [];

  constructor({ inputs, operations }: ScalarSlice, vectors: Vectors) {
    this.#vectors = vectors;
    this.inputs = inputs.map((ref) => `const v${ref} = ${this.lane(ref)};`).join('\n');
    this.operations = operations
      .map(([ref, operation]) => `const v${ref} = ${this.#sourceOf(operation)};`)
      .join('\n');
  }

  lane(ref: Ref): string {
    return `f64[${this.#vectors.address(ref) >> 3} + row]`;
  }

  /** Runs the body of a function that holds the statements. */
  compile(body: string): unknown {
    const math = `const { ${Object.keys(MATH).join()} } = math;`;
    return compileFunction(`${math}\n${body}`, ['math', 'hosts'])(MATH, this.#hosts);
  }

  #sourceOf({ code, name, operands }: ScalarOperation): string {
    const names = operands.map((ref) => `v${ref}`);
    if (code === 'host')
      return `hosts[${this.#hosts.push(hostFunction(name)) - 1}](${names.join()})`;
    return SCALAR[name]!.replaceAll(/[ABC]/g, (letter) => names['ABC'.indexOf(letter)]!);
  }
}
