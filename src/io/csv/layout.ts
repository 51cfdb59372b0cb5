import type { Spelling } from '../../core/formats.js';
import type { Dialect } from './dialect.js';

/** How one file is written. */
export interface CsvLayout extends Dialect, Spelling {
  names: string[];
  /** For each of the read's columns, its place in `names`; -1 for the file's path. */
  fields: number[];
  /** The rows above the header that were skipped. */
  titles: string[];
  /** Absent if the names were given, or the file holds nothing. */
  headerLine?: number;
  /** Whether the header looks like the rows under it. */
  mayBeData?: boolean | undefined;
  /** Whether `thousands` was given or seen, and does not just follow from `decimal`. */
  showsGroups?: boolean;
  /** In a file with decimal commas, the fields that have points, as pasted coordinates do. */
  pointFields?: number[];
}
