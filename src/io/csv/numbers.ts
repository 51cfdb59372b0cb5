// Numbers as files spell them.

import type { Spelling } from '../../core/formats.js';

const PLAIN = /^[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?)$/i;

/** As JavaScript prints one, and so a number in any spelling with a decimal point. It is quick to test a sample for. */
const ORDINARY = /^-?(?:0|[1-9]\d{0,14})(?:\.\d+)?$/;

/** A test of whether there are cells and all match. One search of their joined text is far quicker than one for each. */
export function matchingAll(cell: RegExp): (cells: readonly string[]) => boolean {
  const other = new RegExp(`(?:^|;)(?!${cell.source.slice(1, -1)}(?:;|$))`);
  return (cells) => {
    if (!cell.test(cells[0] ?? '')) return false;
    const text = cells.join(';');
    return !other.test(text) && text.split(';').length === cells.length;
  };
}

export const areOrdinary = matchingAll(ORDINARY);

/** Its mark may be a decimal one, or group thousands. */
export const AMBIGUOUS = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;

/** What each `thousands` stands for. */
const GROUP_MARKS: Readonly<Record<string, string>> = {
  ',': ',',
  '.': '\\.',
  ' ': '[ \\u00a0\\u202f\\u2009]',
  "'": "['\\u2019]",
  _: '_',
};

export const THOUSANDS = Object.keys(GROUP_MARKS);

/** The whole part of a grouped number: in threes, or with commas as in India. */
const GROUPED = new Map(
  Object.entries(GROUP_MARKS).map(([name, mark]) => {
    const indian = name === ',' ? '|[1-9]\\d?(?:,\\d\\d)+,\\d{3}' : '';
    return [name, new RegExp(`^[+-]?(?:[1-9]\\d{0,2}(?:${mark}\\d{3})+${indian})(?!\\d)`)];
  }),
);

/** The same number as JavaScript spells it, or undefined if the text is none. */
export function toPlain(text: string, { decimal, thousands }: Spelling): string | undefined {
  if (decimal !== ',' && PLAIN.test(text)) return text;
  // Nordic locales write a true minus.
  text = text.replace(/^\u2212/, '-');
  const whole = thousands ? GROUPED.get(thousands)!.exec(text)?.[0] : undefined;
  if (whole) text = whole.replace(/[^\d+-]/g, '') + text.slice(whole.length);
  if (decimal === ',') text = text.includes('.') ? '' : text.replace(',', '.');
  return PLAIN.test(text) ? text : undefined;
}

/** The spellings that a file is tried against. */
export const SPELLINGS: readonly Required<Pick<Spelling, 'decimal' | 'thousands'>>[] = [
  ...['', ',', ' ', "'"].map((thousands) => ({ decimal: '.' as const, thousands })),
  ...['', '.', ' ', "'"].map((thousands) => ({ decimal: ',' as const, thousands })),
];

/** Whether making this plain text a number would lose something: a code's zeros, digits, a phone number's plus. */
export function isDamagedAsNumber(plain: string): boolean {
  if (/^[+-]?0\d|^\+\d{8,}$/.test(plain)) return true;
  const value = Math.abs(Number(plain));
  if (!/e/i.test(plain)) return value > Number.MAX_SAFE_INTEGER;
  return value === Infinity || (value === 0 && /^[^e]*[1-9]/i.test(plain));
}
