// Why a cell does not fit its column, and what to do about it.

import type { ColumnType } from '../../core/columns.js';
import type { Column, Spelling } from '../../core/formats.js';
import { printable, quote } from '../../core/text.js';
import { parseCell, parsedType, type CellRules, type ParsedType } from './cells.js';
import { DATE_FORMATS, ordersThatFit } from './dates.js';
import { AMBIGUOUS, SPELLINGS } from './numbers.js';

export interface Misfit {
  reason: string;
  /** A sentence without its full stop. */
  mend: string;
  /** Set if the row may well be good, so that skipping it would lose it. */
  isFatal?: boolean;
}

/** The option that declares one column, and leaves the others to be inferred. */
export function columnOption(name: string, type: ColumnType): string {
  return `columns: { ${printable(JSON.stringify(name))}: '${type}' } with keepOthers: true`;
}

/** The option that gives the spelling in which `cell` is written. */
export function spellingOption({ decimal = '.', thousands }: Spelling, cell: string): string {
  return thousands && cell.includes(thousands)
    ? `thousands: ${JSON.stringify(thousands).replace(/^"([^'])"$/, "'$1'")}`
    : `decimal: '${decimal}'`;
}

/** The options under which a cell would fit, of those that the file has left open. */
function openOptions(type: ParsedType, cell: string, rules: CellRules): string[] {
  if (type === 'timestamp') {
    const orders = rules.dateOrder ? [] : (ordersThatFit(cell.trim()) ?? []);
    return orders.map((order) => `dateFormat: '${DATE_FORMATS[order]}'`);
  }
  if (rules.decimal && !(rules.isMixed && AMBIGUOUS.test(cell.trim()))) return [];
  const fitting = SPELLINGS.filter(
    (other) => parseCell(type, cell, { ...rules, ...other, doubtsDots: false }) !== undefined,
  );
  return [...new Set(fitting.map((spelling) => spellingOption(spelling, cell)))];
}

function hint(type: ParsedType, cell: string, rules: CellRules): string {
  if (type === 'boolean') return 'A boolean is true or false. ';
  if (type === 'timestamp') {
    return ordersThatFit(cell.trim())?.length
      ? `Its other dates are ${DATE_FORMATS[rules.dateOrder!]}; dateFormat can say otherwise. `
      : 'A timestamp is a date with an optional time, such as 2024-01-31 23:59:00 or 31 Jan 2024. ';
  }
  if (type !== 'number' && parseCell('number', cell, rules) !== undefined)
    return "Fractions need 'number', and integers past 2^53 need 'bigint'. ";
  if (/^\s*[+-]?\d+(?:[.,'\s]\d+)+\s*$/.test(cell))
    return `The decimal mark is taken to be '${rules.decimal ?? '.'}'; decimal and thousands can say otherwise. `;
  return /\d/.test(cell) ? '' : 'If that stands for a missing value, list it in nullValues. ';
}

export function misfit(column: Column, cell: string, rules: CellRules): Misfit {
  const { name, type } = column;
  const parsed = parsedType(column) as ParsedType;
  const options = openOptions(parsed, cell, rules).join(' or ');
  if (column.origin) {
    const fitsLoosely = parseCell(parsed, cell, { ...rules, isLoose: true }) !== undefined;
    const others = options || (fitsLoosely && "infer: 'loose'");
    return {
      reason: `column ${quote(name)} was inferred to be ${type} from the first rows, but holds ${quote(cell)}`,
      mend: `Pass ${others ? `${others}, or ` : ''}${columnOption(name, 'string?')}`,
      isFatal: true,
    };
  }
  const declared = `column ${quote(name)} is declared ${type}`;
  if (parseCell(parsed, cell, rules) === null) {
    const reason = `${declared}, but ${cell.trim() ? `holds the null value ${quote(cell)}` : 'is empty'}`;
    return { reason, mend: `Declare it as '${type}?' to read such cells as null` };
  }
  const reason = `${declared}, but holds ${quote(cell)}`;
  if (!options)
    return {
      reason,
      mend: `${hint(parsed, cell, rules)}Mend the file, declare the column as 'string'`,
    };
  return {
    reason: `${reason}, and the file leaves open how to read that`,
    mend: `Pass ${options}`,
    isFatal: true,
  };
}
