import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import {
  Create,
  CsvIO,
  Mean,
  ParquetIO,
  Pipeline,
  type ParquetWriteOptions,
  type PipelineOptions,
} from '../../src/index.js';
import { HAS_DUCKDB, duckdb } from '../support/duckdb.js';
import {
  DIRECT,
  TRIPS,
  failure,
  file,
  folder,
  inWasm,
  onEveryRunner,
  sortedByKey,
} from '../support/index.js';

const read = (paths: string | string[], options = {}, settings: PipelineOptions = {}) =>
  Pipeline.create(settings).apply(ParquetIO.read<any>(paths, options));

async function write(
  rows: object[],
  options: ParquetWriteOptions = {},
  path = join(folder(), 'out'),
) {
  const pipeline = Pipeline.create();
  pipeline
    .apply(Create.from(rows))
    .apply(ParquetIO.write(path, { singleFile: !options.shards, ...options }));
  await pipeline.run();
  return path;
}

const ROWS = [
  { n: 1.5, s: 'żółć 😀', b: true, big: -(2n ** 63n), bytes: Uint8Array.of(255), list: [1, null] },
  { n: -0, s: '', b: false, big: 2n ** 53n + 1n, bytes: new Uint8Array(), list: [] },
  { n: null, s: null, b: null, big: null, bytes: null, list: null },
  { n: NaN, s: '"\n', b: true, big: 0n, bytes: null, list: [null] },
].map((row, i) => ({
  ...row,
  none: null,
  inner: [
    { tags: [['é'], null, []], at: { i } },
    null,
    { tags: null, at: null },
    { tags: [], at: { i: null } },
  ][i]!,
}));

onEveryRunner((options) => {
  test('every kind of value comes back', async () => {
    expect(await read(await write(ROWS), {}, options).toArray()).toEqual(ROWS);
  });
});

test('a byte order mark at the start of a text is kept', async () => {
  expect(await read(await write([{ s: '\ufeffx' }])).toArray()).toEqual([{ s: '\ufeffx' }]);
});

describe('writing', () => {
  test('shards keep the order, share one schema, and replace earlier ones', async () => {
    const rows = Array.from({ length: 70_000 }, (_, i) => ({
      i,
      zero: i % 2 ? 0 : -0,
      late: i > 69_990 ? 'x' : null,
    }));
    const out = folder();
    await write(rows.slice(0, 2), { shards: 5 }, join(out, 'rows'));
    expect(await read(join(out, '*')).toArray()).toEqual(rows.slice(0, 2));
    await write(rows, { shards: 3, compression: 'gzip' }, join(out, 'rows'));
    expect(readdirSync(out)).toEqual([0, 1, 2].map((i) => `rows-0000${i}-of-00003.parquet`));
    expect(await read(join(out, '*.parquet')).toArray()).toEqual(rows);
  });

  test('an empty collection makes one file', async () => {
    const out = folder();
    await write([], { shards: 3 }, join(out, 'rows'));
    expect(readdirSync(out)).toEqual(['rows-00000-of-00001.parquet']);
    expect(await read(join(out, '*'), { columns: { a: 'number' } }).toArray()).toEqual([]);
  });

  test('both runners write the same bytes', async () => {
    const files = [];
    for (const options of [DIRECT, {}, { partitionBytes: 4096, workers: 3 }]) {
      const [pipeline, path] = [Pipeline.create(options), join(folder(), 'trips.parquet')];
      pipeline.apply(CsvIO.read(TRIPS)).apply(ParquetIO.write(path, { singleFile: true }));
      await pipeline.run();
      files.push(readFileSync(path).toString('base64'));
    }
    expect(new Set(files).size).toBe(1);
  });

  test.each(['INVALID_ELEMENT', 'CANCELLED'])(
    'after %s, nothing is left or replaced',
    async (code) => {
      const out = folder();
      const earlier = file('earlier', 'kept.parquet', out);
      const controller = new AbortController();
      const pipeline = Pipeline.create({ signal: controller.signal });
      const rows = pipeline.apply(
        Create.from(
          (function* () {
            for (let i = 0; i < 70_000; i++) yield { i };
            if (code === 'CANCELLED') controller.abort();
            else yield { i: 'text' };
          })(),
        ),
      );
      rows.apply(ParquetIO.write(earlier, { singleFile: true }));
      rows.apply(ParquetIO.write(join(out, 'new', 'rows')));
      expect((await failure(pipeline.run())).code).toBe(code);
      expect(readdirSync(out)).toEqual(['kept.parquet']);
      expect(readFileSync(earlier, 'utf8')).toBe('earlier');
    },
  );

  test('a path that cannot be written is found before the work', async () => {
    const seen: number[] = [];
    const pipeline = Pipeline.create();
    pipeline
      .apply(Create.of(1))
      .map((i) => (seen.push(i), { i }))
      .apply(ParquetIO.write(join(file('x'), 'out')));
    expect((await failure(pipeline.run())).code).toBe('WRITE_FAILED');
    expect(seen).toEqual([]);
    expect((await failure(write([{ a: {} }]))).message).toContain('no properties');
  });
});

describe('reading', () => {
  test('columns are found by name in each file, and checked before any work', async () => {
    const out = folder();
    await write([{ id: 1, name: 'a' }], {}, join(out, '1'));
    await write([{ NAME: 'b', id: 2n }], {}, join(out, '2'));
    const all = join(out, '*');
    expect(await read(all, { columns: { id: 'integer' }, keepOthers: true }).toArray()).toEqual([
      { id: 1, name: 'a' },
      { id: 2, name: 'b' },
    ]);
    expect((await failure(read(all).explain())).message).toMatch(/2: column "id" holds bigint/);
    expect(
      await failure(read(all, { columns: { nmae_: 'string', names: 'string' } }).explain()),
    ).toMatchObject({
      code: 'UNKNOWN_COLUMN',
      message: expect.stringContaining('The columns are "id", "name".'),
    });
    expect((await failure(read(all, { columns: { name: 'number' } }).explain())).message).toContain(
      "Declare it as 'string'",
    );
  });

  test('a column that no step reads is not decoded', async () => {
    const rows = [{ a: 1, text: 'abcdefgh'.repeat(9) }];
    const bytes = readFileSync(await write(rows, { compression: 'none' }));
    bytes[bytes.indexOf('abcdefgh')] = 0xff;
    const path = file(bytes);
    const numbers = read(path).map((row) => row.a);
    expect(await inWasm(numbers)).toEqual([1]);
    expect(String(await numbers.explain())).toMatch(/reads "a"$/m);
    expect((await failure(read(path).toArray())).message).toContain(
      'column "text" of row 1 is damaged',
    );
  });

  test('a damaged byte anywhere gives rows or an error that names the file', async () => {
    const rows = Array.from({ length: 30 }, (_, i) => ({
      x: i % 4 ? i : null,
      list: [`é${i % 3}`],
    }));
    const whole = readFileSync(await write(rows));
    const out = folder();
    const outcomes = new Set<unknown>();
    for (let at = 0; at < whole.length; at++) {
      const path = file(Buffer.from(whole).fill(0xff, at, at + 1), 'x.parquet', out);
      const reading = read(path, {}, DIRECT).toArray();
      outcomes.add(
        await reading.then(
          ({ length }) => length,
          (error: any) => error.file,
        ),
      );
    }
    expect(outcomes).toEqual(new Set([30, join(out, 'x.parquet')]));
  });

  test('other files are refused by name', async () => {
    const whole = readFileSync(await write(ROWS));
    const cases: [Uint8Array | string, string][] = [
      ['a,b\n1,2\n', 'is not Parquet'],
      ['', 'is not Parquet'],
      ['PAR1', 'cut short'],
      [whole.subarray(0, -1), 'cut short'],
      [Buffer.concat([whole.subarray(0, 4), whole.subarray(-30)]), 'damaged'],
      [Buffer.from(whole).fill(0, 4, 60), 'damaged'],
    ];
    for (const [content, text] of cases) {
      const path = file(content, 'x.parquet');
      expect(await failure(read(path).toArray())).toMatchObject({
        code: 'READ_FAILED',
        file: path,
        message: expect.stringContaining(text),
      });
    }
    expect((await failure(read(join(folder(), '*.parquet')).toArray())).code).toBe(
      'FILE_NOT_FOUND',
    );
    expect(() => ParquetIO.read('gs://bucket/x')).toThrow('local files');
    const asCsv = Pipeline.create().apply(CsvIO.read(file(whole)));
    expect((await failure(asCsv.toArray())).message).toContain('ParquetIO.read');
  });
});

describe.skipIf(!HAS_DUCKDB)('against DuckDB', () => {
  async function byDuckdb(query: string, options = ''): Promise<string> {
    const path = join(folder(), 'duck.parquet');
    await duckdb(`COPY (${query}) TO '${path}' (FORMAT parquet${options})`);
    return path;
  }

  test.each(['snappy', 'gzip', 'none'] as const)(
    'it reads what we write: %s',
    async (compression) => {
      const rows = await duckdb(
        `FROM '${await write(ROWS, { compression }, join(folder(), 'x.parquet'))}'`,
      );
      expect(
        rows.map((row: any) => ({ ...row, bytes: row.bytes && new Uint8Array(row.bytes) })),
      ).toEqual(ROWS);
    },
  );

  test('it reads our declared types, and its filters trust our statistics', async () => {
    const path = await write(
      [
        { at: 1_700_000_000_000.123, id: -7, x: 1, s: '\uff5e' },
        { at: null, id: 2 ** 53 - 1, x: NaN, s: '😀'.repeat(9) },
        { at: new Date(-1), id: 0, x: 2, s: 'a' },
      ],
      { columns: { at: 'timestamp?', id: 'integer', x: 'number', s: 'string' } },
      join(folder(), 'x.parquet'),
    );
    expect(await duckdb(`SELECT epoch_us("at") AS us, id FROM '${path}'`)).toEqual([
      { us: 1_700_000_000_000_123n, id: -7n },
      { us: null, id: 2n ** 53n - 1n },
      { us: -1000n, id: 0n },
    ]);
    expect(await duckdb(`FROM '${path}' WHERE x > 5 AND s = '${'😀'.repeat(9)}'`)).toHaveLength(1);
    const empty = await write([], { columns: { a: 'string' } }, join(folder(), 'x.parquet'));
    expect(await duckdb(`SELECT a FROM '${empty}'`)).toEqual([]);
  });

  test('we read its types', async () => {
    const cases: [string, unknown][] = [
      ["'żółć 😀'", 'żółć 😀'],
      ['true', true],
      ['(-128)::TINYINT', -128],
      ['4294967295::UINTEGER', 4_294_967_295],
      ['9223372036854775807::BIGINT', 2n ** 63n - 1n],
      ['18446744073709551615::UBIGINT', 2n ** 64n - 1n],
      ['0.5::FLOAT', 0.5],
      ['(-0.3)::DECIMAL(4,1)', -0.3],
      ['1.15::DECIMAL(18,3)', 1.15],
      ['(-12345.6789)::DECIMAL(38,20)', -12_345.6789],
      ["DATE '1969-12-31'", -864e5],
      ["TIMESTAMP '2023-11-14 22:13:20.000123'", 1_700_000_000_000.123],
      ["TIMESTAMP_S '2023-11-14 22:13:20'", 1.7e12],
      ["TIMESTAMP_MS '1969-12-31 23:59:59.999'", -1],
      ["TIMESTAMP_NS '2023-11-14 22:13:20.000123'", 1_700_000_000_000.123],
      ["TIMESTAMPTZ '2023-11-14 23:13:20+01'", 1.7e12],
      ["TIME '00:01:01.5'", 61_500],
      ["'\\xFF'::BLOB", Uint8Array.of(255)],
      ["'00112233-4455-6677-8899-aabbccddeeff'::UUID", '00112233-4455-6677-8899-aabbccddeeff'],
      ["'b'::ENUM('a', 'b')", 'b'],
      ['[[1, NULL], NULL, []]', [[1, null], null, []]],
      ["{'a': ['é'], 'when': DATE '1970-01-02'}", { a: ['é'], when: 864e5 }],
      ["[{'a': 1.5::DECIMAL(3,1)}, NULL]", [{ a: 1.5 }, null]],
      [
        "MAP {1: 'x', 2: NULL}",
        new Map([
          [1, 'x'],
          [2, null],
        ]),
      ],
    ];
    const select = cases
      .map(([sql], i) => `CASE WHEN range = 0 THEN ${sql} END AS c${i}`)
      .join(', ');
    for (const version of ['V1', 'V2']) {
      const rows = await read(
        await byDuckdb(`SELECT ${select} FROM range(2)`, `, PARQUET_VERSION ${version}`),
      ).toArray();
      expect(rows.map(Object.values)).toEqual([
        cases.map(([, value]) => value),
        cases.map(() => null),
      ]);
    }
    const interval = await byDuckdb('SELECT 1 AS a, INTERVAL 1 DAY AS b');
    expect((await failure(read(interval).toArray())).message).toContain('cannot be read: interval');
    expect(await read(interval, { columns: { a: 'integer' } }).toArray()).toEqual([{ a: 1 }]);
  });

  test.each(['snappy', 'gzip', 'zstd', 'brotli', 'lz4_raw', 'uncompressed'])(
    'we read its row groups: %s',
    async (codec) => {
      const query = `SELECT range AS i, range / 4 AS x, nullif('é' || range % 7, 'é3') AS word, 'n' || range AS text,
      range % 3 = 0 AS flag, (range % 5)::INT AS small FROM range(9000)`;
      for (const version of ['V1', 'V2']) {
        const path = await byDuckdb(
          query,
          `, COMPRESSION ${codec}, ROW_GROUP_SIZE 2048, PARQUET_VERSION ${version}`,
        );
        expect(await inWasm(read(path))).toEqual(await duckdb(query));
      }
    },
  );

  test('the taxi job gives the same answer over Parquet as over CSV', async () => {
    const columns = {
      PULocationID: 'integer',
      trip_distance: 'number',
      total_amount: 'number',
    } as const;
    const job = (source: any, options: PipelineOptions) =>
      (Pipeline.create(options).apply(source) as ReturnType<typeof read>)
        .filter((t) => t.trip_distance > 0)
        .map((t) => ({ key: t.PULocationID, value: t.total_amount / t.trip_distance }))
        .apply(Mean.perKey());
    const path = await byDuckdb(`FROM '${TRIPS}'`);
    const costs = await inWasm(
      job(ParquetIO.read(path, { columns }), { partitionBytes: 1024, workers: 2 }),
    );
    expect(sortedByKey(costs)).toEqual(
      sortedByKey(await job(CsvIO.read(TRIPS, { columns }), DIRECT).toArray()),
    );
  });
});
