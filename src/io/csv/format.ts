// Rows to CSV text that the reader, and a spreadsheet, take for what it is.

import { types } from 'node:util';
import { givenColumns, inColumnOrder } from '../../core/column-order.js';
import { InvalidElement } from '../../core/errors.js';
import type { CellType, CsvWriteFormat } from '../../core/formats.js';
import { isPlainObject } from '../../core/keys.js';
import { describe, quote } from '../../core/text.js';
import { isFormula, type EscapedFormulas } from '../write/formulas.js';

const NEEDS_QUOTES = /["\r\n]|^\s*$|^\ufeff/;

export class CsvFormatter {
  /** Since it was last cleared. */
  escaped: EscapedFormulas | undefined;
  readonly #format: CsvWriteFormat;
  #columns: CsvWriteFormat['columns'];
  /** Set when the columns came from the first row, so that no later row loses a property. */
  #known: Set<string> | undefined;

  constructor(format: CsvWriteFormat) {
    this.#format = format;
    this.#columns = givenColumns(format);
  }

  get names(): readonly string[] | undefined {
    return this.#known && [...this.#known];
  }

  set names(names: readonly string[]) {
    this.#columns = names.map((name) => ({ name }));
    this.#known = new Set(names);
  }

  header(): string | undefined {
    if (!this.#format.header || !this.#columns) return undefined;
    return this.#columns.map(({ name }) => this.#text(name, name)).join(this.#format.delimiter);
  }

  line(row: unknown): string {
    const isRecord = typeof row === 'object' && row !== null && !Array.isArray(row);
    if (!isRecord || (!this.#columns && Object.keys(row).length === 0)) {
      throw new InvalidElement(
        `it writes objects with a property per column, but got ${describe(row)}. ` +
          'Map the elements to such objects, or use TextIO.write.',
      );
    }
    const { delimiter } = this.#format;
    const columns = this.#columnsFor(row);
    const isPlain = isPlainObject(row);
    const cells = columns.map(({ name, type }) => {
      const value: unknown = (row as Record<string, unknown>)[name];
      // What a plain object inherits is an object or a function.
      const isInherited =
        isPlain &&
        (typeof value === 'object' || typeof value === 'function') &&
        !Object.hasOwn(row, name);
      return isInherited ? '' : this.#cell(value, name, type);
    });
    // A lone null would make a blank line, which is no row.
    return cells.join(delimiter) || '""';
  }

  #columnsFor(row: object): NonNullable<CsvWriteFormat['columns']> {
    if (!this.#columns) this.names = inColumnOrder(Object.keys(row), this.#format.columnOrder);
    else if (this.#known) {
      const names = Object.keys(row);
      for (let i = 0; i < names.length; i++) {
        const name = names[i]!;
        if (name === this.#columns[i]?.name || this.#known.has(name)) continue;
        throw new InvalidElement(
          `a row has the property ${quote(name)}, which the first row, and so the header, lacks. ` +
            'List all columns in the option columns.',
        );
      }
    }
    return this.#columns!;
  }

  #cell(value: unknown, column: string, type: CellType | undefined): string {
    if (value === null || value === undefined) return '';
    if (typeof value === 'string') return this.#text(value, column);
    if (typeof value === 'number' && type === 'timestamp') value = new Date(value);
    if (typeof value === 'number') return Object.is(value, -0) ? '-0' : `${value}`;
    if (typeof value === 'bigint' || typeof value === 'boolean') return String(value);
    if (types.isDate(value) && !Number.isNaN(value.getTime())) return value.toISOString();
    const what = types.isDate(value) ? 'an invalid time' : describe(value);
    throw new InvalidElement(
      `column ${quote(column)} holds ${what}, which does not fit in a cell. ` +
        'Map it to text or to columns of its own.',
    );
  }

  #text(text: string, column: string): string {
    const { escapeFormulas, delimiter } = this.#format;
    if (escapeFormulas && isFormula(text)) {
      (this.escaped ??= { count: 0, column, text }).count++;
      text = `'${text}`;
    }
    // With one column, nothing else shows a reader which delimiter is meant.
    const isUnclear = this.#columns?.length === 1 && /[,;|]|[^']\t/.test(text);
    const plain = !isUnclear && !NEEDS_QUOTES.test(text) && !text.includes(delimiter);
    return plain ? text : `"${text.replaceAll('"', '""')}"`;
  }
}
