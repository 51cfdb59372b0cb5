import type { Spelling } from '../../core/formats.js';
import { quote } from '../../core/text.js';
import type { Dialect } from './dialect.js';

/** How one file is written. */
export interface CsvLayout extends Dialect, Spelling {
  names: string[];
  /** The names before they were trimmed and made unique. */
  written: readonly string[];
  /** For each of the read's columns, its place in `names`; -1 for the file's path. */
  fields: number[];
  /** The rows above the header that were skipped. */
  titles: string[];
  /** Absent if the names were given, or the file holds nothing. */
  headerLine?: number;
  /** A warning, if the header may be the wrong row. */
  doubt?: string | undefined;
  /** Set while nothing has shown whether the quotes of a tab-separated file are plain text. */
  doubtsQuotes?: boolean;
  /** The value that showed that they are. */
  literalQuote?: string;
  /** Whether the first of `written` was added for the rows' names. */
  hasRowNames?: boolean;
  /** A row with more fields is warned of. */
  usualWidth?: number;
  /** Whether `thousands` was given or seen, and does not just follow from `decimal`. */
  showsGroups?: boolean;
  /** Whether a column that is declared as a number has cells such as 1.234, which nothing settles. */
  hasOpenDots?: boolean | undefined;
  /** In a file with decimal commas, the fields that have points, as pasted coordinates do. */
  pointFields?: number[];
}

/** Where a file departs from the usual CSV, as the options that would say so. */
export function unusualSyntax(layout: CsvLayout): {
  quote?: string;
  escape?: string;
  skipInitialSpace?: true;
  rowNames?: true;
} {
  return {
    ...(layout.quote !== '"' && { quote: layout.quote }),
    ...(layout.escape && { escape: layout.escape }),
    ...(layout.skipInitialSpace && { skipInitialSpace: true }),
    ...(layout.hasRowNames && { rowNames: true }),
  };
}

/** The delimiter and the same, for people. */
export function syntaxNotes(layout: CsvLayout): string[] {
  const unusual = Object.entries(unusualSyntax(layout));
  return [['delimiter', layout.delimiter] as const, ...unusual].map(([option, value]) =>
    value === true ? option : `${option} ${quote(value)}`,
  );
}
