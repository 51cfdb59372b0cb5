// The spellings that only `infer: 'loose'` takes for a number, or for a missing one.

import type { Spelling } from '../../core/formats.js';
import { isDamagedAsNumber, toPlain } from './numbers.js';

const MARKERS = [
  // From programs and databases.
  /n\.?\/?a\.?|<na>|[+-]?nan|null|\(null\)|\\N|nil|none|undefined/,
  // From spreadsheets.
  /#n\/a(?: n\/a)?|#na|#(?:div\/0|value|ref|num|null|error)!|#name\?/,
  // From people.
  /missing|unknown|n\.?\/?d\.?|tb[acd]|no data|not (?:available|applicable|reported)/,
  // From statistical tables.
  /-{1,4}|[\u2013\u2014\u2212\u2026:]|\.{1,3}|\?{1,3}|\*{1,5}/,
];
const MARKER = new RegExp(`^(?:${MARKERS.map(({ source }) => source).join('|')})$`, 'i');

const CURRENCY = String.raw`(?:(?:US|[ACRS]|AU|CA|HK|MX|NT|NZ)?\$|\p{Sc})`;
const DIGITS = String.raw`[\d.,](?:[\d.,'\u2019_\s]*[\d.])?(?:[eE][+-]?\d+)?`;
const SIGN = String.raw`[+\u2212-]?`;
const PREFIXED = new RegExp(`^(${SIGN})${CURRENCY}\\s?(${SIGN})(${DIGITS})$`, 'u');
const SUFFIXED = new RegExp(`^(${SIGN}${DIGITS})\\s?(?:%|${CURRENCY})$`, 'u');

/** Whether trimmed text is a common way to write that a value is missing. */
export function isMissingMarker(text: string): boolean {
  return MARKER.test(text);
}

/** The value of trimmed text such as `inf` or `-Infinity`, as pandas, R and JavaScript write it. */
export function infinityIn(text: string): number | undefined {
  if (!/^[+-]?inf(?:inity)?$/i.test(text)) return undefined;
  return text.startsWith('-') ? -Infinity : Infinity;
}

/** The number in a trimmed amount, such as `-4.50` in `-$4.50` or `($4.50)`. Other text stays as it is. */
export function withoutUnit(text: string): string {
  const isBracketed = text.startsWith('(') && text.endsWith(')');
  const amount = isBracketed ? text.slice(1, -1) : text;
  const number = PREFIXED.exec(amount)?.slice(1).join('') ?? SUFFIXED.exec(amount)?.[1];
  if (number === undefined) return text;
  return isBracketed ? `-${number}` : number;
}

/** Null for a marker or a blank, and undefined for what is no number in this spelling. */
export function looseNumber(cell: string, spelling: Spelling): number | null | undefined {
  const text = cell.trim();
  if (text === '' || isMissingMarker(text)) return null;
  const plain = toPlain(withoutUnit(text), spelling);
  if (plain === undefined) return infinityIn(text);
  return isDamagedAsNumber(plain) ? undefined : Number(plain);
}

/** What trimmed cells show of how their file spells numbers. */
export function spellingClues(cells: readonly string[]): string[] {
  return cells
    .filter((text) => !isMissingMarker(text) && !infinityIn(text))
    .map((text) =>
      // Dollars and pounds have no third decimal, so the comma in $1,200 groups digits.
      /[$£¥₹][+-]?[1-9]\d{0,2},\d{3}\)?$/.test(text)
        ? `${withoutUnit(text)}.00`
        : withoutUnit(text),
    );
}
