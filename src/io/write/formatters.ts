// An element to its line, in each format.

import { types } from 'node:util';
import { InvalidElement } from '../../core/errors.js';
import type { WriteFormat } from '../../core/formats.js';
import { describe, quote } from '../../core/text.js';
import { CsvFormatter } from '../csv/format.js';

export interface Formatter {
  /** The names that the first row gave, if the columns were not declared. */
  names?: readonly string[] | undefined;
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

function jsonLine(element: unknown): string {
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
  const text = JSON.stringify(element, isSimple(element, 16) ? undefined : replace) as
    string | undefined;
  if (text === undefined) return refuse(describe(element));
  return mark ? text.replace(new RegExp(`"${mark}(-?\\d+)"`, 'g'), '$1') : text;
}

export function formatterOf(format: WriteFormat): Formatter {
  if (format.kind === 'csv') return new CsvFormatter(format);
  return format.kind === 'json'
    ? { header: () => undefined, line: jsonLine }
    : { header: () => format.header, line: textLine };
}
