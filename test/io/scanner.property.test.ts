// The SIMD scanner against the direct runner's reader, and both against what was written.

import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { CsvIO, Pipeline, TextIO, type PipelineOptions } from '../../src/index.js';
import { cuts, soup } from '../support/arbitraries.js';
import { DIRECT, file, inWasm, runs } from '../support/index.js';

vi.spyOn(process, 'emitWarning').mockImplementation(() => undefined);

const lineEnd = fc.constantFrom('\n', '\r\n', '\r');

async function outcome(options: PipelineOptions, read: any) {
  try {
    const { elements, result } = await Pipeline.create(options)
      .apply<any>(read)
      .toArrayWithResult();
    return { elements, badRows: result.badRows, emptyRows: result.emptyRows };
  } catch (error: any) {
    expect(error.name).toBe('ReadError');
    return { error: { ...error, message: error.message } };
  }
}

test('well-formed CSV reads back as it was written, all in WebAssembly', async () => {
  const text = soup(
    ['a', 'bc', ',', ';', '"', '\n', '\r', '\r\n', ' ', 'é', '🚕', '\ufeff', '\0', 'x'.repeat(61)],
    8,
  );
  const row = fc.record({
    s: text,
    n: fc.double(),
    t: text,
    quoteAll: fc.boolean(),
    end: soup(['\n', '\r\n', '\r'], 2),
  });
  const table = fc.array(row, { maxLength: 40, size: 'max' });
  await fc.assert(
    fc.asyncProperty(
      table,
      fc.constantFrom(',', ';', '\t'),
      fc.boolean(),
      lineEnd,
      cuts,
      async (rows, delimiter, bom, end, options) => {
        const lines = rows.map(({ s, n, t, quoteAll }) =>
          [s, Object.is(n, -0) ? '-0' : String(n), t]
            .map((cell) =>
              quoteAll || /^"|[\r\n,;]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell,
            )
            .join(delimiter),
        );
        const body = lines.map((line, i) => `${rows[i]!.end || end}${line}`).join('');
        const path = file(`${bom ? '\ufeff' : ''}${['s', 'n', 't'].join(delimiter)}${body}`);
        const read = CsvIO.read(path, { columns: { s: 'string', n: 'number', t: 'string' } });
        const expected = rows.map(({ s, n, t }) => ({ s, n, t }));
        expect(await inWasm(Pipeline.create(options).apply(read))).toEqual(expected);
        expect(await Pipeline.create(DIRECT).apply(read).toArray()).toEqual(expected);
      },
    ),
    runs(150),
  );
});

test('any bytes give the same rows, counts and errors on both runners', async () => {
  const pieces = [
    ',',
    ',',
    ',',
    '"',
    '""',
    '","',
    '\n',
    '\n',
    '\r',
    '\r\n',
    '1',
    '2.5',
    '-',
    'a',
    ' ',
    '\xc3\xa9',
    '1,a\n',
    '7,"b"\r\n',
    'x'.repeat(59),
  ];
  const body = fc.oneof(
    { weight: 9, arbitrary: soup(pieces, 80) },
    soup([...pieces, '\xff', '\xc3'], 80),
  );
  const reading = fc.record({
    columns: fc.constantFrom(
      { a: 'string', b: 'string' },
      { a: 'number?', b: 'string?' },
      { b: 'string' },
      { a: 'integer' },
    ),
    onBadRow: fc.constantFrom('skip', 'skip', 'fail'),
    emptyRows: fc.constantFrom('skip', 'keep'),
    maxRecordBytes: fc.constantFrom(undefined, undefined, undefined, 70),
  });
  let succeeded = 0;
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom('a,b\n', 'b,a,c\r\n'),
      body,
      reading,
      cuts,
      async (header, text, csv, options) => {
        const read = CsvIO.read(file(Buffer.from(header + text, 'latin1')), csv as any);
        const expected = await outcome(DIRECT, read);
        expect(await outcome(options, read)).toEqual(expected);
        succeeded += Number(Boolean(expected.elements?.length));
      },
    ),
    runs(600),
  );
  expect(succeeded).toBeGreaterThan(60);
});

test('text is split as a regular expression splits it', async () => {
  const text = soup(
    ['a', '"', '\n', '\r', '\r\n', 'é', '\u2028', '\u0085', '🚕', 'x'.repeat(15)],
    100,
  );
  await fc.assert(
    fc.asyncProperty(text, cuts, async (content, options) => {
      const expected = content.split(/\r\n|\r|\n/);
      if (expected.at(-1) === '') expected.pop();
      const read = TextIO.read(file(content));
      expect(await inWasm(Pipeline.create(options).apply(read))).toEqual(expected);
      expect(await Pipeline.create(DIRECT).apply(read).toArray()).toEqual(expected);
    }),
    runs(150),
  );
});

const digits = (maxLength: number) => soup('00112345678999'.split(''), maxLength);

test('a number has the bits of Number(text)', async () => {
  const spelling = fc
    .tuple(
      fc.constantFrom('', '', '', '-', '-', '+', ' '),
      fc.oneof(digits(4), digits(9), digits(22)),
      fc.constantFrom('', '.', '.'),
      fc.oneof(digits(3), digits(8), digits(25)),
      fc.oneof(
        { weight: 5, arbitrary: fc.constant('') },
        fc.integer({ min: -30, max: 30 }).map((e) => `e${e}`),
        fc.constantFrom('E+5', 'e400', 'e-400', ' '),
      ),
    )
    .filter(([, whole, , fraction]) => whole + fraction !== '')
    .map((parts) => parts.join(''));
  const printed = fc
    .tuple(fc.integer(), fc.nat(), fc.integer({ min: 2, max: 11 }))
    .map(([high, low, places]) => String((high + low / 2 ** 31) / 10 ** places));
  const texts = fc.sample(fc.oneof(spelling, printed), runs(40_000));
  const read = CsvIO.read(file(`x\n${texts.join('\n')}`), { columns: { x: 'number' } });
  expect(
    await inWasm(
      Pipeline.create()
        .apply(read)
        .map((row) => row.x),
    ),
  ).toEqual(texts.map(Number));
});

const near = (pieces: string[], length: number) =>
  soup(pieces, length).filter((text) => text !== '');
const two = (max: number) => fc.integer({ min: 0, max }).map((n) => String(n).padStart(2, '0'));
const time = fc
  .tuple(
    fc.constantFrom('0000', '0001', '0099', '1900', '1969', '2000', '2023', '2024', '9999', '20x4'),
    two(13),
    two(32),
    fc.constantFrom(' ', 'T', 't', '_'),
    two(24),
    two(60),
    two(60),
    fc.constantFrom('', '', 'Z', '.5', '+01:30', 'x'),
    fc.constantFrom(10, 16, 99, 99),
  )
  .map(([y, m, d, gap, h, min, s, tail, length]) =>
    `${y}-${m}-${d}${gap}${h}:${min}:${s}${tail}`.slice(0, length),
  );

test.each([
  [
    'number',
    near(
      [
        '0',
        '1',
        '9',
        '9',
        '.',
        '-',
        '+',
        'e',
        ' ',
        '/',
        ':',
        '\0',
        '\x1e',
        'é',
        'NaN',
        'Infinity',
        'x',
      ],
      6,
    ),
  ],
  ['integer', near(['0', '1', '9', '.', '-', 'e', ' ', '900719925474099'], 5)],
  ['bigint', near(['0', '7', '-', '+', ' ', '.', '9007199254740993', 'n'], 4)],
  ['boolean', near(['true', 'FALSE', 'True', 'fals', 'e', ' ', '\0', '1'], 2)],
  ['timestamp', time],
])('the kernels take and refuse the same %s cells as the plain reader', async (type, cell) => {
  const texts = fc.sample(cell, runs(8000));
  const path = file(
    `i,x\n${texts.map((text, i) => (i % 9 ? `${i},${text}` : `${i},"${text}"`)).join('\n')}`,
  );
  for (const x of [type, `${type}?`]) {
    const read = CsvIO.read(path, { columns: { i: 'integer', x: x as any }, onBadRow: 'skip' });
    const expected = await outcome(DIRECT, read);
    expect(expected.badRows).toBeGreaterThan(100);
    expect(expected.elements.length).toBeGreaterThan(100);
    expect(await outcome({}, read)).toEqual(expected);
  }
});
