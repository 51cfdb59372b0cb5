import type { ReadError } from '../core/errors.js';
import { printable } from '../core/text.js';

/** The rows that a run left out. */
export class SkippedRows {
  badRows = 0;
  emptyRows = 0;

  /** Warns about the run's first bad row. `first` is called only then, as it may count lines. */
  addBad(count: number, first: () => ReadError): void {
    if (this.badRows === 0) {
      const { file, line, reason } = first();
      process.emitWarning(
        `${printable(file)}, line ${line}: ${reason}. This and later bad rows are skipped, ` +
          'and counted in result.badRows.',
        'BeamfuseWarning',
      );
    }
    this.badRows += count;
  }
}
