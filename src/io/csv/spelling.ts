// Works out from a file's cells how it writes numbers and dates. What they leave open stays unset.

import type { CellType, CsvFormat, Spelling } from '../../core/formats.js';
import { parseCell } from './cells.js';
import { areCodes } from './columns.js';
import { DATE_ORDERS, ordersThatFit, parseTimestamp } from './dates.js';
import type { CsvLayout } from './layout.js';
import { spellingClues } from './loose.js';
import { SPELLINGS, areOrdinary, matchingAll } from './numbers.js';

type NumberType = 'number' | 'integer' | 'bigint';

export interface Finding extends Spelling {
  showsGroups?: boolean;
  hasOpenDots?: boolean;
  pointFields?: number[] | undefined;
  /** Whether some cell can be read in two ways, and none says which. */
  isOpen?: boolean;
}

/** What the cells of some columns say. */
interface Votes {
  '.': number;
  ',': number;
  /** Cells such as 1.234 and 1,234. */
  dotted: number;
  open: number;
  /** The group marks that were seen, for each decimal mark. */
  groups: { '.': Map<string, number>; ',': Map<string, number> };
  /** Those that can be nothing else, each after its decimal mark. */
  sure: Set<string>;
  /** The fields in which each decimal mark is the commoner. */
  fields: { '.': number[]; ',': number[] };
}

const WHOLE = /^[+-]?\d+$/;
const areWhole = matchingAll(WHOLE);
/** With digits on both sides of the point, and not like a group of thousands. */
const SURELY_POINT = /^[+-]?(?:0?\.\d+|\d+\.(?:\d\d?|\d{4,}))$/;

const SURELY_COMMA = /^[+-]?\d+,(?:\d\d?|\d{4,})$/;

function isNumberType(type: CellType): type is NumberType {
  return type === 'number' || type === 'integer' || type === 'bigint';
}

function noVotes(): Votes {
  return {
    '.': 0,
    ',': 0,
    dotted: 0,
    open: 0,
    groups: { '.': new Map(), ',': new Map() },
    sure: new Set(),
    fields: { '.': [], ',': [] },
  };
}

function fitting(type: NumberType | 'inferred', text: string): typeof SPELLINGS {
  return SPELLINGS.filter(
    (spelling) => parseCell(type, text, { ...spelling, nullValues: [] }) !== undefined,
  );
}

function vote(votes: Votes, type: NumberType, field: number, cells: readonly string[]): void {
  if (areWhole(cells)) return;
  const before = { ...votes, wasSure: votes.sure.has(',.') };
  for (const text of cells) {
    if (WHOLE.test(text)) continue;
    if (SURELY_POINT.test(text)) {
      votes['.']++;
      continue;
    }
    if (type === 'number' && SURELY_COMMA.test(text)) {
      votes[',']++;
      continue;
    }
    if (fitting(type, text).length === 0 || /^,|[.,]$/.test(text)) continue;
    const readings = fitting('number', text);
    const marks = (['.', ','] as const).flatMap(
      (mark) => readings.find(({ decimal }) => decimal === mark) ?? [],
    );
    for (const { decimal, thousands } of marks) {
      if (thousands)
        votes.groups[decimal].set(thousands, (votes.groups[decimal].get(thousands) ?? 0) + 1);
      if (thousands && marks.length === 1) votes.sure.add(decimal + thousands);
    }
    if (marks.length === 1) votes[marks[0]!.decimal]++;
    else if (text.includes('.')) votes.dotted++;
    else if (text.includes(',')) votes.open++;
  }
  const [points, commas, dotted] = (['.', ',', 'dotted'] as const).map(
    (kind) => votes[kind] - before[kind],
  ) as [number, number, number];
  // One stray comma must not turn a column of fractions into thousands.
  const isStray = commas * 4 < dotted || points > commas;
  if (dotted > 0 && !isStray) votes.sure.add(',.');
  else if (isStray && !before.wasSure) votes.sure.delete(',.');
  if (points !== commas) votes.fields[points > commas ? '.' : ','].push(field);
}

function filledCells(
  rows: readonly string[][],
  field: number,
  { nullValues, isLoose }: CsvFormat,
): string[] {
  const cells = rows
    .map((row) => row[field]!.trim())
    .filter((text) => text !== '' && !nullValues.includes(text));
  return isLoose ? spellingClues(cells) : cells;
}

/** Whether an undeclared column holds nothing but numbers, in one spelling. */
function isNumeric(cells: readonly string[]): boolean {
  const areWholeOr = (test: (text: string) => boolean): boolean =>
    cells.every((text) => WHOLE.test(text) || test(text));
  const fits = (spelling: Spelling): boolean =>
    areWholeOr((text) => parseCell('number', text, { ...spelling, nullValues: [] }) !== undefined);
  return (
    areOrdinary(cells) ||
    areWholeOr((text) => SURELY_POINT.test(text)) ||
    (SPELLINGS.some(fits) && !areCodes(cells))
  );
}

function decimalOf(declared: Votes, others: Votes, delimiter: string): Spelling['decimal'] {
  // Only semicolons hint at decimal commas. Elsewhere 1.234 counts for the point, unless its column has commas too.
  const points =
    declared['.'] + (delimiter !== ';' && !declared.sure.has(',.') ? declared.dotted : 0);
  if (delimiter !== ',' && declared.fields[','].length > 0) return ',';
  if (points + declared[','] > 0) return declared[','] > points ? ',' : '.';
  if (others[','] > 0 && (others['.'] === 0 || delimiter === ';')) return ',';
  return others['.'] > 0 ? '.' : undefined;
}

/** `layout.fields` must place `format.columns`. */
export function findNumberSpelling(
  rows: readonly string[][],
  format: CsvFormat,
  layout: CsvLayout,
): Finding {
  const given = format.spelling;
  const wantsAll = format.others === 'infer' && format.columns.every(({ origin }) => !origin);
  const [declared, others] = [noVotes(), noVotes()];
  const numeric = format.columns.flatMap(({ type }, i) =>
    isNumberType(type) ? [[type, layout.fields[i]!] as const] : [],
  );
  if (numeric.length === 0 && !wantsAll) return {};
  for (const [type, field] of numeric)
    vote(declared, type, field, filledCells(rows, field, format));
  // Other columns are asked only if they are read, or the declared ones need help.
  if (wantsAll || (declared['.'] + declared[','] === 0 && declared.open + declared.dotted > 0)) {
    const placed = new Set(layout.fields);
    layout.names.forEach((_, field) => {
      const cells = placed.has(field) ? [] : filledCells(rows, field, format);
      if (isNumeric(cells)) vote(others, 'number', field, cells);
    });
  }

  const decimal = given.decimal ?? decimalOf(declared, others, layout.delimiter);
  if (given.thousands !== undefined)
    return { decimal: decimal ?? '.', thousands: given.thousands, showsGroups: true };
  const all = [declared, others];
  const seen = (mark: '.' | ','): string[] =>
    all
      .flatMap(({ groups }) => [...groups[mark]])
      .sort((a, b) => b[1] - a[1])
      .map(([name]) => name);
  if (!decimal) {
    const isOpen = all.some(
      ({ open, dotted }) => open > 0 || (dotted > 0 && layout.delimiter !== ','),
    );
    const hasOpenDots =
      declared.dotted > 0 &&
      layout.delimiter === ';' &&
      numeric.some(([type]) => type === 'number');
    const thousands = seen('.').find((mark) => mark !== ',');
    return thousands && !isOpen ? { thousands, showsGroups: true } : { isOpen, hasOpenDots };
  }
  const opposite = decimal === '.' ? ',' : '.';
  // The opposite mark groups thousands, unless the file may also use it for decimals.
  const isMixed =
    all.some((votes) => votes[opposite] > 0) || (opposite === '.' && layout.delimiter !== ';');
  const mayGroup =
    given.decimal !== undefined || !isMixed || all.some(({ sure }) => sure.has(decimal + opposite));
  const shown = seen(decimal).find((mark) => mark !== opposite || mayGroup);
  const pointed = decimal === ',' && !given.decimal ? all.flatMap(({ fields }) => fields['.']) : [];
  return {
    decimal,
    thousands: shown ?? (mayGroup ? opposite : ''),
    showsGroups: shown !== undefined,
    pointFields: pointed.length > 0 ? pointed : undefined,
  };
}

/** Of two-digit parts, the day varies far more than the year. */
function endsInYear(cells: readonly string[]): boolean {
  const parts = cells.map((text) => text.split(/\D+/, 3));
  const distinct = (place: number): number => new Set(parts.map((part) => part[place])).size;
  return cells.length > 0 && distinct(0) >= 3 * distinct(2);
}

export function findDateOrder(
  rows: readonly string[][],
  format: CsvFormat,
  layout: CsvLayout,
): Finding {
  if (format.spelling.dateOrder) return { dateOrder: format.spelling.dateOrder };
  let [orders, hasSome, isMostlyPlain, hasAny] = [DATE_ORDERS, false, true, false];
  for (const [i, { type }] of format.columns.entries()) {
    if (type !== 'timestamp') continue;
    let lead = 0;
    const cells = filledCells(rows, layout.fields[i]!, format);
    for (const text of cells) {
      const fits = ordersThatFit(text);
      if (!fits && parseTimestamp(text, {}) !== undefined) [lead, hasAny] = [lead + 1, true];
      if (!fits?.length) continue;
      [lead, hasSome] = [lead - 1, true];
      orders = orders.filter((order) => fits.includes(order));
    }
    isMostlyPlain &&= lead >= 0;
    if (orders.length > 1 && endsInYear(cells)) orders = orders.filter((order) => order !== 'YMD');
  }
  if (hasSome && orders.length === 1) return { dateOrder: orders[0] };
  if (hasSome && !isMostlyPlain) return { isOpen: orders.length > 1 };
  return hasAny && !hasSome ? { dateOrder: 'ISO' } : {};
}
