// Adds a batch's rows to a combine in JavaScript under ids that the kernels find, so that no key is made
// or hashed there for each row.

import type { NumberedTaker } from '../batch/lanes.js';
import type { Pacer } from '../core/pacer.js';
import type { Pending } from '../core/pending.js';
import type { Machine } from '../wasm/machine.js';
import { elementMaker, type ElementMaker } from './elements.js';
import { KeyGroups } from './key-groups.js';
import type { Program } from './program.js';
import type { Vectors } from './vectors.js';

export class NumberedKeys {
  readonly #machine: Machine;
  readonly #groups: KeyGroups;
  readonly #makeValue: ElementMaker;
  /** By the kernels' group: its id in the combine's table, plus one. */
  #ids = new Int32Array(0);
  #taker: NumberedTaker | undefined;
  #emptyings = 0;

  /** For the program's only exit. */
  constructor(machine: Machine, vectors: Vectors, program: Program) {
    const { value } = program.exits[0]!.keyed!;
    this.#machine = machine;
    this.#groups = new KeyGroups(machine, vectors, program);
    this.#makeValue = elementMaker(value, vectors, (lane) => machine.stringAt(lane));
  }

  /** Gives a quicker `takeRow` for one batch. */
  improve(
    rows: number,
    takeRow: (row: number) => Pending,
    taker: NumberedTaker,
    pacer: Pacer | undefined,
  ): (row: number) => Pending {
    const [machine, groups, makeValue] = [this.#machine, this.#groups, this.#makeValue];
    const { emptyings } = taker;
    if (taker !== this.#taker || emptyings !== this.#emptyings) {
      [this.#taker, this.#emptyings] = [taker, emptyings];
      this.#ids.fill(0);
      groups.clear();
    }
    const [size, known] = [groups.find(rows), this.#ids];
    if (size > known.length) (this.#ids = new Int32Array(size * 2)).set(known);
    const ids = this.#ids;
    return (row) => {
      const { views } = machine;
      const group = groups.groupAt(views, row);
      // The rest of the batch goes the usual way once the table has been emptied.
      if (group < 0 || taker.emptyings !== emptyings) return takeRow(row);
      const id = (ids[group] ||= taker.idOf(groups.makeKey(views, row, 0)) + 1) - 1;
      const pending = taker.add(id, makeValue(views, row, 0));
      return pacer ? pacer.after(pending) : pending;
    };
  }
}
