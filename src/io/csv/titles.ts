// Tells titles and rows of names from data, by their shape alone.

import { parseTimestamp } from './dates.js';
import { fits, isAboveNames, shareThatFits, type TopRow } from './top.js';

export const YEAR = /^(?:1[89]|2[01])\d\d$/;

export const MISSING = /^(?:n\/?a|#n\/a|nan|[+-]?inf|null|-+)$/i;

const ADDRESS = /^(?:\S+@\S+|\w+:\/\/\S+)$/;

/** Titles start with a capital, or have several words. */
export function isLoneName(text: string): boolean {
  return /^\p{Ll}[\p{L}\d_]*$/u.test(text);
}

export function isValue(field: string): boolean {
  const text = field.trim();
  if (/^(?:[+-]?[\d.,' ]*\d(?:e[+-]?\d+)?|true|false)$/i.test(text)) return true;
  return /^\d+[-/.]\d+[-/.]\d+/.test(text) || parseTimestamp(text, {}) !== undefined;
}

export function isPeriod(text = ''): boolean {
  return YEAR.test(text.trim()) || /\d[-/.]\d+[-/.]\d/.test(text);
}

/** Text, but for the years or dates that head the columns of a cross table. */
function hasNoValues({ fields }: TopRow, under: readonly TopRow[]): boolean {
  // Above more of its kind, a period is data.
  return fields.every(
    (text, i) =>
      !isValue(text) ||
      (isPeriod(text) && !under.slice(0, 5).every((row) => isPeriod(row.fields[i]))),
  );
}

function isRowOfNames(row: TopRow, under: readonly TopRow[]): boolean {
  // A header that is repeated whole is still one.
  const others = under.filter(({ record }) => record.text !== row.record.text);
  const isData = (text: string, i: number): boolean =>
    MISSING.test(text.trim()) ||
    ADDRESS.test(text.trim()) ||
    (text.trim() !== '' && others.some(({ fields }) => fields[i] === text));
  return (
    !row.flawed && hasNoValues(row, under) && row.fields.filter(isData).length * 4 < row.filled
  );
}

/** Whether some column has a name above values. */
export function standsOut(header: TopRow, data: readonly TopRow[]): boolean {
  const rows = data.filter((row) => fits(row, header));
  return header.fields.some((name, i) => {
    const isName = name.trim() !== '' && (!isValue(name) || YEAR.test(name.trim()));
    return isName && rows.filter(({ fields }) => isValue(fields[i]!)).length * 2 > rows.length;
  });
}

export function areTitles(
  titles: readonly TopRow[],
  header: TopRow,
  data: readonly TopRow[],
): boolean {
  const last = titles.at(-1)!;
  const fit = shareThatFits(data, header);
  if (
    fit <= 0.5 ||
    !titles.every((title) => isAboveNames(title, header)) ||
    !isRowOfNames(header, data)
  )
    return false;
  const isApart = header.record.line > last.record.nextLine;
  const isPadded = fits(header, last);
  // A data frame leaves its index unnamed.
  if (!isApart && isPadded && last.fields.slice(1).every(Boolean)) return false;
  if (standsOut(header, data)) return true;

  // All is text. A header may leave columns unnamed, and a list of one column may hold delimiters.
  if (isApart && (isPadded || data.length > 0)) return true;
  const isProse = header.fields.slice(1).every((field) => field.startsWith(' '));
  const isName = isLoneName(titles[0]!.fields[0]!);
  if (isPadded) return last.filled * 3 <= header.filled || !isName;
  return data.length > 0 && fit > 0.9 && titles.length <= 3 && !isProse && !isName;
}
