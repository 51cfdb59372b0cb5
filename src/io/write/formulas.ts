// The guard against text that a spreadsheet would run as a formula.

import { plural, quote } from '../../core/text.js';

const FORMULA = /^(?:\s*[=+\-@]|[\t\r])/;

const GROUPED = String.raw`\d{1,3}(?:(?:[,.'\u2019 \u00a0\u202f]\d{3})+|(?:,\d\d)+,\d{3})`;
const NUMBER = String.raw`(?:(?:${GROUPED}|\d+)(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?`;
const SPACE = String.raw`[ \u00a0\u202f]?`;

/** It has no name, operator or bracket, so it can call nothing and refer to no cell. */
const SIGNED_AMOUNT = new RegExp(
  String.raw`^ *(?:-|[+-](?:\p{Sc}${SPACE}${NUMBER}|${NUMBER}(?:${SPACE}[%\p{Sc}])?)) *$`,
  'u',
);

export function isFormula(text: string): boolean {
  return FORMULA.test(text) && !SIGNED_AMOUNT.test(text);
}

/** The cells that the guard has changed: how many, and the first. */
export interface EscapedFormulas {
  count: number;
  column: string;
  text: string;
}

export function escapedFormulasWarning({ count, column, text }: EscapedFormulas): string {
  return (
    `an apostrophe was put before ${plural(count, 'cell')} that a spreadsheet would run as a formula, ` +
    `first ${quote(text)} in column ${quote(column)}. ` +
    'Pass escapeFormulas: false to write such cells as they are, or escapeFormulas: true to keep the guard'
  );
}
