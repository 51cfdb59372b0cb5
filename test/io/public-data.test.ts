// Known answers for public files that are not part of this project.

import { createHash } from 'node:crypto';
import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import {
  Aggregate,
  Count,
  CsvIO,
  DoFn,
  Filter,
  ParDo,
  Pipeline,
  Sum,
  TextIO,
} from '../../src/index.js';
import {
  DIRECT,
  failure,
  inWasmUnlessDirect,
  onEveryRunner,
  sortedByKey,
} from '../support/index.js';

const DATA = process.env.BEAMFUSE_TEST_DATA;
const at = (...path: string[]) => join(DATA!, ...path);
const json = (...path: string[]) => JSON.parse(readFileSync(at(...path), 'utf8'));

describe.skipIf(!DATA)('the files in $BEAMFUSE_TEST_DATA', () => {
  onEveryRunner((options) => {
    test('the taxi sample', async () => {
      const trips = Pipeline.create(options).apply(
        CsvIO.read(at('taxi/sample1000.csv'), { columns: { total_amount: 'number' } }),
      );
      const total = trips.map((t) => t.total_amount).apply(Sum.globally());
      const bands = trips.apply(
        Aggregate.by((t) => t.total_amount >= 15, {
          rows: Aggregate.count(),
          sum: Aggregate.sum((t) => t.total_amount),
        }),
      );
      const run = inWasmUnlessDirect(options);
      expect(await run(total)).toEqual([15863.33]);
      expect(sortedByKey(await run(bands))).toEqual([
        { key: false, value: { rows: 604, sum: expect.closeTo(5678.69, 8) } },
        { key: true, value: { rows: 394, sum: expect.closeTo(10184.64, 8) } },
      ]);
    });

    test("King Lear has Beam's checksum", async () => {
      const lines = await Pipeline.create(options)
        .apply(TextIO.read(at('text/kinglear.txt')))
        .flatMap((line) => line.match(/[\w']+/g))
        .apply(Count.perElement())
        .map(({ key, value }) => `${key}: ${value}\n`)
        .toArray();
      expect(createHash('sha1').update(lines.sort().join('')).digest('hex')).toBe(
        '33535a832b7db6d78389759577d4ff495980b9c0',
      );
    });

    test.each([
      ['green_tripdata_2013-08', 'total_amount', 7, 124.1],
      ['green_tripdata_2015-01', 'total_amount', 4, 33.7],
      ['yellow_tripdata_2009-01', 'total_amt', 4, 70.89],
      ['yellow_tripdata_2014-01', 'total_amount', 4, 44.5],
      ['yellow_tripdata_2016-07', 'total_amount', 9, 108.02],
      ['yellow_tripdata_2020-04', 'total_amount', 8, 119.91],
    ])('the head of %s', async (name, column, count, total) => {
      const rows = await Pipeline.create(options)
        .apply(
          CsvIO.read(at('taxi/heads', `${name}.csv`), {
            columns: { [column]: 'number' },
            keepOthers: true,
            skipFooter: 1,
          }),
        )
        .toArray();
      expect([rows.length, rows.reduce((sum, row) => sum + row[column]!, 0)]).toEqual([
        count,
        expect.closeTo(total, 8),
      ]);
    });

    const rowsOf = (path: string, csv = {}): Promise<any[]> =>
      inWasmUnlessDirect(options)(Pipeline.create(options).apply(CsvIO.read(at(path), csv)));

    test.each([
      [
        'exports/utf-16le_encoded',
        { thousands: ',' },
        327,
        'Total_formal_admissions_excluding_place_of_safety_detentions',
        30092,
      ],
      ['exports/spanish_chars', {}, 115, 'Gasto total 2011', 7867583.7],
      ['exports/characters', { encoding: 'big5' }, 382, 6, 45934.347002],
      ['exports/mixedGLB', { nullValues: ['****', '*****'] }, 133, 'Jan', -331],
      ['exports/excel_pasting', { thousands: ',', skipFooter: 2 }, 14, '2000', 241044],
      ['taxi/yellow_tripdata_sample_2019-01', {}, 10_000, 'fare_amount', 124850.31],
      ['taxi/sample1000', {}, 998, 'total_amount', 15863.33],
    ])('%s', async (name, csv, count, column, total) => {
      const values = (await rowsOf(`${name}.csv`, csv)).map((row) =>
        typeof column === 'number' ? Object.values(row)[column] : row[column],
      );
      expect([values.length, values.reduce((sum, x) => sum + x, 0)]).toEqual([
        count,
        expect.closeTo(total, 5),
      ]);
    });

    test.each([{ skipLines: 11 }, {}])('exports/weird_head_padding with %j', async (csv) => {
      const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => undefined);
      const rows = await rowsOf('exports/weird_head_padding.csv', { ...csv, onBadRow: 'skip' });
      warn.mockRestore();
      expect([rows.length, rows[1]['1993'], rows[7]['1993']]).toEqual([60, '379', '1.613']);
    });

    test('Big5 is not taken for Windows-1252', async () => {
      const path = 'exports/characters.csv';
      expect(await rowsOf(path)).toEqual(await rowsOf(path, { encoding: 'big5' }));
    });

    test('NA is a zone', async () => {
      const zones = await rowsOf('taxi/taxi_zone_lookup.csv');
      expect([zones.length, zones[264]]).toMatchObject([265, { LocationID: 265, Zone: 'NA' }]);
    });

    test('csv-spectrum', async () => {
      const names = readdirSync(at('csv-spectrum/csvs'));
      expect(names).toHaveLength(11);
      for (const name of names) {
        const expected = json('csv-spectrum/json', name.replace(/csv$/, 'json'));
        const read = CsvIO.read(at('csv-spectrum/csvs', name), { infer: false });
        expect(await Pipeline.create(options).apply(read).toArray()).toEqual(expected);
      }
    });
  });

  describe("the Tour of Beam's steps run in WebAssembly", () => {
    async function nearlyAllInWasm(collection) {
      const { elements, result } = await collection.toArrayWithResult();
      for (const { name, backend, reason, rowsIn, rowsOut, rowsInJs } of result.plan.steps) {
        expect(backend, `${name}: ${reason}`).toBe('wasm');
        expect(rowsInJs / (rowsIn ?? rowsOut), name).toBeLessThan(0.01);
      }
      return elements;
    }

    const field = (items, index) => (items.length > index ? items[index] : null);
    function costOf(items) {
      try {
        const cost = parseFloat(field(items, 16));
        if (isNaN(cost)) throw new Error('No cost');
        return cost;
      } catch {
        return 0;
      }
    }
    class ExtractCost extends DoFn<string, number> {
      process(line, c) {
        c.output(costOf(line.split(',')));
      }
    }

    test.each([
      ['a DoFn with helpers', new ExtractCost()],
      ['a lambda', (line, c) => c.output(Number(line.split(',')[16]) || 0)],
    ])('taxi costs by %s', async (_, fn: any) => {
      const costs: any = Pipeline.create()
        .apply(TextIO.read(at('taxi/sample1000.csv')))
        .apply(ParDo.of(fn));
      expect(await nearlyAllInWasm(costs.apply(Sum.globally()))).toEqual([15863.33]);
      expect(
        await nearlyAllInWasm(costs.apply(Filter.greaterThanEq(15)).apply(Sum.globally())),
      ).toEqual([expect.closeTo(10184.64, 8)]);
      expect(
        await nearlyAllInWasm(costs.apply(Filter.lessThan(15)).apply(Count.globally())),
      ).toEqual([606]);
    });

    test.each([
      [(line) => line.match(/[\w']+/g), 4784, 28_001],
      [(line) => line.split(/[^\p{L}]+/u), 4555, 28_636],
    ])('word count by %s', async (words: any, distinct, total) => {
      const counts = await nearlyAllInWasm(
        Pipeline.create()
          .apply(TextIO.read(at('text/kinglear.txt')))
          .flatMap(words)
          .filter((word) => word !== '')
          .apply(Count.perElement()),
      );
      expect([counts.length, counts.reduce((sum, { value }) => sum + value, 0)]).toEqual([
        distinct,
        total,
      ]);
    });
  });

  const cuts = [1, 2, 3, 15, 16, 17, 63, 64, 65, 4096].map((partitionBytes) => ({
    partitionBytes,
  }));
  onEveryRunner(
    (options) => {
      const open = (name: string, more = {}) => {
        const { files, lines, options: given } = json('cases', name, 'expected.json');
        const paths = files.map((path: string) => at('cases', name, path));
        return Pipeline.create(options).apply<any>(
          (lines ? TextIO : CsvIO).read(paths, { ...given, ...more }),
        );
      };
      const cases = DATA
        ? readdirSync(at('cases')).filter((name) => name !== 'error-position')
        : [];

      test.each(cases)('%s', async (name) => {
        const { header, rows, lines } = json('cases', name, 'expected.json');
        const elements = await open(name, lines ? {} : { infer: false }).toArray();
        expect(
          lines ? elements : [Object.keys(elements[0]), ...elements.map(Object.values)],
        ).toEqual(lines ?? [header, ...rows]);
      });

      test.each(['leading-zeros', 'big-integers'])('inference keeps %s', async (name) => {
        expect((await open(name).toArray()).map(Object.values)).toEqual(
          json('cases', name, 'expected.json').rows,
        );
      });

      test('inference fails where type-changes-late does', async () => {
        expect(
          await failure(open('type-changes-late', { onBadRow: 'skip' }).toArray()),
        ).toMatchObject({ line: 25002, column: 'code' });
      });

      test('error-position', async () => {
        expect(await failure(open('error-position').toArray())).toMatchObject({
          line: 1770,
          column: 'n',
        });
      });

      test('float-rounding', async () => {
        const rows = await open('float-rounding', { columns: { x: 'number' } }).toArray();
        const bits = rows.map(({ x }) =>
          Buffer.from(Float64Array.of(x as number).buffer)
            .swap64()
            .toString('hex'),
        );
        expect(bits).toEqual(json('cases/float-rounding/expected.json').float64Hex);
      });
    },
    [DIRECT, ...cuts],
  );
});
