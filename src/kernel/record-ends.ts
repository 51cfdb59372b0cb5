import type { CsvFormat } from '../core/formats.js';
import { Machine } from '../wasm/machine.js';
import { RecordFailure, type FileRange } from './batches.js';
import { FileBatches } from './file-batches.js';
import { FileWindow } from './file-window.js';
import { Vectors } from './vectors.js';

/** Scans a range that starts with a record, to learn exactly where the first record after it starts. */
export function recordEndFinder(format: CsvFormat): (range: FileRange) => number {
  const machine = new Machine();
  const program = {
    instructions: [],
    domains: [],
    outputs: [],
    handBack: 0,
    exits: [],
    aggregations: [],
    tallies: [],
  };
  const setup = {
    machine,
    vectors: new Vectors(machine, program),
    window: new FileWindow(machine),
    scratch: 0,
    format: { ...format, columns: [] },
    leftOut: [],
  };
  return (range) => {
    const batches = new FileBatches(setup, range);
    let end: number | undefined;
    try {
      while (batches.next() !== undefined);
    } catch (error) {
      if (!(error instanceof RecordFailure)) throw error;
      // The task that reads this range reports it.
      end = range.input.file.size;
    } finally {
      const reached = batches.close().end;
      end ??= reached;
    }
    return end;
  };
}
