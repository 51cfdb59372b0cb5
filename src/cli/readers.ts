// Files and flags to rows whose columns are known. A look at a stream uses none of it up.

import type { Columns } from '../core/columns.js';
import { ReadError } from '../core/errors.js';
import type { ReadFormat } from '../core/formats.js';
import { isPlainObject } from '../core/keys.js';
import { plural, quote } from '../core/text.js';
import { DATE_FORMATS } from '../io/csv/dates.js';
import { syntaxNotes } from '../io/csv/layout.js';
import { parseJsonLine } from '../io/json.js';
import { keysAsWritten } from '../io/json-keys.js';
import { Reading } from '../io/reading.js';
import { Scope } from '../io/scope.js';
import { toCsvFormat, type CsvOptions } from '../transforms/csv-options.js';
import { MapElements } from '../transforms/element-wise.js';
import { commonFormat, readStep, toSources, type ReadOptions } from '../transforms/file-steps.js';
import { JsonIO } from '../transforms/json-io.js';
import { CSV, type InputValues } from './commands.js';
import { fieldsOf } from './csv-fields.js';
import { UsageError } from './failure.js';
import type { Input, ReadRequest, Row } from './rows.js';
import { size } from './units.js';

const SAMPLE = { lines: 5000, characters: 1024 * 1024 };

async function peek<T>(
  { files, pipeline }: ReadRequest,
  format: ReadFormat,
  look: (reading: Reading) => T | Promise<T>,
): Promise<T> {
  const scope = new Scope(pipeline.builder.settings);
  try {
    return await look(
      await Reading.open(toSources('beamfuse', files), format, scope, { firstOnly: true }),
    );
  } finally {
    scope.end();
  }
}

function factsOf({ locations, first }: Reading, format: string): Input['facts'] {
  const { location, compression, encoding } = first!;
  const more = locations.length > 1 ? ` and ${plural(locations.length - 1, 'other')}` : '';
  const bytes = locations.reduce((sum, file) => sum + (file.size ?? NaN), 0);
  return [
    ['file', `${location.name}${more}${Number.isNaN(bytes) ? '' : `, ${size(bytes)}`}`],
    ['format', [format, encoding, compression].filter(Boolean).join(', ')],
  ];
}

function readOptions({ encoding, skipLines, maxRecordBytes }: InputValues): ReadOptions {
  return { encoding, skipLines, maxRecordBytes };
}

/** A comma ends an entry only after a type, so a name may hold one. */
function declaredEntries(lists: readonly string[]): [name: string, type: string][] {
  const entries = lists.flatMap((list) => list.split(/(?<==\w+\??),\s*/));
  return entries.map((entry) => {
    const [, name, type] = /^(.+)=(.*)$/s.exec(entry) ?? [];
    if (name !== undefined) return [name, type!];
    throw new UsageError(`--columns takes NAME=TYPE, as in fare=number, but got ${quote(entry)}.`);
  });
}

export function declaredColumns(lists: readonly string[]): Columns {
  return Object.fromEntries(declaredEntries(lists)) as Columns;
}

export function blameColumns(error: unknown): never {
  const isMisspelt = error instanceof ReadError && error.code === 'UNKNOWN_COLUMN';
  throw isMisspelt ? new UsageError(error.message) : error;
}

export function adviceOnColumns({ columns, keepOthers }: InputValues): string | undefined {
  return columns && !keepOthers
    ? 'To read those that --columns leaves out, add --keepOthers.'
    : undefined;
}

function csvOptions(values: InputValues): CsvOptions {
  const { columns, header, delimiter, onBadRow } = values;
  return {
    ...Object.fromEntries(Object.entries(values).filter(([flag]) => Object.hasOwn(CSV, flag))),
    ...readOptions(values),
    onBadRow: onBadRow as CsvOptions['onBadRow'],
    columns: columns && declaredColumns(columns),
    header: header?.join() === 'true' || header,
    delimiter: delimiter === '\\t' ? '\t' : delimiter,
  };
}

function dialectOf({ first }: Reading): Input['facts'] {
  const { decimal, thousands, showsGroups, dateOrder, titles } = first!.layout!;
  const marks = [
    ...syntaxNotes(first!.layout!),
    decimal && `decimal ${quote(decimal)}`,
    showsGroups && thousands && `thousands ${quote(thousands)}`,
    dateOrder && `dates ${DATE_FORMATS[dateOrder]}`,
  ];
  return [
    ['dialect', marks.filter(Boolean).join(', ')],
    ...titles.map((title): [string, string] => ['title', title]),
  ];
}

export async function readCsv(request: ReadRequest): Promise<Input> {
  const { files, values, pipeline } = request;
  const options = csvOptions(values);
  const format = { ...toCsvFormat('CsvIO.read', options), isCallerWarning: true };
  const declared = declaredEntries(values.columns ?? []).map(([name]) => name);
  const found = await peek(request, format, async (reading) => ({
    fields: await fieldsOf(reading, request, declared),
    facts: [...factsOf(reading, 'CSV'), ...dialectOf(reading)],
  })).catch(blameColumns);
  return {
    ...found,
    rows: pipeline.apply('Read', readStep<Row>('CsvIO.read', files, format)),
    advice: adviceOnColumns(values),
  };
}

function jsonFormat(values: InputValues): ReadFormat {
  // Making the step checks the options.
  JsonIO.read('-', readOptions(values));
  return { ...commonFormat(readOptions(values)), kind: 'json', onBadRow: 'fail' };
}

async function firstLines({ first }: Reading, count: number): Promise<string[]> {
  const lines: string[] = [];
  let characters = 0;
  for await (const records of first!.records()) {
    for (const { text } of records) {
      if (text.trim() === '') continue;
      if (lines.push(text) === count || (characters += text.length) > SAMPLE.characters)
        return lines;
    }
  }
  return lines;
}

/** An array of objects counts too, so that it is refused as JSON and not misread as CSV. */
export function looksLikeJson(request: ReadRequest): Promise<boolean> {
  return peek(request, jsonFormat(request.values), async (reading) => {
    const [line = ''] = await firstLines(reading, 1);
    return /^\s*(?:\[\s*)?(?:\{\s*(?:"(?:[^"\\]|\\.)*"\s*:|\}|$)|(?<=\[\s*)$)/.test(line);
  });
}

export async function readJsonLines(request: ReadRequest): Promise<Input> {
  const { files, values, pipeline } = request;
  const stray = Object.keys(CSV).find((flag) => Object.hasOwn(values, flag));
  if (stray) throw new UsageError(`--${stray} is for CSV, but the input is JSON Lines.`);
  const { facts, lines, file } = await peek(request, jsonFormat(values), async (reading) => ({
    facts: factsOf(reading, 'JSON Lines'),
    lines: await firstLines(reading, SAMPLE.lines),
    file: reading.first!.location.name,
  }));
  const sample = lines.map(parseJsonLine);
  const objects = sample.filter(
    (value) => Object(value) === value && isPlainObject(value as object),
  );
  if (objects.length === 0 && sample.length > 0) {
    throw new ReadError(
      'BAD_ROW',
      { file, reason: 'no line at its start is a JSON object' },
      'JSON Lines has one whole object on each line. If the file is one JSON document, convert it (jq -c ".[]").',
    );
  }
  const onBadRow = values.onBadRow as CsvOptions['onBadRow'];
  const rows = pipeline
    .apply('Read', JsonIO.read(files, { ...readOptions(values), onBadRow }))
    .apply('Objects', MapElements.via(asRow));
  const names = new Set(lines.flatMap(keysAsWritten));
  return {
    rows,
    fields: [...names].map((name) => ({ name })),
    isSampled: true,
    facts,
    advice: 'A property that the first lines lack is $["its name"].',
  };
}

function asRow(value: unknown): Row {
  if (typeof value === 'object' && value !== null && !Array.isArray(value)) return value as Row;
  const what = Array.isArray(value) ? 'an array' : String(value).slice(0, 60);
  throw new Error(`each line must be a JSON object, but one is ${what}.`);
}
