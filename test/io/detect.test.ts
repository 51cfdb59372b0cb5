// CSV with few options or none.

import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { Count, CsvIO, Pipeline, Sum } from '../../src/index.js';
import {
  DIRECT,
  failure,
  file,
  folder,
  inWasmUnlessDirect,
  onEveryRunner,
} from '../support/index.js';

const latin1 = (text: string) => Buffer.from(text, 'latin1');
const TEXT = 'name,fare\nJosé €,1234.5\nNA,-2\n';
const ROWS = [
  { name: 'José €', fare: 1234.5 },
  { name: 'NA', fare: -2 },
];
const DAY = 86_400_000;

onEveryRunner(
  (options) => {
    const open = (content: string | Uint8Array, csv: object = {}) =>
      Pipeline.create(options).apply(CsvIO.read(file(content), csv));
    const read = (content: string | Uint8Array, csv?: object) =>
      inWasmUnlessDirect(options)(open(content, csv));
    const column = async (cells: string[], csv: object = {}, delimiter = ',') =>
      (
        await open(
          ['i', ...cells].map((cell, i) => `i${i}${delimiter}"${i ? cell : 'x'}"\n`).join(''),
          csv,
        ).toArray()
      ).map(({ x }) => x);

    test.each([
      ['nothing special', TEXT],
      ['tabs', TEXT.replaceAll(',', '\t')],
      ['pipes', TEXT.replaceAll(',', '|')],
      ['semicolons and decimal commas', 'name;fare\nJosé €;1.234,5\nNA;-2\n'],
      ['quoted decimal commas', 'name,fare\nJosé €,"1234,50"\nNA,-2\n'],
      ['thousands', 'name,fare\nJosé €,"1,234.50"\nNA,-2\n'],
      ['narrow spaces for thousands', 'name;fare\nJosé €;1\u202f234,5\nNA;-2\n'],
      ['apostrophes for thousands', "name;fare\nJosé €;1'234.5\nNA;-2\n"],
      ['a sep= line', `\ufeffsep=~\r\n${TEXT.replaceAll(',', '~')}`],
      ['a title', `Fares\n${TEXT}`],
      ['padded titles and empty rows', `Fares,\n,\nBy name,\n${TEXT},\n,\n`],
      ['a title with a comma, above semicolons', `Fares, by name\n\n${TEXT.replaceAll(',', ';')}`],
      ['UTF-16', Buffer.from(`\ufeff${TEXT}`, 'utf16le')],
      ['UTF-16 with no mark', Buffer.from(TEXT, 'utf16le')],
      ['big-endian UTF-16', Buffer.from(`\ufeff${TEXT}`, 'utf16le').swap16()],
      ['Windows-1252', latin1(TEXT.replace('€', '\x80'))],
      [
        'all of it, gzipped',
        gzipSync(latin1('Fares;\r\n;\r\nname;fare\r\nJos\xe9 \x80;1.234,5\r\nNA;-2')),
      ],
    ])('reads a file with %s', async (_, content) => {
      expect(await read(content)).toEqual(ROWS);
      expect(await read(content, { columns: { name: 'string', fare: 'number' } })).toEqual(ROWS);
    });

    test.each([
      [',value\nfoo,bar\nbaz,qux', { column_1: 'foo', value: 'bar' }],
      ['id,,,\na,b,c,4\nd,e,f,5', { id: 'a', column_2: 'b', column_3: 'c', column_4: 4 }],
      ['Report\nname,town\nAda,Leeds', { name: 'Ada', town: 'Leeds' }],
      ['Report,,\nItem,2023,2024\nTea,5,6', { Item: 'Tea', 2023: 5, 2024: 6 }],
      ['name,\nAda,2020\nBob,2021', { name: 'Ada', column_2: 2020 }],
      ['Preis, netto;Menge\n1,5;3\n2,5;4', { 'Preis, netto': 1.5, Menge: 3 }],
      ['id,tags\n1,a;b;c\n2,d;e;f', { id: 1, tags: 'a;b;c' }],
      ['tags\na;b\nc\nd|e', { tags: 'a;b' }],
      ['amount\n1,5\n2,25\n3', { amount: 1.5 }],
      ['a,ids\n1.5,"1,2"\n2.5,"3,4"', { a: 1.5, ids: '1,2' }],
      ['a;b\n1,5;1.234\n2,5;2.000', { a: 1.5, b: 1234 }],
      ['a;b\n1.234,5;52.520\n\u22122,5;.84', { a: 1234.5, b: 52.52 }],
      ['a;b\nx;1.234\ny;2.000', { a: 'x', b: '1.234' }],
    ])('loses no row or value of %j', async (content, first) => {
      expect((await open(content).toArray())[0]).toEqual(first);
    });

    test.each([
      [
        ['1', '', '-2.5e3', ' 4 '],
        [1, null, -2500, 4],
      ],
      [
        ['TRUE', 'false', ''],
        [true, false, null],
      ],
      [
        ['1,234', '2,345.5'],
        [1234, 2345.5],
      ],
      [
        ['1,234', '0,5'],
        [1.234, 0.5],
      ],
      [
        ['12,34,567', '1'],
        [1234567, 1],
      ],
    ])('infers a type for %j', async (cells, values) => {
      expect(await column(cells)).toEqual(values);
    });

    test.each([
      [['1', '007']],
      [['1', '9007199254740993']],
      [['1', '1e999']],
      [['1', 'NaN']],
      [['1', 'NA']],
      [['+4915112345678']],
      [['2024-01-31']],
      [['1,234', '12']],
      [['192.168.100.200']],
      [['123 456 789', '987 654 321']],
      [['', '']],
    ])('keeps %j as text', async (cells) => {
      expect(await column(cells)).toEqual(cells);
    });

    test('keeps the others, as types or as exact strings, in the order of the file', async () => {
      const content = 'A,b,c\n1,2,\n';
      const csv = { columns: { b: 'bigint' }, keepOthers: true };
      expect(Object.entries((await read(content, csv))[0])).toEqual([
        ['A', 1],
        ['b', 2n],
        ['c', null],
      ]);
      expect(await read(content, { ...csv, infer: false })).toEqual([{ A: '1', b: 2n, c: '' }]);
      expect(await read('1;x\n2;y', { header: ['n', 's'] })).toEqual([
        { n: 1, s: 'x' },
        { n: 2, s: 'y' },
      ]);
    });

    test.each(['B12', '012', '-00.5', '9007199254740993', '+4915112345678'])(
      'a late %s fails the run, and is never skipped',
      async (cell) => {
        const content = `a,b\n${'x,12\n'.repeat(5500)}y,${cell}\n`;
        const error = await failure(
          open(content, { onBadRow: 'skip' })
            .map((t) => t.b)
            .toArray(),
        );
        expect(error).toMatchObject({ code: 'BAD_ROW', line: 5502, column: 'b' });
        expect(error.message).toContain(`columns: { "b": 'string?' }`);
      },
    );

    test.each([
      [['1,234', '5'], 'number', "decimal: ','", { decimal: ',' }, [1.234, 5]],
      [['1,234', '5'], 'integer', "thousands: ','", { thousands: ',' }, [1234, 5]],
      [
        ['03/04/2020'],
        'timestamp',
        "dateFormat: 'DD/MM/YYYY'",
        { dateFormat: 'DD/MM/YYYY' },
        [Date.UTC(2020, 3, 3)],
      ],
      [
        ['03/04/20'],
        'timestamp',
        "dateFormat: 'MM/DD/YYYY'",
        { dateFormat: '%m/%d/%y' },
        [Date.UTC(2020, 2, 4)],
      ],
    ])('does not guess at %j as %s', async (cells, x, advice, settled, values) => {
      const error = await failure(column(cells, { columns: { x }, onBadRow: 'skip' }));
      expect([error.line, error.column, error.message]).toEqual([
        2,
        'x',
        expect.stringContaining(advice),
      ]);
      expect(await column(cells, { columns: { x }, ...settled })).toEqual(values);
    });

    test.each([
      ['03/04/2020 15:05', '13/04/2020 15:05'],
      ['4/3/2020 3:05 PM', '4/13/2020 3:05:00 PM'],
      ['4/3/20 15:05', '4/13/20 15:05'],
      ['03.04.2020 15:05:00', '13.04.2020 17:05:00 +02:00'],
      ['3 Apr 2020 15:05', 'Monday, April 13, 2020 3:05 pm'],
      ['03-Apr-20 15:05', '2020/4/13 15:05'],
    ])('finds the spelling of %s from %s', async (...cells) => {
      const time = Date.UTC(2020, 3, 3, 15, 5);
      expect(await column(cells, { columns: { x: 'timestamp' } })).toEqual([time, time + 10 * DAY]);
    });

    test('does not guess at 1.234 in a file that has both decimal marks', async () => {
      const columns = { a: 'number', b: 'number', c: 'number' };
      const error = await failure(
        open('a;b;c\n1,5;2.5;1.234', { columns, onBadRow: 'skip' }).toArray(),
      );
      expect([error.column, error.message]).toEqual([
        'c',
        expect.stringContaining("thousands: '.'"),
      ]);
    });

    test('refuses a file that has both orders of day and month', async () => {
      const error = await failure(
        column(['13/01/2020', '01/13/2020'], { columns: { x: 'timestamp' }, onBadRow: 'skip' }),
      );
      expect(error.message).toContain('dateFormat');
    });

    test('reads times in a zone, across its changes', async () => {
      const cells = [
        '2024-01-31 12:00:00',
        '2024-03-10 02:30:00',
        '2024-03-10 03:00:00',
        '2024-11-03 01:30:00',
        '2024-07-01T00:00:00Z',
      ];
      const times = await column(cells, {
        columns: { x: 'timestamp' },
        timeZone: 'America/New_York',
      });
      expect(times.map((time) => new Date(time as number).toISOString().slice(5, 16))).toEqual([
        '01-31T17:00',
        '03-10T07:30',
        '03-10T07:00',
        '11-03T05:30',
        '07-01T00:00',
      ]);
    });

    test.each([
      [{ quote: "'" }, `a,b\n'x,''y"',1`, `x,'y"`],
      [{ quote: '' }, 'a\tb\n"x\t1', '"x'],
      [{ escape: '\\' }, 'a,b\n"\\"x\\",\n\\t\\\\",1', '"x",\n\\t\\'],
      [{ comment: '//' }, '// a,"open\na,b\n//,"\n"x\n// kept",1\n// the end', 'x\n// kept'],
      [{ skipFooter: 2 }, 'a,b\nx,1\n\n,\n"Total\nof all",1\n \nSource: us\n,\n', 'x'],
      [{ nullValues: ['NA'] }, 'a,b\nNA,1', null],
      [{ nullValues: ['NA'], columns: { a: 'string', b: 'number' } }, 'a,b\nNA,1', 'NA'],
      [{ encoding: 'shift_jis' }, latin1('a,b\n\x95\x5c,1'), '表'],
    ])('follows %j', async (csv, content, a) => {
      expect(await read(content, csv)).toEqual([{ a, b: 1 }]);
    });

    test('null values may look like numbers', async () => {
      expect(
        await column(['-999', ' n/a ', '—', '-999.5'], { nullValues: ['-999', 'n/a', '—'] }),
      ).toEqual([null, null, null, -999.5]);
    });

    test.each([
      ['damaged UTF-8', latin1('a,b\n\xc3\xa9,1\nx,\xe9\n'), {}, 'UTF-8'],
      [
        'a lone surrogate',
        Buffer.from('\ufeffa,b\n\ufffd,1\nx,\ud800\n', 'utf16le'),
        {},
        'UTF-16LE',
      ],
      [
        'half a code unit',
        Buffer.from('\ufeffa,b\nx,1\nx,1', 'utf16le').subarray(0, -1),
        {},
        'UTF-16LE',
      ],
      [
        'a hole in Windows-1252',
        latin1('a,b\n\xe9,1\nx,\x81\n'),
        { encoding: 'cp1252' },
        'windows-1252',
      ],
      ['half a Big5 character', latin1('a,b\n\xa4\x40,1\nx,\xa4'), { encoding: 'big5' }, 'big5'],
    ])('reports %s, in a column that is not read', async (_, bytes, csv, message) => {
      const error = await failure(
        open(bytes, { columns: { a: 'string' }, onBadRow: 'skip', ...csv })
          .apply(Count.globally())
          .toArray(),
      );
      expect(error).toMatchObject({
        code: 'INVALID_ENCODING',
        line: 3,
        message: expect.stringContaining(message),
      });
    });

    test('each file has its own dialect and order, and the first with rows gives the types', async () => {
      const inside = folder();
      const files = [
        '',
        'name,fare\n',
        'name,fare\nA,1.5\n',
        gzipSync('Title\nFARE;Name\n2,5;7\n'),
      ].map((content, i) => file(content, `${i}.csv`, inside));
      const rows = Pipeline.create(options).apply(
        CsvIO.read(`${inside}/*.csv`, { fileColumn: 'from' }),
      );
      expect(await inWasmUnlessDirect(options)(rows)).toEqual([
        { name: 'A', fare: 1.5, from: files[2] },
        { name: '7', fare: 2.5, from: files[3] },
      ]);
      file('name,fare,tip\nB,1,2\n', '4.csv', inside);
      expect(await failure(rows.toArray())).toMatchObject({
        code: 'UNKNOWN_COLUMN',
        column: 'tip',
      });
    });

    test('names are data', async () => {
      const names = ['__proto__', 'constructor', 'a"]; throw 1; //', '${x}`', '\\'];
      const [row] = await read(
        `${names.map((name) => `"${name.replaceAll('"', '""')}"`).join()}\n0,1,2,3,4`,
      );
      expect([Object.entries(row), Object.getPrototypeOf(row)]).toEqual([
        names.map((name, i) => [name, i]),
        Object.prototype,
      ]);
    });

    test('routes bad rows, each with its place', async () => {
      const inside = folder();
      const [plain, packed] = [
        file('a,b\n1,"x\r\ny"\nno,2\n\n3\n4,z\n', '1.csv', inside),
        file(gzipSync('a,b\n5,z\n6,"z"z\n'), '2.csv', inside),
      ];
      const pipeline = Pipeline.create(options);
      const { rows, errors } = pipeline.apply(
        CsvIO.readWithErrors([plain, packed], { columns: { a: 'integer' } }),
      );
      const { elements, result } = await pipeline.collectWithResult(
        rows.map((t) => t.a).apply(Sum.globally()),
        errors,
      );
      expect(elements).toEqual([
        [10],
        [
          {
            file: plain,
            line: 4,
            column: 'a',
            text: 'no,2',
            reason: expect.stringContaining('integer'),
          },
          {
            file: plain,
            line: 6,
            column: 'b',
            text: '3',
            reason: expect.stringContaining('1 field'),
          },
          {
            file: packed,
            line: 3,
            column: 'b',
            text: '6,"z"z',
            reason: expect.stringContaining('quote'),
          },
        ],
      ]);
      expect([result.badRows, result.plan.steps[0]!.backend]).toEqual([
        3,
        options.runner === 'direct' ? 'js-main' : 'wasm',
      ]);
      expect([await errors.toArray(), (await rows.toArray()).length]).toEqual([elements[1], 3]);
    });
  },
  [DIRECT, {}, { partitionBytes: 1, workers: 1 }, { partitionBytes: 17, workers: 2 }],
);
