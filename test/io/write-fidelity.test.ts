import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import {
  ArrowIO,
  CsvIO,
  JsonIO,
  ParquetIO,
  Pipeline,
  Sort,
  TextIO,
  type CsvWriteOptions,
  type PCollection,
} from '../../src/index.js';
import { file, folder, onEveryRunner } from '../support/index.js';

const YEARS = 'region,2023,2022,note\nsouth,7,9,late\nnorth,12,10,ok\n';

onEveryRunner((options) => {
  type Read = (pipeline: Pipeline) => PCollection<any>;
  const csv =
    (text: string): Read =>
    (pipeline) =>
      pipeline.apply(CsvIO.read(file(text)));

  async function written(read: Read, write: (path: string) => any, name = 'out') {
    const [pipeline, path] = [Pipeline.create(options), join(folder(), name)];
    read(pipeline).apply(write(path));
    const { warnings } = await pipeline.run();
    return { path, warnings, text: readFileSync(path, 'utf8') };
  }
  const asCsv = (read: Read, given: CsvWriteOptions = {}) =>
    written(read, (path) => CsvIO.write(path, { singleFile: true, ...given }));

  describe('columns that are named by integers', () => {
    test.each([YEARS, '2023,region,7,2022\n1,a,2,3\n', 'id,3,2,1,01,-1\na,1,2,3,4,5\n'])(
      'keep their place in %j',
      async (text) => {
        expect((await asCsv(csv(text))).text).toBe(text);
      },
    );

    test('keep it through a filter, a sort and a spread', async () => {
      const { text } = await asCsv((pipeline) =>
        csv(YEARS)(pipeline)
          .filter((row) => row[2023] > 0)
          .apply(Sort.by((row: any) => row.region))
          .map((row) => ({ id: 1, ...row, change: row[2023] - row[2022] })),
      );
      expect(text).toBe(
        'id,region,2023,2022,note,change\n1,north,12,10,ok,2\n1,south,7,9,late,-2\n',
      );
    });

    test('keep it when others are dropped, and when types are declared', async () => {
      const dropped = await asCsv((pipeline) =>
        csv(YEARS)(pipeline).map(({ region, ...rest }) => ({ ...rest, initial: region[0] })),
      );
      expect(dropped.text).toBe('2023,2022,note,initial\n7,9,late,s\n12,10,ok,n\n');
      const columns = {
        region: 'string',
        2023: 'integer',
        2022: 'integer',
        note: 'string',
      } as const;
      const declared = await asCsv(
        (pipeline) => pipeline.apply(CsvIO.read(file(YEARS), { columns })),
        { columns },
      );
      expect(declared.text).toBe(YEARS);
    });

    test('yield to a list of names', async () => {
      const { text } = await asCsv(csv(YEARS), { columns: ['2022', 'note', '2023'] });
      expect(text).toBe('2022,note,2023\n9,late,7\n10,ok,12\n');
    });

    test('keep it into and out of JSON Lines', async () => {
      const { path, text } = await written(csv(YEARS), (to) =>
        JsonIO.write(to, { singleFile: true }),
      );
      expect(text.split('\n')[0]).toBe('{"region":"south","2023":7,"2022":9,"note":"late"}');
      expect((await asCsv((pipeline) => pipeline.apply(JsonIO.read(path)))).text).toBe(YEARS);
    });

    test('keep it in JSON lines that differ', async () => {
      const text =
        '{"a":{"b":"\\",","c":[1,2]},"9":12345678901234567890,"1":null}\n{"a":1,"1":2}\n[1]\n';
      const copy = await written(
        (pipeline) => pipeline.apply(JsonIO.read(file(text))),
        (to) => JsonIO.write(to, { singleFile: true }),
      );
      expect(copy.text).toBe(text);
    });

    test('keep it into and out of Parquet and Arrow', async () => {
      const { path } = await written(csv(YEARS), (to) => ParquetIO.write(to, { singleFile: true }));
      expect((await asCsv((pipeline) => pipeline.apply(ParquetIO.read(path)))).text).toBe(YEARS);
      const bytes = await csv(YEARS)(Pipeline.create(options)).toArrow();
      expect((await asCsv((pipeline) => pipeline.apply(ArrowIO.read(bytes)))).text).toBe(YEARS);
    });
  });

  describe('the formula guard', () => {
    test('leaves signed amounts and a lone minus alone', async () => {
      const text = 'item,change\na,-2.5%\nb,+1.0%\nc,-$4.50\nd,-\ne,"-1,200.50"\nf,-3 €\n';
      expect(await asCsv(csv(text))).toMatchObject({ text, warnings: [] });
    });

    const cells = ['ok', '-1+1', '=A1', '-$A$1', '+cmd', '@x', '-2%+A1'];
    const text = `=n,cell\n${Array.from({ length: 70 }, (_, i) => `${i},${cells[i % 7]}\n`).join('')}`;

    test('tells how many cells it changed', async () => {
      const { path, warnings, text: guarded } = await asCsv(csv(text));
      expect(guarded.match(/'/g)).toHaveLength(61);
      expect(warnings).toEqual([
        {
          code: 'FORMULAS_ESCAPED',
          message:
            `${path}: an apostrophe was put before 61 cells that a spreadsheet would run as a formula, first "=n" in column "=n". ` +
            'Pass escapeFormulas: false to write such cells as they are, or escapeFormulas: true to keep the guard.',
        },
      ]);
    });

    test('is quiet once it has been chosen or refused', async () => {
      expect(await asCsv(csv(text), { escapeFormulas: false })).toMatchObject({
        text,
        warnings: [],
      });
      const chosen = await asCsv(csv(text), { escapeFormulas: true });
      expect([chosen.text.match(/'/g)!.length, chosen.warnings]).toEqual([61, []]);
    });
  });

  describe('a name that ends in .gz', () => {
    const lines: Read = (pipeline) => pipeline.apply(TextIO.read(file('a\nb\n')));

    test('is gzipped, unless compression says otherwise', async () => {
      const zipped = await written(
        csv(YEARS),
        (to) => CsvIO.write(to, { singleFile: true }),
        'out.csv.GZ',
      );
      expect(gunzipSync(readFileSync(zipped.path)).toString()).toBe(YEARS);
      const plain = await written(
        lines,
        (to) => TextIO.write(to, { singleFile: true, compression: 'none' }),
        'out.gz',
      );
      expect(plain.text).toBe('a\nb\n');
    });

    test('may come from the suffix, but not from the prefix of shards', async () => {
      const stem = (path: string): string => path.replace(/-00000.*/, '');
      const zipped = await written(
        lines,
        (to) => TextIO.write(stem(to), { suffix: '.gz' }),
        'out-00000-of-00001.gz',
      );
      expect(gunzipSync(readFileSync(zipped.path)).toString()).toBe('a\nb\n');
      const plain = await written(lines, (to) => TextIO.write(stem(to)), 'out.gz-00000-of-00001');
      expect(plain.text).toBe('a\nb\n');
    });
  });
});
