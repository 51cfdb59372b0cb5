// An element to its line, in each format.

import { types } from 'node:util';
import { inColumnOrder } from '../../core/column-order.js';
import { InvalidElement } from '../../core/errors.js';
import type { WriteFormat } from '../../core/formats.js';
import { isPlainObject } from '../../core/keys.js';
import { describe, quote } from '../../core/text.js';
import { CsvFormatter } from '../csv/format.js';
import type { EscapedFormulas } from './formulas.js';

export interface Formatter {
  /** The names that the first row gave, if the columns were not declared. */
  names?: readonly string[] | undefined;
  /** What the formula guard has changed since this was last cleared. */
  escaped?: EscapedFormulas | undefined;
  /** Known once the first line has been made, or when there will be none. */
  header(): string | undefined;
  line(element: unknown): string;
}

function textLine(element: unknown): string {
  const isOpaque =
    typeof element === 'object' &&
    element !== null &&
    (Array.isArray(element) ||
      !('toString' in element) ||
      element.toString === ({} as object).toString);
  if (isOpaque || element === undefined || typeof element === 'function') {
    throw new InvalidElement(
      `it writes text, but got ${describe(element)}. Map the elements to strings first, or use JsonIO.write.`,
    );
  }
  // oxlint-disable-next-line typescript/no-base-to-string -- those were refused above
  return String(element);
}

/** Whether JSON.stringify alone writes it, and loses nothing. A replacer would take thrice as long. */
function isSimple(value: unknown, depth: number): boolean {
  if (typeof value === 'number') return Number.isFinite(value);
  if (typeof value !== 'object' || value === null) return typeof value !== 'bigint';
  const prototype: unknown = Object.getPrototypeOf(value);
  if (depth === 0 || (prototype !== Object.prototype && prototype !== Array.prototype))
    return false;
  for (const part of Object.values(value)) if (!isSimple(part, depth - 1)) return false;
  return true;
}

/** `shown` is the element, or a view of it with its keys in another order. */
function jsonLine(element: unknown, shown = element): string {
  const refuse = (what: string): never => {
    throw new InvalidElement(
      `JSON cannot hold ${what}. Map it to null, text, an array or a plain object.`,
    );
  };
  let mark: string | undefined;
  const replace = (key: string, value: unknown): unknown => {
    if (typeof value === 'bigint') return `${(mark ??= crypto.randomUUID())}${value}`;
    const isLost =
      types.isMap(value) ||
      types.isSet(value) ||
      (typeof value === 'number' && !Number.isFinite(value));
    return isLost ? refuse(`${describe(value)}${key && `, in ${quote(key)}`}`) : value;
  };
  const text = JSON.stringify(shown, isSimple(element, 16) ? undefined : replace) as
    string | undefined;
  if (text === undefined) return refuse(describe(element));
  return mark ? text.replace(new RegExp(`"${mark}(-?\\d+)"`, 'g'), '$1') : text;
}

function orderedJsonLines(order: readonly string[]): Formatter['line'] {
  let [keys, placed]: [string[], string[]] = [[], []];
  // Only a proxy can list a name such as "2023" after another.
  const handler = { ownKeys: () => placed };
  return (element) => {
    const isRow = typeof element === 'object' && element !== null && isPlainObject(element);
    if (!isRow || 'toJSON' in element) return jsonLine(element);
    const own = Object.keys(element);
    if (own.length !== keys.length || own.some((key, i) => key !== keys[i]))
      [keys, placed] = [own, inColumnOrder(own, order)];
    const row = { ...element };
    return jsonLine(row, new Proxy(row, handler));
  };
}

export function formatterOf(format: WriteFormat): Formatter {
  if (format.kind === 'csv') return new CsvFormatter(format);
  if (format.kind === 'text') return { header: () => format.header, line: textLine };
  const { columnOrder } = format;
  return { header: () => undefined, line: columnOrder ? orderedJsonLines(columnOrder) : jsonLine };
}
