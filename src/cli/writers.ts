// Rows to the engine's writes.

import { StepTransform } from '../api/pcollection.js';
import { isIntegerName } from '../core/column-order.js';
import { DoFn, type OutputContext, type ProcessContext } from '../core/dofn.js';
import { MapElements, functionOrMethod } from '../transforms/element-wise.js';
import { writeStep, type WriteOptions } from '../transforms/file-steps.js';
import { TextIO } from '../transforms/text-io.js';
import { cellCode, recordCode, rowFunction } from './code.js';
import type { Field, Row, Rows } from './rows.js';
import { Table, cellOf, jsonText, type Cell } from './table.js';

export interface Target {
  path: string;
  options: WriteOptions;
  extension: string;
  isTerminal: boolean;
  escapeFormulas: boolean | undefined;
}

/** A table's widths are settled for so much at a time. */
const PAGE = { rows: 1000, characters: 1024 * 1024 };
const WIDEST_ON_TERMINAL = 60;

function checkKnown(row: Row, names: ReadonlySet<string>): Row {
  for (const name of Object.keys(row)) {
    if (names.has(name)) continue;
    throw new Error(
      `a row has the property ${JSON.stringify(name)}, which the first lines, and so the header, lack. ` +
        'Name the columns with --select, or pass --format jsonl.',
    );
  }
  return row;
}

/** A format with a header must not quietly leave out what only a later row has. */
export function withFixedFields(result: Rows): Rows {
  if (!result.isSampled) return result;
  const names = new Set(result.fields.map(({ name }) => name));
  const check = MapElements.via((row: Row) => checkKnown(row, names));
  return { ...result, rows: result.rows.apply('Columns', check) };
}

/** Adds a step only if `change` gives code for some field. */
export function converted(
  { rows, fields, isSampled }: Rows,
  change: (field: Field, cell: string) => string | undefined,
): Rows['rows'] {
  const cells = fields.map((field) => {
    const plain = cellCode(field.name, isSampled);
    const changed = change(field, plain);
    return { name: field.name, code: changed ?? plain, changed };
  });
  if (!cells.some(({ changed }) => changed)) return rows;
  return rows.apply('Format', MapElements.via(rowFunction<Row>(recordCode(cells), { flat })));
}

/** Undefined if the rows themselves keep it. */
export function columnOrderOf({ fields }: Rows): string[] | undefined {
  const names = fields.map(({ name }) => name);
  return names.some(isIntegerName) ? names : undefined;
}

function flat(value: object): unknown {
  return value instanceof Date ? value : jsonText(value);
}

export function writeCsv(result: Rows, target: Target): void {
  const { path, options, extension, escapeFormulas } = target;
  const rows = converted(withFixedFields(result), ({ type }, cell) =>
    type ? undefined : `typeof ${cell} === "object" && ${cell} !== null ? flat(${cell}) : ${cell}`,
  );
  const delimiter = extension === 'tsv' ? '\t' : ',';
  // CsvIO.write takes types in an object, which would put a name such as 2020 first.
  const columns = result.fields.length > 0 ? [...result.fields] : undefined;
  const guard = {
    escapeFormulas: escapeFormulas ?? true,
    warnsOfFormulas: escapeFormulas === undefined,
  };
  const format = { kind: 'csv', columns, header: true, delimiter, ...guard } as const;
  rows.apply('Write', writeStep('CsvIO.write', path, options, format));
}

export function writeJsonLines(result: Rows, { path, options }: Target): void {
  const rows = converted(result, ({ type }, cell) =>
    type === 'timestamp' ? `${cell} === null ? null : new Date(${cell}).toISOString()` : undefined,
  );
  const format = { kind: 'json', columnOrder: columnOrderOf(result) } as const;
  rows.apply('Write', writeStep('JsonIO.write', path, options, format));
}

class Tabulate extends DoFn<Row, string> {
  readonly #fields: readonly Field[];
  readonly #table: Table;
  #page: Cell[][] = [];
  #characters = 0;

  constructor(fields: readonly Field[], widest: number) {
    super();
    this.#fields = fields;
    const names = fields.map(({ name }) => name);
    this.#table = new Table(names, widest);
  }

  process(row: Row, c: ProcessContext<string>): void {
    const cells = this.#fields.map(({ name, type }) =>
      cellOf(Object.hasOwn(row, name) ? row[name] : null, type),
    );
    for (const { text } of cells) this.#characters += text.length;
    if (this.#page.push(cells) === PAGE.rows || this.#characters > PAGE.characters)
      this.finishBundle(c);
  }

  override finishBundle(c: OutputContext<string>): void {
    this.#characters = 0;
    for (const line of this.#table.lines(this.#page.splice(0))) c.output(line);
  }
}

export function writeTable(result: Rows, { path, options, isTerminal }: Target): void {
  const doFn = new Tabulate(result.fields, isTerminal ? WIDEST_ON_TERMINAL : Infinity);
  const tabulate = new StepTransform<Row, string>(
    'Table',
    { kind: 'parDo', views: [], tags: [] },
    [functionOrMethod(doFn, 'process')],
    'a table is aligned on the main thread; CSV and JSON Lines are written faster',
  );
  withFixedFields(result).rows.apply(tabulate).apply('Write', TextIO.write(path, options));
}
