import type { ReadError } from '../core/errors.js';
import { printable } from '../core/text.js';

/** The rows that a run left out, or routed elsewhere. */
export class SkippedRows {
  badRows = 0;
  emptyRows = 0;
  hasWarned = false;

  /** Warns about the run's first skipped row. `first` is called only then, as it may count lines. */
  skip(count: number, first: () => ReadError): void {
    if (!this.hasWarned) {
      const { file, line, reason } = first();
      process.emitWarning(
        `${printable(file)}, line ${line}: ${reason}. This and later bad rows are skipped, ` +
          'and counted in result.badRows.',
        'BeamfuseWarning',
      );
    }
    this.hasWarned = true;
    this.badRows += count;
  }
}
