// A stable sort of any number of records. Every grouping that outgrows memory comes down to it.

import type { Pacer } from '../core/pacer.js';
import { Merge } from './merge.js';
import { RecordWriter, RunWriter, lengthAt, type Run } from './records.js';
import { sortRecords } from './sort-records.js';
import type { Store } from './store.js';

export class Sorter {
  /** Write a whole record here, and then call `added`. */
  out = new RecordWriter();
  readonly #store: Store;
  #runs: Run[] = [];
  #count = 0;
  /** Those of the longest record of each run, together. */
  #longestBytes = 0;

  constructor(store: Store) {
    this.#store = store;
  }

  get isEmpty(): boolean {
    return this.#runs.length + this.#count === 0;
  }

  added(): void {
    this.out.end();
    this.#count++;
    if (this.out.at >= this.#store.spill.budget.chunkBytes) this.#endRun();
  }

  /** Takes records that are in order already, as coming after all so far. */
  addRun(run: Run): void {
    this.#endRun();
    this.#runs.push(run);
  }

  /** Gives up the records, and starts afresh. */
  async finish(pacer: Pacer | undefined): Promise<Merge> {
    const { budget } = this.#store.spill;
    const { blockBytes } = budget;
    this.#endRun();
    // Each run that is being merged has a whole record in memory.
    const fanIn = budget.fanInFor(this.#longestBytes / Math.max(1, this.#runs.length));
    this.#longestBytes = 0;
    this.out = new RecordWriter();
    const runs = this.#runs.splice(0);
    // Neighbours are joined, so that the order holds, and no more of them than need be.
    for (let next = 0; runs.length > fanIn; next++) {
      const count = Math.min(fanIn, runs.length - fanIn + 1);
      if (next + count > runs.length) next = 0;
      const merge = new Merge(runs.slice(next, next + count), blockBytes);
      runs.splice(next, count, await pour(merge, this.#store, pacer));
    }
    return new Merge(runs, blockBytes);
  }

  #endRun(): void {
    if (this.#count === 0) return;
    const { view } = this.out;
    const starts = new Uint32Array(this.#count);
    for (let i = 0, at = 0; i < starts.length; at += lengthAt(view, at)) starts[i++] = at;
    sortRecords(view, starts);
    const { scratch } = this.#store.spill;
    for (const start of starts) scratch.copy(view, start, start + lengthAt(view, start));
    this.#longestBytes += starts.reduce((most, start) => Math.max(most, lengthAt(view, start)), 0);
    this.out.at = this.#count = 0;
    this.#runs.push([this.#store.put(scratch.take())]);
  }
}

async function pour(merge: Merge, store: Store, pacer: Pacer | undefined): Promise<Run> {
  const writer = new RunWriter(store);
  for (let record = merge.next(); record; record = merge.next()) {
    writer.out.copy(record.view, record.start, record.end);
    writer.added();
    const pause = pacer?.tick();
    if (pause) await pause;
  }
  return writer.finish();
}
