// Dialects, encodings and cut points: both readers against what was written, and against each other.

import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CsvIO, Pipeline, TextIO, type PipelineOptions } from '../../src/index.js';
import { DIRECT, file, inWasm, runs } from '../support/index.js';
import { cuts, soup } from '../support/arbitraries.js';
import { muteWarnings } from '../support/csv.js';

muteWarnings();

/** The same bytes as a file, a gzip file of two members, or a stream. */
const carriers = fc
  .tuple(fc.constantFrom('file', 'file', 'gzip', 'stream'), fc.integer({ min: 1, max: 90 }))
  .map(([kind, size]) => (bytes: Buffer) => {
    if (kind === 'file') return file(bytes);
    if (kind === 'gzip')
      return file(
        Buffer.concat([gzipSync(bytes.subarray(0, size)), gzipSync(bytes.subarray(size))]),
      );
    return Readable.from(
      Array.from({ length: Math.ceil(bytes.length / size) }, (_, i) =>
        bytes.subarray(i * size, (i + 1) * size),
      ),
    );
  });

async function outcome(options: PipelineOptions, source: any, csv: any) {
  const pipeline = Pipeline.create(options);
  const { rows, errors } = pipeline.apply(CsvIO.readWithErrors(source, csv));
  try {
    const { elements, result } = await pipeline.collectWithResult(
      rows,
      errors.map((error) => ({ ...error, file: '' })),
    );
    return {
      rows: elements[0],
      errors: elements[1],
      badRows: result.badRows,
      emptyRows: result.emptyRows,
      warnings: result.warnings.map(({ message }) => message.replace(/^[^,:]*/, '')).sort(),
    };
  } catch (error: any) {
    expect(error.name, error.stack).toBe('ReadError');
    return { error: { ...error, file: '' } };
  }
}

test('a table reads back from any dialect, all in WebAssembly', async () => {
  const text = soup(
    ['a', ',', ';', '|', '"', "'", '\\', '#', '\n', '\r\n', ' ', 'é', '€', 'x'.repeat(61)],
    6,
  );
  const row = fc.record({
    s: fc.option(text),
    n: fc.option(
      fc.integer({ min: -1e9, max: 1e9 }).chain((n) => fc.constantFrom(n / 100, n, n % 1000)),
    ),
    at: fc.integer({ min: 0, max: 4e9 }).map((seconds) => seconds * 1000),
  });
  const dialects = fc.record({
    delimiter: fc.constantFrom(',', ';', '\t', '|'),
    locale: fc.constantFrom('en-US', 'de-DE', 'fr-FR', 'de-CH', 'en-IN'),
    useGrouping: fc.boolean(),
    encoding: fc.constantFrom('utf8', 'utf16le'),
    end: fc.constantFrom('\n', '\r\n', '\r'),
    title: fc.boolean(),
    given: fc.record({
      quote: fc.constantFrom(undefined, "'"),
      escape: fc.constantFrom(undefined, '\\'),
      comment: fc.constantFrom(undefined, '#'),
      nullValues: fc.constantFrom(undefined, ['NULL']),
      skipFooter: fc.constantFrom(0, 0, 2),
    }),
  });
  await fc.assert(
    fc.asyncProperty(
      fc.array(row, { maxLength: 25 }),
      dialects,
      carriers,
      cuts,
      fc.boolean(),
      async (some, dialect, carry, options, declares) => {
        const { delimiter, locale, useGrouping, encoding, end, title, given } = dialect;
        const { quote = '"', escape, comment, nullValues, skipFooter } = given;
        // This row leaves nothing open.
        const rows = [...some, { s: 'last', n: 1234567.25, at: Date.UTC(2024, 0, 31) }].map(
          (it) => ({ ...it, n: it.n && it.n + 0 }),
        );
        const cell = (value: string | null) => {
          if (value === null) return nullValues?.[0] ?? '';
          if (value !== '' && !/^["'#]|[\r\n]/.test(value) && !value.includes(delimiter))
            return value;
          const inside = escape ? value.replaceAll('\\', '\\\\') : value;
          return quote + inside.replaceAll(quote, (escape ?? quote) + quote) + quote;
        };
        const time = (at: number) =>
          new Date(at)
            .toLocaleString(locale === 'en-IN' ? 'en-GB' : locale, { timeZone: 'UTC' })
            .replace(/, |\u202f/g, ' ');
        const lines = [
          ...(title ? ['Report', ''] : []),
          ['s', 'n', 'at'].join(delimiter),
          ...rows.flatMap(({ s, n, at }) => [
            [s, n?.toLocaleString(locale, { useGrouping }) ?? null, time(at)]
              .map(cell)
              .join(delimiter),
            ...(comment && at % 3 === 0 ? [`#${delimiter}${quote}`] : []),
          ]),
          ...(skipFooter ? ['', `Total${delimiter}3`, 'The end'] : []),
        ];
        const bytes = Buffer.from(`\ufeff${lines.join(end)}`, encoding);
        const columns = declares
          ? { s: 'string?', n: 'number?', at: 'timestamp' }
          : { at: 'timestamp' };
        const read = (settings: object) =>
          Pipeline.create(settings).apply(
            CsvIO.read(carry(bytes), { ...given, columns, keepOthers: true } as any),
          );
        expect(await read(DIRECT).toArray()).toEqual(rows);
        expect(await inWasm(read(options))).toEqual(rows);
      },
    ),
    runs(300),
  );
});

test('any bytes, in any dialect and carrier, give what the direct runner finds in a plain file', async () => {
  const pieces = [
    ',',
    ',',
    ';',
    '"',
    '""',
    "'",
    '\\',
    '\\"',
    '#',
    '//',
    '\n',
    '\n',
    '\r',
    '\r\n',
    '1',
    '0',
    '2.5',
    '3,5',
    '1.000',
    '-',
    'NA',
    ' ',
    '\xc3\xa9',
    '1,a\n',
    ', "',
    '\t',
    '2\t"c\n',
    '7;"b"\r\n',
    '\n#',
    'x'.repeat(59),
  ];
  const body = fc.oneof(
    { weight: 9, arbitrary: soup(pieces, 70) },
    soup([...pieces, '\xff', '\xe9'], 70),
  );
  const reading = fc.record(
    {
      columns: fc.constantFrom(
        { a: 'string', b: 'string?' },
        { a: 'number?', b: 'string?' },
        { a: 'integer' },
      ),
      keepOthers: fc.boolean(),
      quote: fc.constantFrom("'", ''),
      escape: fc.constant('\\'),
      skipInitialSpace: fc.boolean(),
      surplusFields: fc.constant('refuse'),
      comment: fc.constantFrom('#', '//'),
      decimal: fc.constantFrom('.', ','),
      nullValues: fc.constantFrom(['NA'], ['1', ''], ['-', ' ']),
      skipFooter: fc.constantFrom(0, 1, 3),
      emptyRows: fc.constant('keep'),
      maxRecordBytes: fc.constantFrom(70, 1000, 1000),
    },
    { requiredKeys: [] },
  );
  let succeeded = 0;
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom('a,b\n', 'b;a\r\n', 'T\nb,a,c\r', 'a\tb\n'),
      body,
      reading,
      carriers,
      cuts,
      async (header, text, csv, carry, options) => {
        const bytes = Buffer.from(header + text, 'latin1');
        const expected = await outcome(DIRECT, file(bytes), csv);
        expect(await outcome(options, carry(bytes), csv)).toEqual(expected);
        succeeded += Number(Boolean(expected.rows?.length));
      },
    ),
    runs(1000),
  );
  expect(succeeded).toBeGreaterThan(100);
});

test('text is cut at a delimiter as split cuts it', async () => {
  const marks = ['a', 'a', 'b', '\n', '\r', 'é', '🚕'];
  await fc.assert(
    fc.asyncProperty(
      soup(marks, 200),
      soup(marks, 3).filter(Boolean),
      carriers,
      cuts,
      async (text, delimiter, carry, options) => {
        const expected = text.split(delimiter);
        if (expected.at(-1) === '') expected.pop();
        const read = (settings: object) =>
          Pipeline.create(settings).apply(TextIO.read(carry(Buffer.from(text)), { delimiter }));
        expect([await read(DIRECT).toArray(), await inWasm(read(options))]).toEqual([
          expected,
          expected,
        ]);
      },
    ),
    runs(150),
  );
});

const digits = ['0', '1', '2', '9', '12', '345', '678', '000'];
const time = fc
  .tuple(
    soup(['0', '1', '2', '3', '9'], 2),
    fc.constantFrom('/', '/', '.', '-', ','),
    soup(['0', '1', '2'], 2),
    fc.constantFrom('/', '/', '.', '-'),
    fc.constantFrom('2024', '2023', '1900', '0000', '24', '20245'),
    fc.constantFrom(
      '',
      '',
      ' 0:05',
      ' 12:00:60',
      ' 12:30 AM',
      ' 12:30:01 PM',
      ' 13:00 PM',
      ' 2:30',
      ' 24:00',
      ' 1:5',
      ' 0:00 AM',
      ' 9:00 A',
      ' ',
    ),
  )
  .map((parts) => parts.join(''));

test.each<[string, object]>([
  ['number', { decimal: ',' }],
  ['number', { thousands: ',' }],
  ['integer', { thousands: ' ', decimal: ',' }],
  ['bigint', { thousands: '.' }],
  ['number?', { decimal: '.', nullValues: ['1', '-', '9 '] }],
  ['timestamp', { dateFormat: 'DD/MM/YYYY' }],
  ['timestamp', { dateFormat: 'MM/DD/YYYY', timeZone: 'Australia/Lord_Howe' }],
])('the kernels take and refuse the same %s cells as the plain reader, with %j', async (x, csv) => {
  const cell =
    x === 'timestamp' ? time : soup([...digits, ...digits, '.', ',', '.', ',', ' ', '-', 'e'], 6);
  const path = file(
    `i|x\n${fc
      .sample(cell, runs(8000))
      .map((text, i) => `${i}|${text}\n`)
      .join('')}`,
  );
  const options = { columns: { i: 'integer', x }, ...csv };
  const expected = await outcome(DIRECT, path, options);
  expect(Math.min(expected.rows!.length, expected.errors!.length)).toBeGreaterThan(100);
  expect(await outcome({}, path, options)).toEqual(expected);
  expect(await outcome({ compile: 'always' }, path, options)).toEqual(expected);
});
