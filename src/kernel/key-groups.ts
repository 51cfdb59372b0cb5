// Numbers the keys of a program's only exit, in a table of the kernels.

import { LANE_BYTES, type Address } from '../wasm/abi.js';
import type { Machine, Views } from '../wasm/machine.js';
import { elementMaker, type ElementMaker } from './elements.js';
import type { Program } from './program.js';
import type { Vectors } from './vectors.js';

export class KeyGroups {
  readonly mask: Address;
  readonly handBack: Address;
  /** Each row's group, where the mask holds it. */
  readonly vector: Address;
  readonly table: Address;
  readonly makeKey: ElementMaker;
  readonly #machine: Machine;
  readonly #isText: boolean;
  readonly #keys: Address;

  constructor(machine: Machine, vectors: Vectors, { exits, handBack }: Program) {
    const { mask, keyed } = exits[0]!;
    this.mask = vectors.address(mask);
    this.handBack = vectors.address(handBack);
    this.vector = machine.allocateVector(vectors.capacity);
    this.makeKey = elementMaker(keyed!.key, vectors, (lane) => machine.stringAt(lane));
    this.#machine = machine;
    this.#isText = keyed!.isText;
    this.#keys = vectors.address(keyed!.keys);
    this.table = machine.kernels.createTable(0);
  }

  /** For a batch. Returns how many groups there are by now. */
  find(rows: number): number {
    const { kernels } = this.#machine;
    const count = kernels.selectRows(rows * LANE_BYTES, this.mask);
    kernels[this.#isText ? 'groupStrings' : 'groupNumbers'](this.table, count, this.#keys);
    kernels.storeGroups(count, this.vector, 1, 0);
    return kernels.tableSize(this.table);
  }

  /** -1 for a row that does not leave here. */
  groupAt({ i32, f64 }: Views, row: number): number {
    return i32[(this.mask >> 2) + row * 2] ? f64[(this.vector >> 3) + row]! | 0 : -1;
  }

  clear(): void {
    this.#machine.kernels.clearTable(this.table);
  }
}
