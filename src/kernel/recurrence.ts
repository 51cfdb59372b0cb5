// Carries a fused DoFn's state from each row to the next of its key, and puts in the program's columns
// what each row finds there.

import type { Ref } from '../expr/ir.js';
import type { Machine, Views } from '../wasm/machine.js';
import type { Program, Recurrence } from './program.js';
import { ScalarSource } from './scalar-source.js';
import type { Vectors } from './vectors.js';

/** For each key: whether JavaScript has its state, and then each field's value and whether it has one. */
type Loop = (views: Views, states: Float64Array, isFresh: Uint8Array, rows: number) => void;

function loopOf(recurrence: Recurrence, vectors: Vectors): Loop {
  const { groups, inJs, fields, leaves } = recurrence;
  const source = new ScalarSource(recurrence, vectors);
  const setMask = (ref: Ref, value: string): string =>
    `i32[${vectors.address(ref) >> 2} + row * 2] = i32[${(vectors.address(ref) >> 2) + 1} + row * 2] = ${value};`;
  const reads = fields.map(
    ({ value, isEmpty }, i) => `
      const v${value} = states[at + ${1 + 2 * i}], v${isEmpty} = 1 - states[at + ${2 + 2 * i}];
      ${source.lane(value)} = v${value};
      ${setMask(isEmpty, `-v${isEmpty}`)}`,
  );
  const writes = fields.map(
    ({ next, isEmptyNext }, i) =>
      `states[at + ${1 + 2 * i}] = v${next}; states[at + ${2 + 2 * i}] = +(v${isEmptyNext} === 0);`,
  );
  const body = `
    return ({ f64, i32 }, states, isFresh, rows) => {
      for (let row = 0; row < rows; row++) {
        const at = (${source.lane(groups)} | 0) * ${1 + 2 * fields.length};
        if (!(isFresh[row] = +(states[at] === 0))) { ${setMask(inJs, '-1')} continue; }
        ${reads.join('\n')}
        ${source.inputs}
        ${source.operations}
        states[at] = +(v${leaves} !== 0);
        ${setMask(inJs, '-states[at]')}
        ${writes.join('\n')}
      }
    };`;
  return source.compile(body) as Loop;
}

/**
 * From the first row that the DoFn itself hands back, its key's state is JavaScript's, and all the key's
 * rows go there. A row that only a later step hands back goes with a copy of the state.
 */
export class StateCarrier {
  readonly #machine: Machine;
  readonly #vectors: Vectors;
  readonly #recurrence: Recurrence;
  readonly #loop: Loop;
  /** Whether the loop reads vectors that must first be computed. */
  readonly #needsKernels: boolean;
  /** For each loaded row, whether the state that it finds was not JavaScript's yet. */
  readonly #isFresh: Uint8Array;
  #states = new Float64Array(0);

  constructor(machine: Machine, vectors: Vectors, { recurrence, instructions }: Program) {
    this.#machine = machine;
    this.#vectors = vectors;
    this.#recurrence = recurrence!;
    this.#loop = loopOf(recurrence!, vectors);
    this.#needsKernels = recurrence!.inputs.some((ref) => 'operands' in instructions[ref]!);
    this.#isFresh = new Uint8Array(vectors.capacity);
  }

  /** For a bucket with so many keys. */
  start(groups: number): void {
    this.#states = new Float64Array(groups * (1 + 2 * this.#recurrence.fields.length));
  }

  /** Once the other columns of so many rows have been loaded. */
  advance(rows: number): void {
    if (this.#needsKernels) {
      this.#machine.kernels.forgetText();
      this.#vectors.compute(rows);
    }
    this.#loop(this.#machine.views, this.#states, this.#isFresh, rows);
  }

  /** By field. Undefined if JavaScript has it already. */
  stateAt(row: number): unknown[] | undefined {
    if (!this.#isFresh[row]) return undefined;
    const { f64 } = this.#machine.views;
    const at = (ref: Ref): number => f64[(this.#vectors.address(ref) >> 3) + row]!;
    return this.#recurrence.fields.map(({ value, isEmpty }) =>
      at(isEmpty) === 0 ? at(value) : undefined,
    );
  }
}
