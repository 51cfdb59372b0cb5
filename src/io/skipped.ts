import type { ReadError } from '../core/errors.js';
import { printable } from '../core/text.js';
import type { Warnings } from '../core/warnings.js';

/** The rows that a run left out, or routed elsewhere. */
export class SkippedRows {
  badRows = 0;
  emptyRows = 0;
  readonly #warnings: Warnings;

  constructor(warnings: Warnings) {
    this.#warnings = warnings;
  }

  get hasWarned(): boolean {
    return this.#warnings.has('BAD_ROWS_SKIPPED');
  }

  /** Warns about the run's first skipped row. `first` is called only then, as it may count lines. */
  skip(count: number, first: () => ReadError): void {
    if (!this.hasWarned) {
      const { file, line, reason } = first();
      this.#warnings.add(
        'BAD_ROWS_SKIPPED',
        `${printable(file)}, line ${line}: ${reason}. This and later bad rows are skipped, ` +
          'and counted in result.badRows.',
        '',
      );
    }
    this.badRows += count;
  }
}
