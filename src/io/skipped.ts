import type { ReadError } from '../core/errors.js';
import { printable } from '../core/text.js';
import type { Warnings } from '../core/warnings.js';
import type { Doubt } from './csv/doubts.js';

/** The rows that a run left out, routed elsewhere, or read in doubt. */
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

  /** Whether it would be the first of its kind in the read step `read`. Finding its line takes time. */
  isNew({ code }: Doubt, read: number): boolean {
    return !this.#warnings.has(code, `step ${read}`);
  }

  doubt({ code, text }: Doubt, read: number, file: string, line: number): void {
    this.#warnings.add(code, `${printable(file)}, line ${line}: ${text}.`, `step ${read}`);
  }
}
