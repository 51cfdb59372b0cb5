// Why a header that was found by its shape may be the wrong row.

import type { CsvFormat } from '../../core/formats.js';
import { quote } from '../../core/text.js';
import { isLoneName, isPeriod, isValue, MISSING, standsOut, YEAR } from './titles.js';
import { fits, type TopRow } from './top.js';

/** Amounts, times of day and addresses. */
const OTHER_DATA =
  /^[-+(]?(?:\p{Sc} ?[\d.,-]+\)?|[\d.,]+ ?[%\p{Sc}])$|^\d\d?:\d\d|^\S+@\S+\.\w+$|^\w+:\/\/\S+$/u;

function isData(cell: string): boolean {
  return isValue(cell) || OTHER_DATA.test(cell);
}

/** The same for codes such as A17 and A203. */
function shapeOf(cell: string): string {
  return /^(?=.*\d)[\da-f-]{12,}$/i.test(cell) ? 'hex' : cell.replace(/\d+/g, '0');
}

/** Whether its years go up or down in even steps, as those above a cross table do. */
function hasRunOfYears(cells: readonly string[]): boolean {
  const years = cells.filter((cell) => YEAR.test(cell)).map(Number);
  const steps = new Set(years.slice(1).map((year, i) => Math.abs(year - years[i]!)));
  return steps.size === 1 && (steps.has(1) || (years.length > 2 && !steps.has(0)));
}

/** 1 if a first cell is like those under it, -1 if it is a name above values, or 0. */
function voteOf(cell: string, under: readonly string[], yearsAreNames: boolean): number {
  const most = (test: (other: string) => boolean): boolean =>
    under.filter(test).length * 2 > under.length;
  if (cell === '' || MISSING.test(cell)) return 0;
  if (YEAR.test(cell)) return !yearsAreNames && most((other) => YEAR.test(other)) ? 1 : 0;
  if (isPeriod(cell)) return Number(most(isPeriod));
  if (isData(cell)) return 1;
  if (most(isData)) return -1;
  const shape = shapeOf(cell);
  return Number(shape === cell ? under.includes(cell) : most((other) => shapeOf(other) === shape));
}

function looksLikeData(header: TopRow, data: readonly TopRow[]): boolean {
  const cells = header.fields.map((field) => field.trim());
  // A header that is repeated whole is still one.
  const rows = data.filter((row) => fits(row, header) && row.record.text !== header.record.text);
  const columns = cells.map((_, i) =>
    rows.map(({ fields }) => fields[i]!.trim()).filter((cell) => cell && !MISSING.test(cell)),
  );
  // A data frame with no names numbers its columns. Only a table of whole numbers may start so.
  const isNumbered = cells.length > 1 && cells.filter(Boolean).every((name, i) => name === `${i}`);
  const mayBeRow = cells[0] !== '' && columns.flat().every((cell) => /^-?\d+$/.test(cell));
  if (isNumbered && !mayBeRow) return false;
  const yearsAreNames = hasRunOfYears(cells);
  return cells.reduce((sum, cell, i) => sum + voteOf(cell, columns[i]!, yearsAreNames), 0) > 0;
}

/** Whether a title could be a header that leaves columns unnamed. */
function mayBeNames({ fields, filled }: TopRow): boolean {
  const [first, ...others] = fields.filter((field) => field.trim() !== '');
  if (filled === 1) return isLoneName(first!);
  const isProse = first!.trim().endsWith(':') || others.every((field) => field.startsWith(' '));
  return !isProse && !fields.some((field) => isValue(field) && !YEAR.test(field.trim()));
}

/** Whether the first row has words, such as units, where all the others have values. */
function continuesHeader(header: TopRow, data: readonly TopRow[]): boolean {
  const [first, ...rows] = data.filter((row) => fits(row, header));
  if (rows.length < 2 || first!.fields.some((cell) => isData(cell.trim()))) return false;
  const filled = [...first!.fields.entries()].filter(([, cell]) => cell.trim() !== '');
  const units = filled.filter(
    ([i, cell]) => !MISSING.test(cell.trim()) && rows.every(({ fields }) => isValue(fields[i]!)),
  );
  // One odd cell in an otherwise usual row is data.
  return units.length > 1 || (units.length === 1 && filled.length === 1 && header.filled > 1);
}

/** What to warn of. `hasHeader` is the user's word that there is one, which does not say where. */
export function doubtOfHeader(
  titles: readonly TopRow[],
  header: TopRow,
  data: readonly TopRow[],
  { skipLines, hasHeader }: CsvFormat,
): string | undefined {
  // In a table of nothing but text, any title could be the header.
  const rival = standsOut(header, data) ? titles.findLast(mayBeNames) : titles.at(-1);
  if (rival) {
    const [above, own] = [rival.record.line, header.record.line];
    return (
      `this is read as the header, and line ${above}, ${quote(rival.record.text)}, as a title. ` +
      `Pass skipLines: ${own - 1} if so, or else skipLines: ${above - 1}`
    );
  }
  if (hasHeader) return undefined;
  if (skipLines === undefined && header.filled * 3 <= header.fields.length && data.length > 0)
    return 'this is read as the header, but may be a title. Pass header: true if it is the header, or else skipLines';
  if (looksLikeData(header, data))
    return 'this is read as the header, but looks like data. Pass header: true if it is one, or else header: [names]';
  if (continuesHeader(header, data))
    return (
      `the row under this header, ${quote(data[0]!.record.text)}, is read as data, but may hold units or more names. ` +
      `Pass header: true if it is data, or else header: [names] with skipLines: ${data[0]!.record.nextLine - 1}`
    );
  return undefined;
}
