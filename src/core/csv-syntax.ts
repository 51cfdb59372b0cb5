/** How a read is told to cut CSV files into a header, rows and fields. */
export interface CsvSyntax {
  /** Detected when it is not given. */
  delimiter?: string;
  /** Empty if nothing is quoted. */
  quote: string;
  escape?: string;
  /** What was not given may be detected in each file. */
  isQuoteGiven: boolean;
  isEscapeGiven: boolean;
  /** Whether the spaces that start a field are no part of it. Detected when it is not given. */
  skipInitialSpace?: boolean;
  /** Whether rows start with a field that the header does not name. Detected when it is not given. */
  rowNames?: boolean;
  comment?: string;
  /** The names of a file that has no header. */
  names?: readonly string[];
  /** Whether the user has said that there is one. */
  hasHeader: boolean;
  /** A given 0 says that the last row is data. */
  skipFooter?: number;
  /** What becomes of a row with empty fields past the header's. By default it is read, and may be warned of. */
  surplusFields?: 'drop' | 'refuse';
  keepEmptyRows: boolean;
}
