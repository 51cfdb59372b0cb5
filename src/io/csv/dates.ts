// Dates and times as files spell them. Date.parse would take local time, roll 30 February over,
// and guess at the order of day and month.

import { fromWall, offsetsIn } from '../../core/zones.js';
import type { DateOrder, Spelling } from '../../core/formats.js';

export const DATE_ORDERS: readonly DateOrder[] = ['DMY', 'MDY', 'YMD'];

export const DATE_FORMATS = {
  DMY: 'DD/MM/YYYY',
  MDY: 'MM/DD/YYYY',
  YMD: 'YYYY-MM-DD',
  ISO: 'YYYY-MM-DD',
};

const MONTHS =
  'january february march april may june july august september october november december'.split(
    ' ',
  );

const TIME =
  /(?:(?:T|,? +)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?(?:\s?([AP])\.?M\.?)?(?: ?(Z|UTC|GMT|(?:UTC|GMT)?([+-])(\d\d)(?::?(\d\d))?))?)?$/;
const WEEKDAY = /(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?/;

function withTime(...date: RegExp[]): RegExp {
  return new RegExp(`^${date.map(({ source }) => source).join('')}${TIME.source}`, 'i');
}

/** Each has three groups for its date. One with no order takes the file's. */
const FORMS: readonly [RegExp, DateOrder?][] = [
  [withTime(/(\d{4}|[+-]\d{6})[-/.](\d\d?)[-/.](\d\d?)/), 'YMD'],
  [withTime(/(\d\d?)(?:[-/]|\. ?)(\d\d?)(?:[-/]|\. ?)(\d{4}|\d\d?)/)],
  [withTime(WEEKDAY, /(\d\d?)\.?[-/ ]?([a-z]{3,9})[.,]?[-/ ]?(\d{4}|\d\d)/), 'DMY'],
  [withTime(WEEKDAY, /([a-z]{3,9})\.?[-/ ](\d\d?)(?:st|nd|rd|th)?,?[-/ ](\d{4})/), 'MDY'],
  [withTime(/((?:19|20)\d\d)(\d\d)(\d\d)/), 'YMD'],
];

/** Where a match has the year, the month and the day. */
const PLACES = { YMD: [1, 2, 3], DMY: [3, 2, 1], MDY: [3, 1, 2] } as const;

function dayOf(match: RegExpExecArray, order: DateOrder): number | undefined {
  const places = PLACES[order];
  const [yearText, monthText, dayText] = [match[places[0]]!, match[places[1]]!, match[places[2]]!];
  if (yearText.length < 2 || dayText.length > 2) return undefined;
  let year = Number(yearText);
  // As POSIX has it.
  if (yearText.length === 2) year += year < 69 ? 2000 : 1900;
  const month =
    Number(monthText) || MONTHS.findIndex((name) => name.startsWith(monthText.toLowerCase())) + 1;
  const date = new Date(0);
  date.setUTCFullYear(year, month - 1, Number(dayText));
  const exists = date.getUTCMonth() === month - 1 && date.getUTCDate() === Number(dayText);
  return exists ? date.getTime() : undefined;
}

function timeOf(
  match: RegExpExecArray,
  day: number,
  timeZone: string | undefined,
): number | undefined {
  const part = (index: number): number => Number(match[index] ?? 0);
  let hour = part(4);
  if (match[8])
    hour = hour > 12 || hour === 0 ? Infinity : (hour % 12) + (/p/i.test(match[8]) ? 12 : 0);
  if (hour > 23 || part(5) > 59 || part(6) > 59 || part(11) > 23 || part(12) > 59) return undefined;
  const milliseconds = Number((match[7] ?? '').slice(0, 3).padEnd(3, '0'));
  const wall = day + ((hour * 60 + part(5)) * 60 + part(6)) * 1000 + milliseconds;
  if (!match[9]) return timeZone ? fromWall(offsetsIn(timeZone), wall) : wall;
  return wall - (match[10] === '-' ? -1 : 1) * (part(11) * 60 + part(12)) * 60_000;
}

export function parseTimestamp(
  text: string,
  { dateOrder, timeZone }: Spelling & { timeZone?: string | undefined },
): number | undefined {
  for (const [form, fixed] of FORMS) {
    const match = form.exec(text);
    if (!match) continue;
    const order = fixed ?? dateOrder;
    let day: number | undefined;
    if (order && order !== 'ISO') day = dayOf(match, order);
    // 05/05/2020 is the same day in any order.
    else if (match[3]!.length === 4 && Number(match[1]) === Number(match[2]))
      day = dayOf(match, 'DMY');
    return day === undefined ? undefined : timeOf(match, day, timeZone);
  }
  return undefined;
}

/** The orders under which this is a date, or undefined if it is not a form that needs one. */
export function ordersThatFit(text: string): DateOrder[] | undefined {
  if (!FORMS[1]![0].test(text)) return undefined;
  return DATE_ORDERS.filter((dateOrder) => parseTimestamp(text, { dateOrder }) !== undefined);
}

/** The order in a pattern such as 'DD/MM/YYYY', 'MM/dd/yy HH:mm', '%d.%m.%Y' or 'DMY'. */
export function orderOfPattern(pattern: string): Spelling['dateOrder'] {
  if (/^iso\b/i.test(pattern)) return 'ISO';
  const letters = pattern
    .replace(/%?[HI]+:%?M+/i, '')
    .replace(/%b/i, 'M')
    .toUpperCase()
    .match(/[DMY]/g);
  return DATE_ORDERS.find((order) => order === [...new Set(letters)].join(''));
}
