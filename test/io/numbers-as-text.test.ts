import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import {
  Aggregate,
  Combine,
  Count,
  CsvIO,
  DoFn,
  Mean,
  ParDo,
  Pipeline,
  Sort,
  Sum,
  type CsvOptions,
  type FileSource,
  type PCollection,
  type ProcessContext,
} from '../../src/index.js';
import { DIRECT, failure, file, folder, inOneProcess, onEveryRunner } from '../support/index.js';

const table = (cells: readonly string[], name = 'depth', delimiter = ','): string =>
  [
    `site${delimiter}${name}`,
    ...cells.map((cell, i) => `s${i}${delimiter}${cell.includes(delimiter) ? `"${cell}"` : cell}`),
    '',
  ].join('\n');

const counting = (length: number): string[] => Array.from({ length }, (_, i) => `${i + 1}`);
const blank = (length: number): string[] => Array.from({ length }, () => '');

const WITH_NA = table(['9', 'NA', '120', '35']);

onEveryRunner(
  (options) => {
    const read = (source: FileSource, given?: CsvOptions): PCollection<any> =>
      Pipeline.create(options).apply(CsvIO.read(source, given));

    async function outcome(rows: PCollection<any>): Promise<{ values: unknown[]; told: string[] }> {
      const { elements, result } = await rows.toArrayWithResult();
      const told = result.warnings.filter(({ code }) => code === 'NUMBERS_AS_TEXT');
      return { values: elements, told: told.map(({ message }) => message) };
    }
    const depths = (source: FileSource, given?: CsvOptions) =>
      outcome(read(source, given).map((row) => row.depth));

    test('the values stay text, and the warning names the cell and the options', async () => {
      const path = file(WITH_NA);
      expect(await depths(path)).toEqual({
        values: ['9', 'NA', '120', '35'],
        told: [
          `${path}, line 3: column "depth" holds "NA", so the column is read as text, and its numbers compare as text. ` +
            `Pass infer: 'loose' or nullValues: ["NA"] to read numbers, or columns: { "depth": 'string?' } with keepOthers: true to keep the text.`,
        ],
      });
    });

    const LOOSE = ["infer: 'loose'", { infer: 'loose' }] as const;
    test.each<[cells: string[], named: string, advice: string, given: CsvOptions, last: unknown[]]>(
      [
        ...[
          'NA',
          'N/A',
          'NULL',
          '-',
          '#N/A',
          'NaN',
          'n/a',
          '?',
          ':',
          'TBD',
          'No data',
          '#ERROR!',
        ].map((marker): [string[], string, string, CsvOptions, unknown[]] => [
          ['9', marker, '1.5'],
          marker,
          ...LOOSE,
          [9, null, 1.5],
        ]),
        [['$9.50', '-$4', '($2.25)'], '$9.50', ...LOOSE, [9.5, -4, -2.25]],
        [['$900', '$1,200', 'NA'], '$900', ...LOOSE, [900, 1200, null]],
        [['£1,200.50', '£3'], '£1,200.50', ...LOOSE, [1200.5, 3]],
        [['9,50 €', '1.200,00 €'], '9,50 €', ...LOOSE, [9.5, 1200]],
        [['7', '12%', '-2.5 %'], '12%', ...LOOSE, [7, 12, -2.5]],
        [['1,200.5', 'NA', '3'], 'NA', ...LOOSE, [1200.5, null, 3]],
        [['900', '1,200'], '1,200', "thousands: ','", { thousands: ',' }, [900, 1200]],
        [
          [...counting(20), 'withheld'],
          'withheld',
          'nullValues: ["withheld"]',
          { nullValues: ['withheld'] },
          [20, null],
        ],
        [['1', 'Infinity', '-inf'], 'Infinity', ...LOOSE, [1, Infinity, -Infinity]],
        [['9', '120', '35', 'dry'], 'dry', '["dry"]', { nullValues: ['dry'] }, [35, null]],
        [
          [...counting(12), ...blank(30).fill('dry')],
          'dry',
          '["dry"]',
          { nullValues: ['dry'] },
          [null],
        ],
        [[...counting(20), '12*'], '12*', '["12*"]', { nullValues: ['12*'] }, [20, null]],
        [[...counting(4000), 'NA'], 'NA', ...LOOSE, [4000, null]],
        [[...blank(6000), '120', '9'], '120', ...LOOSE, [null, 120, 9]],
        [[...blank(6000).fill('NA'), '120', '9'], 'NA', ...LOOSE, [null, 120, 9]],
      ],
    )(
      'case %#: the advised option reads numbers, and ends the warning',
      async (cells, named, advice, given, last) => {
        const path = file(table(cells));
        const { told } = await depths(path);
        expect(told).toHaveLength(1);
        expect(told[0]).toContain(`holds ${JSON.stringify(named)}`);
        expect(/Pass (.*) to read numbers/.exec(told[0]!)![1]).toContain(advice);
        const mended = await depths(path, given);
        expect(mended.told).toEqual([]);
        expect(mended.values.slice(-last.length)).toEqual(last);
      },
    );

    test.each<CsvOptions>([{ infer: false }, { columns: { depth: 'string?' }, keepOthers: true }])(
      'asking for text with %j ends it too',
      async (given) => expect((await depths(file(WITH_NA), given)).told).toEqual([]),
    );

    test.each<[string, string[]]>([
      ['depth', ['02134', '10001', 'NA']],
      ['zip', ['94110', '10001', 'N/A']],
      ['depth', [...counting(30), '10001-2345']],
      ['homezip', ['94110', '10001', 'NA']],
      ['id', ['1', '20', 'NA']],
      ['customerId', ['17', '2045', 'NULL']],
      ['userid', ['17', '2045', 'NULL']],
      ['grade', ['K', '1', '2', '3']],
      ['house', [...counting(30), '12B']],
      ['depth', ['+14155550100', '+14155550101', '-']],
      ['depth', ['9007199254740993', '12']],
      ['title', ['1984', 'Emma', 'Dune', '2001']],
      ['country', ['NA', 'ZA', 'DE']],
      ['day', ['2024-01-31', 'NA', '01.02.2024']],
      ['version', ['1.2.3', '1.10', '2.0.1']],
      ['depth', ['NA', '', 'NA']],
      ['depth', blank(6000)],
      ['note', [...blank(6000), 'late']],
    ])('case %#: codes and text in %s get no warning', async (name, cells) => {
      const rows = read(file(table(cells, name))).map((row) => row[name]);
      expect((await outcome(rows)).told).toEqual([]);
    });

    test('only a column that some step reads is told of', async () => {
      const path = file(WITH_NA);
      const unread: ((rows: PCollection<any>) => PCollection<any>)[] = [
        (rows) => rows,
        (rows) => rows.apply(Count.globally()),
        (rows) => rows.filter((row) => row.site !== 's1').apply(Sort.by((row: any) => row.site)),
        (rows) => rows.map((row) => ({ ...row, seen: true })),
        (rows) => rows.map((row) => ({ depth: row.site })).map((made) => made.depth),
      ];
      for (const steps of unread)
        expect((await outcome(steps(read(path)))).told, String(steps)).toEqual([]);
    });

    test('it is told of once, by whatever route a step reads it', async () => {
      const path = file(WITH_NA);
      const name = 'depth';
      const depthOf = (row: any): string => row.depth;
      class Depths extends DoFn<any, string> {
        readonly column = 'depth';
        process(row: any, c: ProcessContext<string>): void {
          c.output(row[this.column]);
        }
      }
      const routes: ((rows: PCollection<any>) => PCollection<any>)[] = [
        (rows) => rows.filter(({ depth }) => depth > 10).map((row) => row.depth),
        (rows) => rows.apply(Sort.by((row: any) => row.depth)),
        (rows) => rows.apply(Sort.by((row: any) => row.site)).map((row) => row.depth),
        (rows) => rows.apply(Aggregate.globally({ most: Aggregate.max((row: any) => row.depth) })),
        (rows) => rows.map((row) => ({ ...row, seen: true })).map((row) => row.depth),
        (rows) => rows.map((row) => ({ row })).map((held) => held.row.depth),
        (rows) => rows.map((row) => row[name]),
        (rows) => rows.map((row) => depthOf(row)),
        (rows) => rows.map(depthOf.bind(null)),
        (rows) => rows.map((row) => Object.values(row).join()),
        (rows) => rows.apply(ParDo.of(new Depths())),
        (rows) => rows.apply(Combine.globally((a: any, b: any) => (a.depth > b.depth ? a : b))),
      ];
      for (const steps of routes)
        expect((await outcome(steps(read(path)))).told, String(steps)).toHaveLength(1);
    });

    test('a column that is empty in the first file is looked for in the next', async () => {
      const inside = folder();
      const paths = [
        file(table(['', '']), 'a.csv', inside),
        file(table(['120', '9']), 'b.csv', inside),
      ];
      const { told } = await depths(paths);
      expect(told[0]).toContain(
        `is empty in the 2 rows that decide its type, and then holds "120" (${paths[1]}, line 2)`,
      );
      expect(told[0]).toContain(
        `Pass columns: { "depth": 'number?' } with keepOthers: true to read`,
      );
    });

    inOneProcess(options)('the look at a stream uses none of it up', async () => {
      const { values, told } = await depths(
        Readable.from([gzipSync(table([...blank(6000), '7']))]),
      );
      expect([values.length, values.at(-1), told.length]).toEqual([6001, '7', 1]);
    });

    test('a refused sum or mean names the cell that made the column text', async () => {
      const path = file('code,depth,width\n007,9,9\n008,NA,2\n009,35,deep\n');
      const refusals: [(rows: PCollection<any>) => PCollection<any>, string][] = [
        [
          (rows) => rows.map((row) => row.depth).apply(Sum.globally()),
          'line 3: column "depth" holds "NA"',
        ],
        [
          (rows) => rows.map((row) => ({ key: row.code, value: row.depth })).apply(Mean.perKey()),
          'line 3: column "depth" holds "NA"',
        ],
        [
          (rows) =>
            rows.apply(
              Aggregate.by((row: any) => row.depth, {
                all: Aggregate.sum((row: any) => row.width),
              }),
            ),
          'line 4: column "width" holds "deep"',
        ],
        [
          (rows) =>
            rows.apply(Aggregate.globally({ all: Aggregate.stddev((row: any) => row.code) })),
          'line 2: column "code" holds "007"',
        ],
      ];
      for (const [steps, cell] of refusals) {
        const error = await failure(steps(read(path)).toArray());
        expect(error).toMatchObject({ name: 'StepError', code: 'INVALID_ELEMENT' });
        expect(error.message).toContain(`${path}, ${cell}`);
        expect(error.message).not.toContain('"9"');
      }
    });

    test('text that came from no such column is not blamed on one', async () => {
      const sites = read(file(WITH_NA))
        .filter((row) => row.depth !== '')
        .map((row) => row.site);
      expect((await failure(sites.apply(Sum.globally()).toArray())).message).toContain(
        'the string "s0"',
      );
    });

    test("a marker past the sample fails the run, and infer: 'loose' mends that", async () => {
      const path = file(table([...counting(6000), 'NA']));
      const sum = (given?: CsvOptions) =>
        read(path, given)
          .map((row) => row.depth)
          .apply(Sum.globally())
          .toArray();
      expect((await failure(sum())).message).toContain("Pass infer: 'loose', or columns");
      expect(await sum({ infer: 'loose' })).toEqual([(6000 * 6001) / 2]);
    });

    test("infer: 'loose' reads dates, and leaves text and codes as they are", async () => {
      const path = file(
        'day,local,country,zip,version,share\n2024-01-31,31/01/2024,NA,02134,1.2.10,12%\nNA,01/02/2024,ZA,NA,1.3.11,-\n',
      );
      expect(await read(path, { infer: 'loose' }).toArray()).toEqual([
        {
          day: Date.UTC(2024, 0, 31),
          local: Date.UTC(2024, 0, 31),
          country: 'NA',
          zip: '02134',
          version: '1.2.10',
          share: 12,
        },
        {
          day: null,
          local: Date.UTC(2024, 1, 1),
          country: 'ZA',
          zip: 'NA',
          version: '1.3.11',
          share: null,
        },
      ]);
    });
  },
  [DIRECT, {}, { partitionBytes: 4096, workers: 2 }],
);
