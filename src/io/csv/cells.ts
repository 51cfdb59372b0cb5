// What a cell's text means. The kernels convert the common spellings themselves, and ask here
// about the rest.

import type { CellType } from '../../core/formats.js';

export type Cell = string | number | bigint | boolean | null;

const NUMBER = /^[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?)$/i;
const NOT_FINITE = /^(?:NaN|[+-]?Infinity)$/;
const BIGINT = /^[+-]?\d+$/;
const TIMESTAMP =
  /^(\d{4}|[+-]\d{6})-(\d\d)-(\d\d)(?:[T ](\d\d?):(\d\d)(?::(\d\d)(?:\.(\d+))?)? ?(?:Z|UTC|([+-])(\d\d)(?::?(\d\d))?)?)?$/i;

function parseNumber(text: string): number | undefined {
  return NUMBER.test(text) || NOT_FINITE.test(text) ? Number(text) : undefined;
}

/** Date.parse would take local time, roll 30 February over, and guess at other spellings. */
function parseTimestamp(text: string): number | undefined {
  const match = TIMESTAMP.exec(text);
  if (!match) return undefined;
  const part = (index: number): number => Number(match[index] ?? 0);
  const date = new Date(0);
  date.setUTCFullYear(part(1), part(2) - 1, part(3));
  if (date.getUTCMonth() !== part(2) - 1 || date.getUTCDate() !== part(3)) return undefined;
  if (part(4) > 23 || part(5) > 59 || part(6) > 59 || part(9) > 23 || part(10) > 59) {
    return undefined;
  }
  const offset = (match[8] === '-' ? -1 : 1) * (part(9) * 60 + part(10));
  const milliseconds = Number((match[7] ?? '').slice(0, 3).padEnd(3, '0'));
  return date.getTime() + ((part(4) * 60 + part(5) - offset) * 60 + part(6)) * 1000 + milliseconds;
}

/** Null for a cell with nothing but spaces, and undefined for one that does not fit the type. */
export function parseCell(type: Exclude<CellType, 'string'>, cell: string): Cell | undefined {
  const text = cell.trim();
  if (text === '') return null;
  switch (type) {
    case 'number':
      return parseNumber(text);
    case 'integer': {
      const value = parseNumber(text);
      return Number.isSafeInteger(value) ? value : undefined;
    }
    case 'bigint':
      return BIGINT.test(text) ? BigInt(text) : undefined;
    case 'boolean':
      return /^(?:true|false)$/i.test(text) ? text.length === 4 : undefined;
    case 'timestamp':
      return parseTimestamp(text);
  }
}

/** The likely cause, as a sentence with a space after it, of a cell that does not fit. */
export function misfitHint(type: CellType, cell: string): string {
  if (type === 'timestamp') return 'A timestamp is ISO 8601, such as 2024-01-31 23:59:00. ';
  if (type === 'boolean') return 'A boolean is true or false. ';
  if (/^\s*[+-]?\d+(?:[.,'\s]\d+)*[,'\s]\d+(?:\.\d+)?\s*$/.test(cell)) {
    return 'Decimal commas and thousands separators are not read. ';
  }
  if (type === 'integer' && parseNumber(cell.trim()) !== undefined) {
    return "Fractions need 'number', and integers past 2^53 need 'bigint'. ";
  }
  return '';
}
