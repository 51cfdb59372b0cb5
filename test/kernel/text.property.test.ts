// The kernels that read long numbers and write lines, against JavaScript.

import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  CsvIO,
  Flatten,
  Pipeline,
  TextIO,
  type PCollection,
  type PipelineOptions,
} from '../../src/index.js';
import { DIRECT, failure, file, folder, inWasm, runs } from '../support/index.js';

const decimal = fc
  .tuple(
    fc.constantFrom('', '-'),
    fc.stringMatching(/^\d{1,21}$/),
    fc.nat(21),
    fc.constantFrom('', '', 'e3', 'e-7', 'E+20'),
  )
  .map(
    ([sign, digits, point, power]) =>
      `${sign}${digits.slice(0, point)}.${digits.slice(point)}${power}`,
  );

/** Exactly between two doubles, or next to that. */
const halfway = fc
  .tuple(fc.bigInt(2n ** 52n, 2n ** 53n - 1n), fc.integer({ min: -3, max: 9 }), fc.bigInt(-1n, 1n))
  .map(([bits, power, nudge]) => {
    const odd = 2n * bits + 1n;
    return power < 0
      ? `${odd * 5n ** BigInt(-power) + nudge}e${power}`
      : String((odd << BigInt(power)) + nudge);
  });

const numbers = fc.sample(
  fc.oneof(
    decimal,
    halfway,
    fc.double({ noNaN: true }).map(String),
    fc
      .tuple(fc.integer(), fc.integer({ min: -12, max: 12 }))
      .map(([digits, power]) => `${digits}e${power}`),
    fc.tuple(fc.integer(), fc.integer({ min: 1 })).map(([a, b]) => String(a / b)),
    fc.constantFrom(
      '-0',
      '0',
      'NaN',
      '1e21',
      '1e-7',
      '0.000001',
      '9999999.99',
      '1e7',
      '99999999999999.9',
      '1e14',
    ),
  ),
  runs(60_000),
);

test('a number of any length is what Number gives', async () => {
  const read = await inWasm(
    Pipeline.create()
      .apply(CsvIO.read(file(`x\n${numbers.join('\n')}\n`), { columns: { x: 'number' } }))
      .map(({ x }) => x),
  );
  expect(numbers.filter((text, i) => !Object.is(read[i], Number(text)))).toEqual([]);
});

const pieces = [
  '',
  'a',
  'plain words of some length',
  ' ',
  '\t',
  '"',
  ',',
  ';',
  '\n',
  '\r',
  '=',
  '-',
  '+',
  '@',
  '1',
  'é',
  '\u00a0',
  '\u2003',
  '\u3000',
  '\ufeff',
  '😀',
];
const texts = fc
  .sample(fc.array(fc.constantFrom(...pieces), { maxLength: 4 }), runs(numbers.length))
  .map((parts) => parts.join(''));
texts[7] = 'long '.repeat(60_000);
const path = file(
  `x,text,flag,maybe\n${numbers.map((x, i) => `${x},"${texts[i]!.replaceAll('"', '""')}",${i % 3 ? i % 2 === 0 : ''},${i % 5 ? i : ''}`).join('\n')}\n`,
);
const rows = (options: PipelineOptions) =>
  Pipeline.create(options).apply(
    CsvIO.read(path, {
      columns: { x: 'number', text: 'string', flag: 'boolean?', maybe: 'integer?' },
    }),
  );

type Rows = ReturnType<typeof rows>;
const WRITES: Record<string, (input: Rows, prefix: string) => PCollection<unknown> | void> = {
  'whole rows': (input, prefix) => input.apply(CsvIO.write(prefix)),
  'computed rows, with formulas and semicolons': (input, prefix) =>
    input
      .filter((r) => r.flag !== false)
      .map((r) => ({ third: r.x / 3, 2: r.text, none: null, some: r.x > 0 ? r.x : undefined }))
      .apply(CsvIO.write(prefix, { delimiter: ';', escapeFormulas: false })),
  'declared columns, in gzipped shards': (input, prefix) =>
    input.apply(
      CsvIO.write(prefix, {
        columns: { maybe: 'integer?', absent: 'string?', text: 'string' } as any,
        shards: 3,
        compression: 'gzip',
      }),
    ),
  text: (input, prefix) =>
    input.map((r) => r.text).apply(TextIO.write(prefix, { compression: 'gzip' })),
  'after a source with the columns in another order': (input, prefix) => {
    const both = [
      input.map((r) => ({ a: r.x, b: 1 })),
      input.pipeline.apply(TextIO.read(path)).map((line) => ({ b: 2, a: line === '' ? 0 : 1 })),
    ];
    input.pipeline.apply(Flatten.of(...both)).apply(CsvIO.write(prefix));
  },
};

test.each(Object.keys(WRITES))(
  'the bytes of a write are those of the direct runner: %s',
  async (name) => {
    const written = async (options: PipelineOptions) => {
      const [out, input] = [folder(), rows(options)];
      WRITES[name]!(input, join(out, 'out'));
      await input.pipeline.run();
      return readdirSync(out)
        .map((shard) => readFileSync(join(out, shard)))
        .map((bytes) => String(bytes[0] === 0x1f ? gunzipSync(bytes) : bytes).split('\n'));
    };
    const expected = await written(DIRECT);
    for (const options of [{ workers: 1 }, { workers: 2, partitionBytes: 100_000 }]) {
      const found = await written(options);
      expect(found.map((lines) => lines.length)).toEqual(expected.map((lines) => lines.length));
      const wanted = expected.flat();
      expect(
        found
          .flat()
          .flatMap((line, i) => (line === wanted[i] ? [] : [[line, wanted[i]]]))
          .slice(0, 3),
      ).toEqual([]);
    }
  },
);

test('a bad row among written lines fails at its own line', async () => {
  const p = Pipeline.create({ workers: 2, partitionBytes: 1000 });
  p.apply(
    CsvIO.read(file(`a,b\n${'1,2\n'.repeat(3000)}1,x\n`), {
      columns: { a: 'number', b: 'number' },
    }),
  ).apply(CsvIO.write(join(folder(), 'out')));
  expect(await failure(p.run())).toMatchObject({ code: 'BAD_ROW', line: 3002 });
});
