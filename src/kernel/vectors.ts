// Gives each instruction of a program a vector, and computes them for a batch.

import type { Instruction, Ref } from '../expr/ir.js';
import { LANE_BYTES, type Address } from '../wasm/abi.js';
import type { Machine } from '../wasm/machine.js';
import type { Program } from './program.js';

/** Very wide programs take fewer rows at a time, to stay within this. */
const VECTOR_BUDGET_BYTES = 16 * 1024 * 1024;

type MathFunction = (a: number, b?: number) => number;

function hostFunction(name: string): MathFunction {
  return name === '**' ? (a, b) => a ** b! : (Reflect.get(Math, name) as MathFunction);
}

export class Vectors {
  /** The most rows that a batch may have. */
  readonly capacity: number;
  /** By column: where to put its values and its mask of nulls, if the program reads them. */
  readonly columns = new Map<number, Address>();
  readonly nulls = new Map<number, Address>();
  readonly #machine: Machine;
  readonly #addresses: Address[] = [];
  readonly #computations: ((rows: number) => void)[] = [];

  constructor(machine: Machine, { instructions }: Program) {
    this.#machine = machine;
    const affordable = VECTOR_BUDGET_BYTES / LANE_BYTES / instructions.filter(Boolean).length;
    this.capacity = Math.min(machine.kernels.BATCH_ROWS.value, Math.ceil(affordable));
    for (const instruction of instructions) {
      this.#addresses.push(instruction ? this.#prepare(instruction) : 0);
    }
  }

  address(ref: Ref): Address {
    return this.#addresses[ref]!;
  }

  compute(rows: number): void {
    for (const computation of this.#computations) computation(rows);
  }

  count(mask: Ref, rows: number): number {
    return this.#machine.kernels.countTrue(rows * LANE_BYTES, this.address(mask));
  }

  #prepare(instruction: Instruction): Address {
    const machine = this.#machine;
    if (instruction.code === 'irregular') return machine.kernels.irregular.value;
    const out = machine.allocateVector(this.capacity);
    switch (instruction.code) {
      case 'column':
        this.columns.set(instruction.column, out);
        break;
      case 'nulls':
        this.nulls.set(instruction.column, out);
        break;
      case 'constant':
        this.#fill(out, instruction.value);
        break;
      case 'kernel': {
        const kernel = machine.kernels[instruction.name];
        const [a = 0, b = 0, c = 0] = instruction.operands.map((ref) => this.address(ref));
        this.#computations.push((rows) => kernel(rows * LANE_BYTES, out, a, b, c));
        break;
      }
      case 'host': {
        const fn = hostFunction(instruction.name);
        const [a = 0, b = a] = instruction.operands.map((ref) => this.address(ref) >> 3);
        const to = out >> 3;
        this.#computations.push((rows) => {
          const { f64 } = machine.views;
          for (let row = 0; row < rows; row++) f64[to + row] = fn(f64[a + row]!, f64[b + row]);
        });
      }
    }
    return out;
  }

  #fill(out: Address, value: number | boolean | string): void {
    const machine = this.#machine;
    const lane = Buffer.alloc(LANE_BYTES, value === true ? 0xff : 0);
    if (typeof value === 'number') lane.writeDoubleLE(value);
    if (typeof value === 'string') {
      const text = Buffer.from(value);
      const start = machine.allocate(text.length);
      machine.views.bytes.set(text, start);
      lane.writeUInt32LE(start);
      lane.writeUInt32LE(text.length, 4);
    }
    machine.views.bytes.fill(lane, out, out + this.capacity * LANE_BYTES);
  }
}
