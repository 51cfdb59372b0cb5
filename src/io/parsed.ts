// What a record turns out to be, if not an element. Classes tell these from any value of a user's.

import type { Misfit } from './csv/misfits.js';
import type { Fault } from './faults.js';

export class NoRow {
  /** A line with nothing on it, or a comment. */
  static readonly BLANK = new NoRow();
  /** A row of nothing but delimiters. */
  static readonly EMPTY = new NoRow();
}

export class BadRow {
  readonly fault: Fault;
  /** It fails the run, whatever `onBadRow` says. */
  readonly isFatal: boolean;

  constructor(text: string, column: string | undefined, { reason, mend, isFatal = false }: Misfit) {
    const advice = isFatal ? `${mend}.` : `${mend}, or pass onBadRow: 'skip'.`;
    this.fault = { code: 'BAD_ROW', reason, advice, text, ...(column !== undefined && { column }) };
    this.isFatal = isFatal;
  }
}
