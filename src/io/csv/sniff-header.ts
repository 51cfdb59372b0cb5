// Finds the header and the delimiter of a file about which nothing is known, by the shape of its
// first rows.

import { ReadError } from '../../core/errors.js';
import { TOO_MANY_FIELDS } from '../faults.js';
import { doubtOfHeader } from './header-doubts.js';
import { areTitles } from './titles.js';
import {
  MAX_TITLES,
  rowsOrFewer,
  shareThatFits,
  type Heading,
  type Top,
  type TopRow,
} from './top.js';

const ROWS = 100;

interface Candidate extends Heading {
  data: TopRow[];
  /** The share of the data that has the header's width. */
  fit: number;
}

/** For a tie, lowest first. Commas are common inside fields, but only between digits or before a space. */
function rankOf(delimiter: string, rows: readonly TopRow[]): number {
  if (delimiter !== ',') return '\t,;|'.indexOf(delimiter);
  return rows.some(({ record }) => /\D,\S|,[^\d ]/.test(record.text.replace(/"[^"]*"/g, 'x')))
    ? 1
    : 4;
}

function candidateOf(rows: readonly TopRow[], mayHaveTitles: boolean): Candidate {
  let at = 0;
  for (let next = 1; mayHaveTitles && next < Math.min(rows.length, MAX_TITLES + 1); next++) {
    const { filled, fields } = rows[at]!;
    const isFull = filled > 1 && filled * 2 > fields.length && !fields[0]!.trim().endsWith(':');
    // A wider row under a good header is a bad row.
    if (isFull && shareThatFits(rows.slice(at + 1), rows[at]!) > 0.5) break;
    if (areTitles(rows.slice(0, next), rows[next]!, rows.slice(next + 1))) at = next;
  }
  const [header, data] = [rows[at]!, rows.slice(at + 1)];
  return {
    header,
    titles: rows.slice(0, at),
    data,
    fit: header.flawed ? 0 : shareThatFits(data, header),
  };
}

function bestCandidate(top: Top, delimiters: readonly string[]): Candidate | undefined {
  const stops: { line: number; error: unknown }[] = [];
  const candidates = delimiters.flatMap((delimiter) => {
    const { rows, error } = rowsOrFewer(top, delimiter, ROWS);
    const isTooWide = error instanceof ReadError && error.reason === TOO_MANY_FIELDS.reason;
    if (isTooWide) stops.push({ line: error.line!, error });
    else if (error && rows.length === 0) stops.push({ line: Infinity, error });
    return rows.length === 0 ? [] : candidateOf(rows, top.format.skipLines === undefined);
  });
  // A few bad rows must not outweigh a header that is there at the top.
  const grade = ({ fit }: Candidate): number => Number(fit > 0.5) + Number(fit > 0.9);
  const isTop = ({ titles, fit }: Candidate): number => Number(titles.length === 0 && fit > 0.5);
  const [best] = candidates
    .filter(({ header }) => header.fields.length > 1)
    .sort(
      (a, b) =>
        isTop(b) - isTop(a) ||
        grade(b) - grade(a) ||
        a.header.record.line - b.header.record.line ||
        b.fit - a.fit ||
        (a.data.length === 0 ? b.header.filled - a.header.filled : 0) ||
        rankOf(a.header.delimiter, a.data) - rankOf(b.header.delimiter, b.data),
    );
  // What stops the right delimiter must not leave a wrong one to read the file as one column.
  const stop = stops.find(({ line }) => !best || line <= best.header.record.line);
  if (stop) throw stop.error;
  if (!best) return candidates[0];
  // A lone name may hold a delimiter that no row has.
  const { header, data } = best;
  const isLoneName =
    header.fields.length === 2 &&
    data.length > 1 &&
    data.every(({ fields }) => fields.length === 1);
  return isLoneName ? candidates[0] : best;
}

/** Undefined if the file holds nothing. */
export function findByShape(top: Top, delimiters: readonly string[]): Heading | undefined {
  const best = bestCandidate(top, delimiters);
  if (!best) return undefined;
  const { titles, header, data } = best;
  return { titles, header, doubt: doubtOfHeader(titles, header, data, top.format) };
}

/** For a file with no header: one under which most rows have a field for each name. */
export function delimiterForWidth(top: Top, delimiters: readonly string[], width: number): string {
  const header = { fields: Array.from({ length: width }, () => '') };
  const fitting = (width > 1 ? delimiters : []).flatMap((delimiter) => {
    const { rows } = rowsOrFewer(top, delimiter, ROWS);
    const fit = rows.length === 0 ? 0 : shareThatFits(rows, header);
    return fit > 0.5 ? { delimiter, fit, rank: rankOf(delimiter, rows) } : [];
  });
  return fitting.sort((a, b) => b.fit - a.fit || a.rank - b.rank)[0]?.delimiter ?? delimiters[0]!;
}

/** With one column, the header shows no delimiter, but the rows may. */
export function delimiterOfOneColumn(top: Top, { record, delimiter }: TopRow): string {
  const from = { offset: record.nextOffset, line: record.nextLine };
  const texts = rowsOrFewer({ ...top, from }, ',', ROWS, true)
    .rows.map((row) => row.record.text)
    .filter(Boolean);
  // That is how a null is written, since a blank line is no row.
  const nulls = new Set(texts.filter((text) => /^[,;\t|]$/.test(text)));
  if (top.format.keepEmptyRows && nulls.size === 1) return [...nulls][0]!;
  const hasDecimalCommas =
    texts.every((text) => /^\s*[+-]?\d+(?:[. ]\d{3})*(?:,\d+)?\s*$/.test(text)) &&
    texts.filter((text) => text.includes(',')).length * 2 >= Math.max(2, texts.length);
  return hasDecimalCommas ? ';' : delimiter;
}
