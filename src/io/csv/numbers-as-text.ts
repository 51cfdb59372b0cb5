// Finds the inferred columns that are text although they hold numbers, and the cell that decided each.

import type { CsvFormat, Spelling } from '../../core/formats.js';
import { grouped, printable, quote } from '../../core/text.js';
import type { Document } from '../document.js';
import type { Reading } from '../reading.js';
import { cellRules, parseCell, type CellRules } from './cells.js';
import { SEARCHED_CHARACTERS, firstValues, type PlacedCell } from './first-values.js';
import { isMissingMarker } from './loose.js';
import { columnOption } from './misfits.js';
import { likenessOf } from './number-likeness.js';
import { SPELLINGS } from './numbers.js';
import { FOR_TYPES, rowOf } from './sample.js';

export interface TextColumn {
  name: string;
  /** The file, the line and the cell that made it text. It has no full stop. */
  cause: string;
  /** The options that would make it numbers. */
  remedy: string;
  /** False if it may well be text or codes, so that only a failed sum should speak of it. */
  isNumeric: boolean;
  /** Set if every cell that was seen is a missing-value marker or, in this spelling, a number. */
  spelling?: Spelling | undefined;
  /** The cells that were seen, trimmed. */
  cells: ReadonlySet<string>;
}

/** A column that starts with so many rows of words is text. */
const GLANCE_ROWS = 40;

/** A quick test that every number and amount passes, and no date or time. */
const MAY_BE_NUMBER =
  /^[^A-Za-z\d]*(?:[A-Z]{1,2}\$ ?[+-]?)?[.,]?\d[\d.,'\u2019_\s]*(?:[eE][+-]?\d+)?[^A-Za-z\d]*$/;

/** The inferred text columns, each with its place among all columns. */
function textColumns({ format }: Reading): Map<string, number> {
  if (format.kind !== 'csv' || format.others !== 'infer') return new Map();
  return new Map(
    format.columns.flatMap(({ name, type, origin }, i) =>
      type === 'string' && origin === 'inferred' ? [[name, i]] : [],
    ),
  );
}

interface Sample {
  /** For each column, its cells without the empty and the null ones. */
  columns: PlacedCell[][];
  /** Of each row. */
  lines: number[];
}

async function sampleOf(
  reading: Reading,
  columns: readonly number[],
  rows: number,
): Promise<Sample> {
  const { nullValues } = reading.format as CsvFormat;
  const layout = reading.first!.layout!;
  const sample: Sample = { columns: columns.map(() => []), lines: [] };
  let characters = 0;
  for await (const records of reading.first!.records()) {
    for (const record of records) {
      const row = rowOf(record, layout);
      if (row) sample.lines.push(record.line);
      columns.forEach((column, i) => {
        const text = row?.[layout.fields[column]!]!.trim();
        if (text && !nullValues.includes(text))
          sample.columns[i]!.push({ text, line: record.line });
      });
      characters += record.text.length + 1;
      if (sample.lines.length >= rows || characters >= FOR_TYPES.characters) return sample;
    }
  }
  return sample;
}

/** The inferred text columns that a glance cannot rule out. It is cheap, since every read asks. */
export async function suspectColumns(reading: Reading): Promise<string[]> {
  const places = textColumns(reading);
  if (places.size === 0) return [];
  const { columns } = await sampleOf(reading, [...places.values()], GLANCE_ROWS);
  return [...places.keys()].filter((_, i) => {
    const texts = [...new Set(columns[i]!.map(({ text }) => text))];
    const values = texts.filter((text) => !isMissingMarker(text));
    return values.length === 0 || values.some((text) => MAY_BE_NUMBER.test(text));
  });
}

interface LateValues {
  document: Document;
  cells: PlacedCell[];
}

/**
 * The first values of columns that have none in the sample, from the files that are open. A column
 * has no entry if all files were searched in vain, and no cells if the search gave up.
 */
async function lateValues(
  reading: Reading,
  columns: readonly number[],
): Promise<Map<number, LateValues>> {
  const { documents, locations, first, format } = reading;
  const found = new Map<number, LateValues>();
  let budget = SEARCHED_CHARACTERS;
  for (let index = documents.indexOf(first); index < locations.length; index++) {
    const left = columns.filter((column) => !found.has(column));
    if (left.length === 0) break;
    const document = documents[index];
    if (!document || budget <= 0) {
      for (const column of left) found.set(column, { document: first!, cells: [] });
      break;
    }
    const { fields } = document.layout!;
    if (fields.length === 0) continue;
    const search = await firstValues(
      document,
      format as CsvFormat,
      left.map((column) => fields[column]!),
      budget,
    );
    budget -= search.characters;
    for (const column of left) {
      const cells = search.cells.get(fields[column]!)!;
      if (cells.length > 0 || budget <= 0) found.set(column, { document, cells });
    }
  }
  return found;
}

function placeOf({ location }: Document, line: number | undefined): string {
  return `${printable(location.name)}${line === undefined ? '' : `, line ${line}`}`;
}

/** A number in another spelling is the cause only if nothing else is. */
function decidingCell(cells: readonly PlacedCell[], rules: CellRules): PlacedCell | undefined {
  const misfits = cells.filter(({ text }) => parseCell('inferred', text, rules) === undefined);
  const isNumber = ({ text }: PlacedCell): boolean =>
    SPELLINGS.some((one) => parseCell('inferred', text, { ...one, nullValues: [] }) !== undefined);
  return misfits.find((cell) => !isNumber(cell)) ?? misfits[0];
}

/** `names` must be suspect columns. Those that hold no number are left out. */
export async function findTextColumns(
  reading: Reading,
  names: readonly string[],
): Promise<TextColumn[]> {
  if (names.length === 0) return [];
  const [format, first] = [reading.format as CsvFormat, reading.first!];
  const places = textColumns(reading);
  const columns = names.map((name) => places.get(name)!);
  const sample = await sampleOf(reading, columns, FOR_TYPES.rows);
  const unseen = columns.filter((_, i) =>
    sample.columns[i]!.every(({ text }) => isMissingMarker(text)),
  );
  const late = await lateValues(reading, unseen);

  return names.flatMap((name, i): TextColumn[] => {
    const rules = cellRules(format, first.layout!, first.layout!.fields[columns[i]!]!);
    const [sampled, later] = [sample.columns[i]!, late.get(columns[i]!)];
    const texts = [...sampled, ...(later?.cells ?? [])].map(({ text }) => text);
    const isUnknown = later?.cells.length === 0;
    const likeness = isUnknown ? { isNumeric: true, remedy: '' } : likenessOf(name, texts, rules);
    if (!likeness) return [];

    let { remedy } = likeness;
    // Loose inference looks past the sample too, but only in the first file.
    if (later && (isUnknown || later.document !== first)) {
      const more = remedy || (sampled.length > 0 && !format.isLoose && "infer: 'loose'");
      remedy = `${columnOption(name, 'number?')}${more ? `, and ${more},` : ''}`;
    } else if (later && !format.isLoose && !remedy.startsWith('infer'))
      remedy = `infer: 'loose'${remedy && ` and ${remedy}`}`;
    remedy ||= columnOption(name, 'number?');

    const deciding = decidingCell(sampled, rules) ?? sampled[0];
    const [value] = later?.cells ?? [];
    const cause = deciding
      ? `${placeOf(first, deciding.line)}: column ${quote(name)} holds ${quote(deciding.text)}`
      : `${placeOf(first, sample.lines[0])}: column ${quote(name)} is empty in the ${grouped(sample.lines.length)} rows that decide its type` +
        (value
          ? `, and then holds ${quote(value.text)} (${placeOf(later!.document, value.line)})`
          : '');
    const spelling = 'spelling' in likeness ? likeness.spelling : undefined;
    return [
      { name, cause, remedy, isNumeric: likeness.isNumeric, spelling, cells: new Set(texts) },
    ];
  });
}

export function numbersAsTextWarning({ name, cause, remedy }: TextColumn): string {
  return (
    `${cause}, so the column is read as text, and its numbers compare as text. ` +
    `Pass ${remedy} to read numbers, or ${columnOption(name, 'string?')} to keep the text.`
  );
}
