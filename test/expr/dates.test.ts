// Dates, Calendar and toFixed in the kernels, against JavaScript and Intl.

import { describe, expect, test } from 'vitest';
import { pick, seededRandom } from '../../datasets/random.js';
import * as b from '../../src/index.js';
import { file, forced, inWasm, inZone } from '../support/index.js';

const { Calendar, Create, Pipeline, TextIO } = b;

const ZONES = [
  'UTC',
  'America/New_York',
  'Europe/Dublin',
  'Australia/Lord_Howe',
  'America/Sao_Paulo',
  'Pacific/Apia',
  'Pacific/Chatham',
  'Asia/Kathmandu',
  'Africa/Monrovia',
];
const UNITS = ['minute', 'hour', 'day', 'week', 'month', 'quarter', 'year'] as const;
const HOUR = 3_600_000;

const random = seededRandom(7);
const whole = (below: number) => Math.floor(random() * below);

/** Every quarter of an hour around each change of the zone's clocks in 2011, and times from all ages. */
function timesIn(timeZone: string): number[] {
  const format = new Intl.DateTimeFormat('en', {
    timeZone,
    timeZoneName: 'longOffset',
    year: '2-digit',
  });
  const days = Array.from({ length: 366 }, (_, day) => Date.UTC(2011, 0, day));
  const changes = days.filter((day) => format.format(day) !== format.format(day + 24 * HOUR));
  return [
    ...changes.flatMap((day) =>
      Array.from({ length: 200 }, (_, i) => day + (i - 50) * (HOUR / 4) - (i % 2)),
    ),
    ...[4e12, 1e14, 8e15].flatMap((most) =>
      Array.from({ length: 300 }, () => whole(2 * most) - most),
    ),
    0,
    -1,
    951_782_400_000,
  ];
}

inZone('UTC');

describe.each(ZONES)('in %s', (zone) => {
  const times = timesIn(zone);

  test('local getters, setters and constructors', async () => {
    process.env.TZ = zone;
    const fn = (time: number) => {
      const d = new Date(time);
      const [year, month, day, hour, minute] = [
        d.getUTCFullYear(),
        d.getUTCMonth(),
        d.getUTCDate(),
        d.getUTCHours(),
        d.getUTCMinutes(),
      ];
      return [
        [
          d.getFullYear(),
          d.getMonth(),
          d.getDate(),
          d.getDay(),
          d.getHours(),
          d.getMinutes(),
          d.getSeconds(),
          d.getMilliseconds(),
        ],
        [new Date(year, month, day, hour, minute), Date.UTC(year, month + 13, day - 40, hour)],
        [
          new Date(d).setHours(0, 0, 0, 0),
          new Date(d).setMonth(month + 1),
          new Date(d).setFullYear(2011),
        ],
      ];
    };
    const input = [...times, NaN, 8.64e15, -8.64e15, 8.64e15 + 1];
    expect(await inWasm(Pipeline.create(forced()).apply(Create.from(input)).map(fn))).toStrictEqual(
      input.map(fn),
    );
  });

  test('text to a time', async () => {
    process.env.TZ = zone;
    const spellings = times.flatMap((time) => {
      const iso = new Date(time).toISOString();
      const [day, clock] = [iso.slice(0, 10), iso.slice(11, 19)];
      const ending = pick(random, [
        '',
        '',
        'Z',
        '.5',
        '.123456Z',
        '.1234567891',
        '+05:30',
        '-00:45',
        '+0100',
        '+24:00',
        ' UTC',
        '.',
      ]);
      const text = pick(random, [
        iso,
        day,
        `${day}T${clock}${ending}`,
        `${day} ${clock}${ending}`,
        `${day.slice(5).replace('-', '/')}/${day.slice(0, 4)}`,
      ]);
      return [
        text,
        text.replace(/./g, (character) =>
          random() < 0.05 ? pick(random, Array.from('0139-:T x')) : character,
        ),
      ];
    });
    const texts = [
      ...spellings,
      '2023-02-30',
      '2023-02-29T24:00:00',
      '0012-01-01 00:00:00',
      '02/30/2023',
      'March 7, 2020',
    ];
    const parsed = Pipeline.create()
      .apply(TextIO.read(file(texts.join('\n'))))
      .map((text) => Date.parse(text));
    expect(await inWasm(parsed)).toStrictEqual(texts.map((text) => Date.parse(text)));
  });

  const format = new Intl.DateTimeFormat('en-US', {
    timeZone: zone,
    hourCycle: 'h23',
    weekday: 'short',
    year: 'numeric',
    month: 'numeric',
    day: 'numeric',
    hour: 'numeric',
    minute: 'numeric',
    second: 'numeric',
  });
  const modern = times.filter((time) => Math.abs(time) < 4e12);

  test('Calendar.parts is what Intl shows', () => {
    for (const time of modern) {
      const shown = format.formatToParts(time).filter(({ type }) => type !== 'literal');
      const parts = shown.map(({ type, value }) => [
        type,
        type === 'weekday' ? 'MonTueWedThuFriSatSun'.indexOf(value) / 3 + 1 : Number(value),
      ]);
      expect(Calendar.parts(time, zone)).toEqual(Object.fromEntries(parts));
    }
  });

  test.each(['day', 'month', 'year'] as const)(
    'Calendar.startOf gives the first instant of the %s',
    (unit) => {
      const unitOf = (time: number) =>
        Object.values(Calendar.parts(time, zone)).slice(0, { year: 1, month: 2, day: 3 }[unit]);
      for (const time of modern) {
        const start = Calendar.startOf(time, unit, zone);
        expect(start).toBeLessThanOrEqual(time);
        expect(unitOf(start)).toEqual(unitOf(time));
        expect(unitOf(start - 1)).not.toEqual(unitOf(time));
      }
    },
  );

  test('Calendar gives the same in the kernels', async () => {
    const fn = (time: number) => [
      Calendar.parts(time + 0.5, zone),
      UNITS.map((unit) => Calendar.startOf(new Date(time), unit, zone)),
    ];
    const { elements, result } = await Pipeline.create(forced())
      .apply(Create.from(times))
      .map(fn)
      .toArrayWithResult();
    expect(elements).toStrictEqual(times.map(fn));
    expect(result.plan.steps[1]!.rowsInJs).toBeLessThan(times.length / 4);
  });
});

test('weeks start on Monday, quarters in January, and a repeated hour is two hours', () => {
  const startOf = (time: string, unit, zone?: string) =>
    new Date(Calendar.startOf(Date.parse(time), unit, zone)).toISOString();
  expect(startOf('2024-03-10T23:59Z', 'week')).toBe('2024-03-04T00:00:00.000Z');
  expect(startOf('2024-06-30T23:00Z', 'quarter', 'Europe/Paris')).toBe('2024-06-30T22:00:00.000Z');
  expect(startOf('2024-11-03T05:30Z', 'hour', 'America/New_York')).toBe('2024-11-03T05:00:00.000Z');
  expect(startOf('2024-11-03T06:30Z', 'hour', 'America/New_York')).toBe('2024-11-03T06:00:00.000Z');
  expect(startOf('2024-01-01T00:10Z', 'hour', 'Asia/Kolkata')).toBe('2023-12-31T23:30:00.000Z');
  expect(startOf('1969-12-31T23:59:59.999Z', 'minute')).toBe('1969-12-31T23:59:00.000Z');
});

test.each([
  [() => Calendar.parts(null as any), /time given to Calendar.*null/],
  [() => Calendar.parts(NaN), /time given to Calendar/],
  [() => Calendar.parts(0, 'Mars/Olympus'), /zone given to Calendar.*Europe\/Paris/],
  [() => Calendar.startOf(0, 'days' as any), /unit given to Calendar.startOf/],
])('Calendar refuses what is no time, zone or unit (%#)', (call, message) => {
  expect(call).toThrow(message);
});

test('toISOString', async () => {
  const times = timesIn('UTC').filter((time) => time > -6e13 && time < 2e14);
  const fn = (time: number) => new Date(time).toISOString();
  expect(await inWasm(Pipeline.create().apply(Create.from(times)).map(fn))).toEqual(times.map(fn));
});

test('toFixed rounds the exact value, ties and near ties too', async () => {
  const numbers = Array.from(
    { length: 40_000 },
    (_, i) => ((whole(10 ** (i % 16)) * 10 + 5) / 10 ** whole(18)) * (i % 3 ? 1 : -1),
  );
  const input = [...numbers, 0, -0, -1e-9, 0.5, 2.5, 1e21, NaN, -Infinity, 2 ** 52 - 0.5];
  const fn = (x: number) => [0, 1, 2, 3, 6, 11, 15, 20].map((places) => x.toFixed(places));
  expect(await inWasm(Pipeline.create().apply(Create.from(input)).map(fn))).toEqual(input.map(fn));
});
