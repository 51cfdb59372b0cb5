// What a cell's text means. The kernels convert the common spellings themselves, and ask here
// about the rest.

import type { CellType, Column, CsvFormat, Spelling } from '../../core/formats.js';
import { parseTimestamp } from './dates.js';
import type { CsvLayout } from './layout.js';
import { infinityIn, isMissingMarker, withoutUnit } from './loose.js';
import { AMBIGUOUS, isDamagedAsNumber, toPlain } from './numbers.js';

export type Cell = string | number | bigint | boolean | null;

/** An inferred number takes only what it cannot damage. */
export type ParsedType = Exclude<CellType, 'string'> | 'inferred';

export interface CellRules extends Spelling {
  timeZone?: string | undefined;
  nullValues: readonly string[];
  /** Whether missing-value markers are null, and a number may have a currency or percent sign. */
  isLoose?: boolean | undefined;
  /** Whether a point is a decimal mark too. */
  takesPoint?: boolean | undefined;
  /** Whether the file has both decimal marks, so that 1.234 and 1,234 may be either. */
  isMixed?: boolean;
  /** Between semicolons, 1.234 is as likely a thousand as not, until some cell says which. */
  doubtsDots?: boolean;
}

const NOT_FINITE = /^(?:NaN|[+-]?Infinity)$/;

export function cellRules(
  { timeZone, nullValues, isLoose }: CsvFormat,
  layout: CsvLayout,
  field: number,
): CellRules {
  const { decimal, thousands, dateOrder, pointFields, showsGroups } = layout;
  return {
    decimal,
    thousands,
    dateOrder,
    timeZone,
    nullValues,
    isLoose,
    takesPoint: pointFields?.includes(field),
    isMixed: thousands === '' && !showsGroups,
    doubtsDots: !decimal && layout.delimiter === ';',
  };
}

/** Whether a null value, such as -999, could be taken for a number. */
export function hasNumericMarker({ nullValues }: CsvFormat): boolean {
  return nullValues.some((text) => /^[-\d.,]*\d$/.test(text));
}

export function parsedType({ type, origin }: Column): ParsedType | 'string' {
  return origin && type === 'number' ? 'inferred' : type;
}

/** Null for a cell with nothing but spaces or a null marker, and undefined for one that does not fit the type. */
export function parseCell(type: ParsedType, cell: string, rules: CellRules): Cell | undefined {
  let text = cell.trim();
  if (text === '' || rules.nullValues.includes(text)) return null;
  // A column that is declared a number has a value for NaN.
  if (rules.isLoose && isMissingMarker(text) && !(type === 'number' && text === 'NaN')) return null;
  if (type === 'boolean') return /^(?:true|false)$/i.test(text) ? text.length === 4 : undefined;
  if (type === 'timestamp') return parseTimestamp(text, rules);
  if (rules.isLoose) text = withoutUnit(text);
  if (rules.doubtsDots && type !== 'number' && AMBIGUOUS.test(text)) return undefined;
  const plain = (rules.takesPoint && toPlain(text, {})) || toPlain(text, rules);
  if (plain === undefined) {
    if (type === 'number' && NOT_FINITE.test(text)) return Number(text);
    const isFloat = type === 'number' || type === 'inferred';
    return rules.isLoose && isFloat ? infinityIn(text) : undefined;
  }
  switch (type) {
    case 'number':
      return Number(plain);
    case 'inferred':
      return isDamagedAsNumber(plain) ? undefined : Number(plain);
    case 'integer':
      return Number.isSafeInteger(Number(plain)) ? Number(plain) : undefined;
    case 'bigint':
      return /^[+-]?\d+$/.test(plain) ? BigInt(plain) : undefined;
  }
}
