// Files that do not quote as RFC 4180 says, read with no options.

import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { Count, CsvIO, Pipeline, Sum } from '../../src/index.js';
import { csvReader, muteWarnings } from '../support/csv.js';
import { DIRECT, failure, file, inWasmUnlessDirect, onEveryRunner } from '../support/index.js';

muteWarnings();

const HEADER = 'n\tpart\tstock\n';
const tsv = (parts: string[]) => parts.map((part, n) => `${n}\t${part}\t7\n`).join('');
const FILLER = Array.from({ length: 30_000 }, () => 'a plain part with a long name');
const SWALLOWING = ['"Long bolt', 'Nut', 'Pipe 3"'];
const TOLD = [expect.stringMatching(/^LITERAL_QUOTES .* quote: ''/)];

onEveryRunner(
  (options) => {
    const read = csvReader(options);
    const partsOf = async (content: string | Buffer, csv?: object) => {
      const { rows, warnings } = await read(content, csv);
      return [rows.map(({ part }) => part), warnings];
    };

    describe('between tabs', () => {
      test.each([
        [SWALLOWING],
        [['"Long bolt', 'Pipe 3"']],
        [['Nut', '"Best" washer']],
        [['"Never closed', 'Nut']],
        [['"Acme"', '"Best" washer', 'Nut']],
      ])('the quotes of %j are text', async (parts) => {
        expect(await partsOf(HEADER + tsv(parts))).toEqual([parts, TOLD]);
        expect(await partsOf(HEADER + tsv(parts), { quote: '' })).toEqual([parts, []]);
      });

      test('the first quote may be deep in a file or a stream', async () => {
        const content = HEADER + tsv([...FILLER, ...FILLER, ...SWALLOWING]);
        const stream = Readable.from(content.match(/[^]{1,5000}/g)!);
        for (const source of [file(content), file(gzipSync(content)), stream]) {
          const { elements, result } = await Pipeline.create(options)
            .apply(CsvIO.read(source))
            .apply(Count.globally())
            .toArrayWithResult();
          expect([elements, result.warnings]).toMatchObject([
            [60_003],
            [{ code: 'LITERAL_QUOTES' }],
          ]);
        }
      });

      test('what the first quotes leave open is told with its line', async () => {
        const top = HEADER + tsv(['"Acme"', ...FILLER]);
        const { warnings } = await read(top + tsv(SWALLOWING));
        expect(warnings).toEqual(TOLD);
        expect(warnings[0]).toContain('line 30003');
        for (const part of ['"Best" washer', '"Never closed'])
          expect((await failure(read(top + tsv([part])))).message).toContain("quote: ''");
      });

      test.each([
        [['"Nut"'], ['Nut']],
        [['"two\nlines"'], ['two\nlines']],
        [['"a\tb"'], ['a\tb']],
        [
          ['"Pipe 3"""', '"a\t1\n2\tb"'],
          ['Pipe 3"', 'a\t1\n2\tb'],
        ],
      ])('%j is really quoted', async (written, parts) => {
        expect(await partsOf(HEADER + tsv(written))).toEqual([parts, []]);
      });

      test('a given quote stands, and a flaw among quoted fields is a bad row', async () => {
        expect(await partsOf(HEADER + tsv(SWALLOWING), { quote: '"' })).toEqual([
          ['Long bolt\t7\n1\tNut\t7\n2\tPipe 3'],
          [],
        ]);
        const error = await failure(read(HEADER + tsv(['"a"', '"b"', '"c"x'])));
        expect(error).toMatchObject({ code: 'BAD_ROW', line: 4 });
      });
    });

    test.each<[string, string, object[]]>([
      [
        'spaces before quotes',
        '"n", "part", "kg"\n1, "Nut, hex", 0.5\n2,   "two\nlines", \n3, bare, 2\n',
        [
          { n: 1, part: 'Nut, hex', kg: 0.5 },
          { n: 2, part: 'two\nlines', kg: null },
          { n: 3, part: 'bare', kg: 2 },
        ],
      ],
      ['spaces before the rows’ quotes', 'n; part\n1; " Nut"', [{ n: 1, part: ' Nut' }]],
      ['a space and quotes at a row’s start', 'a,b\n "x",1', [{ a: ' "x"', b: 1 }]],
      ['a space before one field only', 'a,b,c\n1,2, "x"', [{ a: 1, b: 2, c: ' "x"' }]],
      ['spaces and no quotes', 'n, part\n1, Nut', [{ n: 1, part: ' Nut' }]],
      [
        'spaces inside quotes',
        'a,b\n"x, ""y""", z\n"x, ",w',
        [
          { a: 'x, "y"', b: ' z' },
          { a: 'x, ', b: 'w' },
        ],
      ],
      ['prose between tabs', 'a\tb\n1\tsaid, "hi"', [{ a: 1, b: 'said, "hi"' }]],
      [
        'backslashes',
        'n,part\n1,"a \\"b\\", c"\n2,"\\\\"',
        [
          { n: 1, part: 'a "b", c' },
          { n: 2, part: '\\' },
        ],
      ],
      ['a backslash that would leave a quote open', 'n,part\n1,"3\\""\n', [{ n: 1, part: '3"' }]],
      ['backslashes between tabs', 'n\tpart\n1\t"a \\"b\\""\n', [{ n: 1, part: 'a "b"' }]],
      ['backslashes and spaces', 'n, part\n1, "a \\"b\\", c"', [{ n: 1, part: 'a "b", c' }]],
      [
        'a path that ends in a backslash',
        'dir,n\n"C:\\tmp\\",1\n"D:\\",2',
        [
          { dir: 'C:\\tmp\\', n: 1 },
          { dir: 'D:\\', n: 2 },
        ],
      ],
      [
        'row names',
        '"x","y"\n"a",1,2\n"b",3,4',
        [
          { column_1: 'a', x: 1, y: 2 },
          { column_1: 'b', x: 3, y: 4 },
        ],
      ],
      ['row names and one column', '"x"\n"a"\t1\n', [{ column_1: 'a', x: 1 }]],
      ['row names and spaces', '"x" "y z"\n"a" 1 "b c"\n', [{ column_1: 'a', x: 1, 'y z': 'b c' }]],
    ])('reads a file with %s', async (_, content, rows) => {
      expect(await read(content)).toEqual({ rows, warnings: [] });
      const stream = Pipeline.create(options).apply(CsvIO.read(file(gzipSync(content))));
      expect(await inWasmUnlessDirect(options)(stream)).toEqual(rows);
    });

    test('each file has its own quoting, but one with no quotes follows the first', async () => {
      const { rows } = await read(['a, b\n1, "x"', 'a, b\n2, y', 'a,b\n3," \\"z"']);
      expect(rows.map(({ b }) => b)).toEqual(['x', 'y', ' "z']);
    });

    test('compiled code skips the spaces too', async () => {
      const path = file(`s, n, t\n${'"a", 1.5, "x, y"\nb,   "2", z\n'.repeat(300)}`);
      const lengths = Pipeline.create({ ...options, compile: 'always' })
        .apply(CsvIO.read(path, { columns: { n: 'number', t: 'string' } }))
        .map((row) => row.n + row.t.length);
      expect(await lengths.apply(Sum.globally()).toArray()).toEqual([300 * 8.5]);
    });

    test('options outrank what is detected', async () => {
      expect((await read('a,b\n1, x', { skipInitialSpace: true })).rows).toEqual([
        { a: 1, b: 'x' },
      ]);
      expect((await read('a,b\n1, "x"', { skipInitialSpace: false })).rows[0]!.b).toBe(' "x"');
      expect((await failure(read('a,b\n1,"\\"x"', { escape: '"' }))).code).toBe('BAD_ROW');
      expect((await failure(read('"a","b"\n"x",1,2', { rowNames: false }))).code).toBe('BAD_ROW');
    });

    test('backslashes that do not make the file whole are only advised', async () => {
      const error = await failure(read('a,b\n1,"\\"x"\n2,"\\"y"z\n'));
      expect(error).toMatchObject({ line: 2, message: expect.stringContaining('escape:') });
    });

    test('row names with no quotes are a guess', async () => {
      const content = 'x\ty\na\t1\t2\nb\t3\t4\n';
      const { rows, warnings } = await read(content, {
        columns: { column_1: 'string', y: 'number' },
      });
      expect(rows).toEqual([
        { column_1: 'a', y: 2 },
        { column_1: 'b', y: 4 },
      ]);
      expect(warnings).toEqual([expect.stringMatching(/^UNCERTAIN_HEADER .*rowNames: true/)]);
      expect((await read(content, { rowNames: true })).warnings).toEqual([]);
    });
  },
  [DIRECT, {}, { partitionBytes: 4096, workers: 2 }],
);

test.each([
  [HEADER + tsv(SWALLOWING), { quote: '' }, 'quote ""'],
  ['a,b\n1,"\\"x"', { escape: '\\' }, 'escape "\\\\"'],
  ['a, b\n1, "x"', { skipInitialSpace: true }, 'skipInitialSpace'],
  ['"a"\n"x"\t1', { rowNames: true, header: ['column_1', 'a'] }, 'rowNames'],
])('inspect and explain say how %j is written', async (content, found, note) => {
  const path = file(content);
  expect(await CsvIO.inspect(path)).toMatchObject(found);
  expect(String(await Pipeline.create().apply(CsvIO.read(path)).explain())).toContain(note);
});
