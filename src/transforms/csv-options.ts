// The options of CSV reads, and the types of their rows.

import { FLAG, OBJECT, TEXT, checkOptions, oneOf, wholeNumber, type Rule } from '../core/check.js';
import { toColumns, type Columns } from '../core/columns.js';
import { invalidArgument } from '../core/errors.js';
import { isDelimiter, type CellType, type CsvFormat } from '../core/formats.js';
import { orderOfPattern } from '../io/csv/dates.js';
import { THOUSANDS } from '../io/csv/numbers.js';
import { READ_RULES, commonFormat, type ReadOptions } from './file-steps.js';

interface CellValues {
  string: string;
  number: number;
  integer: number;
  bigint: bigint;
  boolean: boolean;
  timestamp: number;
}

type CellOf<Type> = Type extends `${infer Base extends CellType}?`
  ? CellValues[Base] | null
  : CellValues[Type & CellType];

/** The type of a row with these columns. */
export type RowOf<Declared extends Columns> = {
  -readonly [Name in keyof Declared]: CellOf<Declared[Name]>;
};

/** The type of a row whose columns were inferred. */
export type InferredRow = Record<string, string | number | boolean | null>;

/** The options of a read that need not declare its columns. */
export interface CsvOptions extends ReadOptions {
  /** Rows have these properties only. Each is checked in every row, whether it is used or not. */
  columns?: Columns;
  /** Rows have the undeclared columns too. */
  keepOthers?: boolean;
  /**
   * `false` leaves undeclared columns as the exact strings. `'loose'` also reads markers such as `NA`
   * among numbers as null, `$4.50` and `12%` as the numbers written, and dates as timestamps.
   */
  infer?: boolean | 'loose';
  /** By default, whichever of comma, semicolon, tab and pipe the file has. */
  delimiter?: string;
  decimal?: '.' | ',';
  /** What groups digits; `''` for nothing. */
  thousands?: string;
  /** The order of day, month and year, as in `'DD/MM/YYYY'`. */
  dateFormat?: string;
  /** That of timestamps with no offset, as in `'America/New_York'`. UTC by default. */
  timeZone?: string;
  /** `''` if quotes are plain text. By default `'"'`, unless a tab-separated file shows that they are. */
  quote?: string;
  /** Inside quotes, it makes the next quote, or itself, plain text. A backslash is detected. */
  escape?: string;
  /** Spaces that start a field are no part of it. Detected where quoted fields stand behind them. */
  skipInitialSpace?: boolean;
  /** Each row starts with a name, as R writes it, for which the header has no field. Detected. */
  rowNames?: boolean;
  /** Lines that start so are ignored. */
  comment?: string;
  /** Cells that are null, in a column whose type has `?`. */
  nullValues?: readonly string[];
  /** Records to skip at the end of each file, not counting empty ones. */
  skipFooter?: number;
  /** The names of a file that has no header. */
  header?: true | readonly string[];
  onBadRow?: 'fail' | 'skip';
  /** What becomes of a row of nothing but delimiters. */
  emptyRows?: 'skip' | 'keep';
  /** Empty fields past the header's are dropped, with a warning if few rows have them. `'refuse'` makes a bad row. */
  surplusFields?: 'drop' | 'refuse';
  /** The name of a further property, which holds the file's path. */
  fileColumn?: string;
}

export interface CsvReadOptions<Declared extends Columns = Columns> extends CsvOptions {
  columns: Declared;
}

export const DELIMITER: Rule = [
  'one ASCII character other than a letter, a digit, a line end and " + - . :',
  isDelimiter,
];

function matching(expected: string, pattern: RegExp): Rule {
  return [expected, (value) => typeof value === 'string' && pattern.test(value)];
}

function isTimeZone(timeZone: unknown): boolean {
  try {
    return typeof timeZone === 'string' && Boolean(new Intl.DateTimeFormat('en-US', { timeZone }));
  } catch {
    return false;
  }
}

function isTexts(value: unknown): value is readonly string[] {
  return Array.isArray(value) && value.every((text) => typeof text === 'string');
}

export function isNames(value: unknown): value is readonly string[] {
  return isTexts(value) && value.length > 0;
}

const RULES: Record<keyof CsvOptions, Rule> = {
  columns: OBJECT,
  keepOthers: FLAG,
  infer: ["true, false or 'loose'", (value) => FLAG[1](value) || value === 'loose'],
  delimiter: DELIMITER,
  decimal: oneOf('.', ','),
  thousands: oneOf('', ...THOUSANDS, '\u00a0', '\u202f', '\u2019'),
  dateFormat: [
    "a pattern such as 'DD/MM/YYYY', 'MM/DD/YYYY' or 'YYYY-MM-DD'",
    (value) => typeof value === 'string' && orderOfPattern(value) !== undefined,
  ],
  timeZone: ["a time zone such as 'America/New_York'", isTimeZone],
  quote: matching("one punctuation mark, or ''", /^[!-*/<-@[-`{-~]?$/),
  escape: matching('one punctuation mark', /^[!-*/<-@[-`{-~]$/),
  skipInitialSpace: FLAG,
  rowNames: FLAG,
  comment: matching('1 to 8 ASCII characters', /^[ -~]{1,8}$/),
  nullValues: [
    'an array of strings',
    (value) => isTexts(value) && value.every((text) => text.isWellFormed()),
  ],
  skipFooter: wholeNumber(0),
  header: ['true or an array of names', (value) => value === true || isNames(value)],
  onBadRow: oneOf('fail', 'skip'),
  emptyRows: oneOf('skip', 'keep'),
  surplusFields: oneOf('drop', 'refuse'),
  fileColumn: TEXT,
  ...READ_RULES,
};

function checkMarksDiffer(owner: string, options: CsvOptions): void {
  const { delimiter, quote: mark = '"', escape, comment = '', decimal, thousands } = options;
  const clashes: [string, boolean][] = [
    ['delimiter and quote', delimiter === mark],
    ['delimiter and escape', delimiter !== undefined && delimiter === escape],
    ['delimiter and skipInitialSpace', delimiter === ' ' && options.skipInitialSpace === true],
    ['decimal and thousands', decimal !== undefined && decimal === thousands],
    ['comment and quote', mark !== '' && comment.includes(mark)],
    ['comment and delimiter', comment.startsWith(delimiter ?? ',')],
  ];
  const clash = clashes.find(([, isSame]) => isSame);
  if (clash) throw invalidArgument(`The options ${clash[0]} of ${owner} cannot share a character.`);
}

export function toCsvFormat(
  owner: string,
  options: CsvOptions,
  more: Record<string, Rule> = {},
): CsvFormat {
  checkOptions(owner, options, { ...RULES, ...more });
  checkMarksDiffer(owner, options);
  const { columns, keepOthers, infer = true, quote: mark = '"', escape, dateFormat } = options;
  const thousands = options.thousands?.replace(/\s/, ' ').replace('\u2019', "'");
  const decimal =
    options.decimal ?? (thousands === '.' ? ',' : thousands === ',' ? '.' : undefined);
  return {
    ...commonFormat(options),
    kind: 'csv',
    columns:
      columns && !(keepOthers && Object.keys(columns).length === 0) ? toColumns(columns) : [],
    others: columns && !keepOthers ? 'drop' : infer ? 'infer' : 'text',
    isLoose: infer === 'loose',
    delimiter: options.delimiter,
    quote: mark,
    escape: escape === mark ? undefined : escape,
    isQuoteGiven: options.quote !== undefined,
    isEscapeGiven: escape !== undefined,
    skipInitialSpace: options.skipInitialSpace,
    rowNames: options.rowNames,
    comment: options.comment,
    spelling: {
      decimal,
      thousands,
      dateOrder: dateFormat === undefined ? undefined : orderOfPattern(dateFormat),
    },
    timeZone: options.timeZone,
    nullValues: [...(options.nullValues ?? [])],
    names: isNames(options.header) ? [...options.header] : undefined,
    hasHeader: options.header === true,
    skipFooter: options.skipFooter,
    onBadRow: options.onBadRow ?? 'fail',
    keepEmptyRows: options.emptyRows === 'keep',
    surplusFields: options.surplusFields,
    fileColumn: options.fileColumn,
  };
}
