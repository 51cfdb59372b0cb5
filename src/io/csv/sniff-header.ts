// Finds the header and the delimiter of a file about which nothing is known, by the shape of its
// first rows. In doubt a row is the header, since taking it for a title would lose a row of data.

import { parseTimestamp } from './dates.js';
import { MAX_TITLES, attempt, topRows, type Heading, type Top, type TopRow } from './top.js';

const ROWS = 100;

/** In a tie: commas are common inside fields, and the others are not. */
const PREFERENCE = '\t;|,';

interface Candidate extends Heading {
  data: TopRow[];
  /** The share of the data that has the header's width. */
  fit: number;
}

const YEAR = /^(?:1[89]|2[01])\d\d$/;

function isValue(field: string): boolean {
  const text = field.trim();
  if (/^(?:[+-]?[\d.,' ]*\d(?:e[+-]?\d+)?|true|false)$/i.test(text)) return true;
  return /^\d+[-/.]\d+[-/.]\d+/.test(text) || parseTimestamp(text, {}) !== undefined;
}

function fits({ fields, flawed }: TopRow, header: TopRow): boolean {
  const width = header.fields.length;
  return !flawed && fields.length >= width && fields.slice(width).every((field) => field === '');
}

function shareThatFits(rows: readonly TopRow[], header: TopRow): number {
  return rows.length === 0 ? 1 : rows.filter((row) => fits(row, header)).length / rows.length;
}

/** Text, but for the years or dates that head the columns of a cross table. */
function isRowOfNames({ fields, flawed }: TopRow, under: readonly TopRow[]): boolean {
  const values = [...fields.entries()].filter(([, field]) => isValue(field));
  const isPeriod = (text = ''): boolean => YEAR.test(text.trim()) || /\d[-/.]\d+[-/.]\d/.test(text);
  // Above more of its kind, it is data.
  return (
    !flawed &&
    values.every(
      ([i, text]) => isPeriod(text) && !under.slice(0, 5).every((row) => isPeriod(row.fields[i])),
    )
  );
}

/** Whether some column has a name above values. */
function standsOut(header: TopRow, data: readonly TopRow[]): boolean {
  const rows = data.filter((row) => fits(row, header));
  return header.fields.some((name, i) => {
    const isName = name.trim() !== '' && (!isValue(name) || YEAR.test(name.trim()));
    return isName && rows.filter(({ fields }) => isValue(fields[i]!)).length * 2 > rows.length;
  });
}

function areTitles(titles: readonly TopRow[], header: TopRow, data: readonly TopRow[]): boolean {
  const most = Math.max(...titles.map(({ filled }) => filled));
  if (most * 2 > header.filled || !isRowOfNames(header, data)) return false;
  const fit = shareThatFits(data, header);
  if (fit <= 0.5) return false;
  if (standsOut(header, data)) return true;
  // All is text. A header may leave columns unnamed, and a list of names may have commas.
  const last = titles.at(-1)!;
  const isApart = header.record.line > last.record.nextLine;
  if (isApart || most * 3 <= header.filled) return true;
  const isProse = header.fields.slice(1).every((field) => field.startsWith(' '));
  return data.length > 0 && !isProse && !fits(header, last);
}

function candidateOf(rows: readonly TopRow[], mayHaveTitles: boolean): Candidate {
  let at = 0;
  for (let next = 1; mayHaveTitles && next < Math.min(rows.length, MAX_TITLES + 1); next++) {
    // A wider row under a good header is a bad row.
    if (
      rows[at]!.filled > 1 &&
      rows[at]!.filled * 2 > rows[at]!.fields.length &&
      shareThatFits(rows.slice(at + 1), rows[at]!) > 0.5
    )
      break;
    if (areTitles(rows.slice(0, next), rows[next]!, rows.slice(next + 1))) at = next;
  }
  const [header, data] = [rows[at]!, rows.slice(at + 1)];
  const fit = header.flawed ? 0 : shareThatFits(data, header);
  // A data frame with no names numbers its columns.
  const isNumbered =
    header.fields.length > 1 &&
    header.fields.filter(Boolean).every((name, i) => name === String(i));
  const mayBeData = !isNumbered && !isRowOfNames(header, data) && !standsOut(header, data);
  return { header, titles: rows.slice(0, at), data, fit, mayBeData };
}

/** Undefined if the file holds nothing. */
export function findByShape(top: Top, delimiters: readonly string[]): Heading | undefined {
  let firstError: unknown;
  const candidates = delimiters.flatMap((delimiter) => {
    const rows: TopRow[] = [];
    const error = attempt(() => {
      for (const row of topRows(top, delimiter, ROWS)) rows.push(row);
    });
    firstError ??= error;
    return rows.length === 0 ? [] : candidateOf(rows, top.format.skipLines === undefined);
  });
  if (candidates.length === 0 && firstError) throw firstError;
  const tables = candidates.filter(({ header }) => header.fields.length > 1);
  // A few bad rows must not outweigh a header that is there at the top.
  const grade = ({ fit }: Candidate): number => Number(fit > 0.5) + Number(fit > 0.9);
  const rank = ({ header }: Candidate): number => PREFERENCE.indexOf(header.delimiter);
  const isTop = ({ titles, fit }: Candidate): number => Number(titles.length === 0 && fit > 0.5);
  tables.sort(
    (a, b) =>
      isTop(b) - isTop(a) ||
      grade(b) - grade(a) ||
      a.header.record.line - b.header.record.line ||
      b.fit - a.fit ||
      (a.data.length === 0 ? b.header.filled - a.header.filled : 0) ||
      rank(a) - rank(b),
  );
  // A lone name may hold a delimiter that no row has.
  const [best] = tables;
  const isLoneName =
    best && best.header.delimiter !== ',' && best.fit === 0 && candidates[0]!.fit === 1;
  return best && !isLoneName ? best : candidates[0];
}

/** Whether a file of one column has decimal commas, which are then no delimiters. */
export function hasOnlyDecimalCommas(top: Top, { header }: Heading): boolean {
  if (header.fields.length > 1) return false;
  const from = { offset: header.record.nextOffset, line: header.record.nextLine };
  const texts: string[] = [];
  attempt(() => {
    for (const { record } of topRows({ ...top, from }, ',', ROWS)) texts.push(record.text.trim());
  });
  return (
    texts.every((text) => /^[+-]?\d+(?:[. ]\d{3})*(?:,\d+)?$/.test(text)) &&
    texts.filter((text) => text.includes(',')).length * 2 >= Math.max(2, texts.length)
  );
}
