import type { CsvFormat } from '../core/formats.js';
import { Machine } from '../wasm/machine.js';
import { RecordFailure, emptyOutcome, type FileRange } from './batches.js';
import { FileBatches, scanSetup } from './file-batches.js';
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
    lookups: [],
    tallies: [],
    metrics: [],
  };
  const setup = scanSetup(machine, new Vectors(machine, program), { ...format, columns: [] });
  return (range) => {
    const outcome = emptyOutcome();
    const batches = new FileBatches(setup, range, outcome);
    try {
      while (batches.next() !== undefined);
    } catch (error) {
      if (!(error instanceof RecordFailure)) throw error;
      // The task that reads this range reports it.
      return range.input.file.size;
    } finally {
      batches.close();
    }
    return outcome.end;
  };
}
