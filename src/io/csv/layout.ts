import type { Spelling } from '../../core/formats.js';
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
  /** A row with more fields is warned of. */
  usualWidth?: number;
  /** Whether `thousands` was given or seen, and does not just follow from `decimal`. */
  showsGroups?: boolean;
  /** Whether a column that is declared as a number has cells such as 1.234, which nothing settles. */
  hasOpenDots?: boolean | undefined;
  /** In a file with decimal commas, the fields that have points, as pasted coordinates do. */
  pointFields?: number[];
}
