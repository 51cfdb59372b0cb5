// Cells aligned in columns, for people to read.

import stringWidth from 'string-width';
import type { CellType } from '../core/formats.js';
import { printable } from '../core/text.js';

export interface Cell {
  text: string;
  isNumber?: boolean;
}

/** As JSON, but with a bigint's digits, and with no loss of what JSON would turn into null. */
export function jsonText(value: unknown): string {
  if (['bigint', 'number', 'function', 'symbol'].includes(typeof value)) return String(value);
  if (value instanceof Map || value instanceof Set || value instanceof Uint8Array)
    return jsonText([...value]);
  if (Array.isArray(value)) return `[${value.map((item) => jsonText(item)).join(',')}]`;
  if (typeof value !== 'object' || value === null || value instanceof Date)
    return JSON.stringify(value) ?? 'null';
  if (value instanceof RegExp) return String(value);
  if (typeof (value as Partial<PromiseLike<unknown>>).then === 'function')
    throw new Error('a cell holds a promise. Give --select a plain value.');
  const entries = Object.entries(value).map(
    ([name, part]) => `${JSON.stringify(name)}:${jsonText(part)}`,
  );
  return `{${entries.join(',')}}`;
}

export function cellOf(value: unknown, type?: CellType): Cell {
  if (typeof value === 'number' && type === 'timestamp') return cellOf(new Date(value));
  if (typeof value === 'string') return { text: value };
  if (value instanceof Date) return { text: value.toJSON() ?? 'Invalid Date' };
  return {
    text: jsonText(value),
    isNumber: typeof value === 'number' || typeof value === 'bigint',
  };
}

function widthOf(text: string): number {
  return /^[ -~]*$/.test(text) ? text.length : stringWidth(text);
}

function cut(text: string, widest: number): string {
  // No more than so many characters can fit, short of a pile of marks.
  const start = text.slice(0, 8 * widest);
  if (start === text && widthOf(text) <= widest) return text;
  let [kept, width] = ['', 0];
  for (const { segment } of new Intl.Segmenter().segment(start)) {
    if ((width += widthOf(segment)) >= widest) break;
    kept += segment;
  }
  return `${kept}…`;
}

/** It takes its rows a page at a time, and keeps none. A later page may widen a column. */
export class Table {
  readonly #names: readonly string[];
  readonly #widest: number;
  readonly #widths: number[];
  /** Settled by the first page. */
  #isRight: boolean[] | undefined;

  /** Text is cut at `widest`. Numbers never are. */
  constructor(names: readonly string[], widest: number) {
    this.#names = names;
    this.#widest = widest;
    this.#widths = names.map(() => 0);
  }

  /** The first call gives the header too. */
  lines(page: readonly (readonly Cell[])[]): string[] {
    if (this.#names.length === 0) return [];
    const widths = this.#widths;
    const header: Cell[][] = this.#isRight ? [] : [this.#names.map((text) => ({ text }))];
    const isRight = (this.#isRight ??= widths.map((_, i) => page.some((row) => row[i]!.isNumber)));
    const measured = [...header, ...page].map((row) =>
      row.map(({ text, isNumber }, i) => {
        const shown = (isNumber ? text : cut(printable(text), this.#widest)).toWellFormed();
        const width = widthOf(shown);
        widths[i] = Math.max(widths[i]!, width);
        return { shown, width };
      }),
    );
    const lines = measured.map((row) =>
      row
        .map(({ shown, width }, i) => {
          const gap = ' '.repeat(widths[i]! - width);
          return isRight[i] ? gap + shown : shown + gap;
        })
        .join('  ')
        .trimEnd(),
    );
    if (header.length > 0) lines.splice(1, 0, widths.map((width) => '─'.repeat(width)).join('  '));
    return lines;
  }
}
