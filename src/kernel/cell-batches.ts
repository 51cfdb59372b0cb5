// Fills a program's column vectors from the cells of a table.

import { rowsOf } from '../core/records.js';
import type { Cells } from '../core/tables.js';
import type { Address } from '../wasm/abi.js';
import type { Machine } from '../wasm/machine.js';
import type { Batches } from './batches.js';
import type { Vectors } from './vectors.js';

/** Text makes tokens, and a batch has room for only so many. */
const BATCH_CHARACTERS = 64 * 1024;
const BYTES_PER_CHARACTER = 3;
/** That of a sign and 77 digits, which is a 256-bit decimal. */
const BIGINT_CHARACTERS = 78;

/** One serves all partitions, so that the room for text is allocated once. */
export class CellBatches implements Batches {
  readonly #machine: Machine;
  readonly #vectors: Vectors;
  #cells!: Cells;
  #rowAt: ((row: number) => object) | undefined;
  /** The columns that become vectors of text. */
  #texts: unknown[][] = [];
  #start = 0;
  #end = 0;
  #text: Address = 0;
  #room = 0;

  constructor(machine: Machine, vectors: Vectors) {
    this.#machine = machine;
    this.#vectors = vectors;
  }

  open(cells: Cells): this {
    this.#cells = cells;
    this.#rowAt = undefined;
    this.#start = this.#end = 0;
    this.#texts = [...this.#vectors.columns.keys()]
      .map((column) => cells.columns[column]!)
      .filter((values) =>
        ['string', 'bigint'].includes(typeof values.find((cell) => cell !== null)),
      );
    return this;
  }

  next(): number | undefined {
    const start = (this.#start = this.#end);
    if (start === this.#cells.length) return undefined;
    const bytes = this.#findEnd() * BYTES_PER_CHARACTER;
    if (bytes >= this.#room) this.#text = this.#machine.allocate((this.#room = bytes * 2 + 1));
    const { columns } = this.#cells;
    const { i32 } = this.#machine.views;
    const rows = this.#end - start;
    let text = this.#text;
    for (const [column, address] of this.#vectors.columns)
      text = this.#fill(columns[column]!, address, text);
    for (const [column, address] of this.#vectors.nulls) {
      const values = columns[column]!;
      for (let row = 0, word = address >> 2; row < rows; row++, word += 2)
        i32[word] = i32[word + 1] = values[start + row] === null ? -1 : 0;
    }
    return rows;
  }

  element(row: number): unknown {
    return (this.#rowAt ??= rowsOf(this.#cells))(this.#start + row);
  }

  stringAt(lane: Address): string {
    return this.#machine.stringAt(lane);
  }

  /** Returns how many characters the batch has at most. */
  #findEnd(): number {
    const limit = Math.min(this.#cells.length, this.#start + this.#vectors.capacity);
    let characters = 0;
    for (; this.#end < limit && characters < BATCH_CHARACTERS; this.#end++) {
      for (const values of this.#texts) {
        const value = values[this.#end];
        characters += typeof value === 'string' ? value.length : BIGINT_CHARACTERS;
      }
    }
    return characters;
  }

  /** Returns where the next text goes. */
  #fill(values: readonly unknown[], address: Address, from: Address): Address {
    const { bytes, i32, f64 } = this.#machine.views;
    let text = from;
    for (let row = this.#start, lane = address >> 3; row < this.#end; row++, lane++) {
      const value = values[row];
      // The tables tell keys apart by their bits, and a file may hold any of the NaNs.
      if (typeof value === 'number') f64[lane] = Number.isNaN(value) ? NaN : value;
      else if (typeof value === 'string' || typeof value === 'bigint') {
        i32[lane * 2] = text;
        text += i32[lane * 2 + 1] = bytes.write(
          String(value),
          text,
          this.#text + this.#room - text,
        );
      } else i32[lane * 2] = i32[lane * 2 + 1] = value ? -1 : 0;
    }
    return text;
  }
}
