// Cuts a table into slices, and keeps each until it is committed, since it may be asked for again.

import type { Cells } from '../../core/tables.js';
import type { Slice } from '../../kernel/batches.js';
import type { TableSource } from '../../plan/stage.js';

/** They are decoded on the main thread, which must not be away for long. */
const MOST_CELLS = 128 * 1024;

export class TableSlices {
  readonly #source: TableSource;
  readonly #read: (most: number) => Cells | undefined;
  /** By their first rows. */
  readonly #kept = new Map<number, Slice>();

  constructor(source: TableSource) {
    this.#source = source;
    this.#read = source.table.read(source.columns);
  }

  /** `start` is where an earlier slice started or ended. */
  at(start: number, cells: number): Slice | undefined {
    const source = this.#source;
    if (this.#kept.has(start) || source.failure) return this.#kept.get(start);
    try {
      const values = this.#read(
        Math.ceil(Math.min(cells, MOST_CELLS) / (source.columns.length || 1)),
      );
      if (values) this.#kept.set(start, { start, values });
    } catch (error) {
      source.failure = { error };
    }
    return this.#kept.get(start);
  }

  release({ start }: Slice): void {
    this.#kept.delete(start);
  }
}
