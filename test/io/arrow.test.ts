import * as flechette from '@uwdata/flechette';
import * as apache from 'apache-arrow';
import { describe, expect, test } from 'vitest';
import {
  Aggregate,
  ArrowIO,
  Count,
  Create,
  CsvIO,
  GroupByKey,
  Pipeline,
  type Columns,
  type PipelineOptions,
} from '../../src/index.js';
import {
  DIRECT,
  backends,
  failure,
  file,
  inWasm,
  onEveryRunner,
  partitionsOnWorkers,
  program,
} from '../support/index.js';

function plain(value: any): unknown {
  if (value instanceof apache.Vector) return Array.from(value, plain);
  if (!(value instanceof apache.StructRow)) return value;
  return Object.fromEntries(Object.entries(value.toJSON()).map(([k, v]) => [k, plain(v)]));
}

const byApache = (bytes: Uint8Array) => apache.tableFromIPC(bytes).toArray().map(plain);
const schemaOf = (bytes: Uint8Array) => apache.tableFromIPC(bytes).schema.fields.map(String);
const arrowOf = (rows: unknown[], columns?: Columns) =>
  Pipeline.create().apply(Create.from(rows)).toArrow({ columns });
const read = (bytes: Uint8Array, options = {}, settings: PipelineOptions = {}) =>
  Pipeline.create(settings).apply(ArrowIO.read<any>(bytes, options));

function column(values: unknown[], type: flechette.DataType): Uint8Array {
  const table = flechette.tableFromColumns({ x: flechette.columnFromArray(values, type) });
  return flechette.tableToIPC(table, {})!;
}

const valuesOf = async (bytes: Uint8Array, columns?: Columns) =>
  (await read(bytes, { columns }).toArray()).map(({ x }) => x);

describe('toArrow', () => {
  test('apache-arrow reads every kind of value', async () => {
    const rows = [
      { n: -0, s: 'żółć 😀', b: true, big: -(2n ** 63n), bytes: Uint8Array.of(1), list: [1, null] },
      { n: NaN, s: '', b: false, big: 2n ** 53n + 1n, bytes: new Uint8Array(), list: [] },
      { n: null, s: null, b: null, big: null, bytes: null, list: null },
    ].map((row, i) => ({ ...row, inner: i === 1 ? null : { tags: ['é'], i }, none: null }));
    const bytes = await arrowOf(rows);
    expect(byApache(bytes)).toEqual(rows);
    expect(await read(bytes).toArray()).toEqual(rows);
  });

  test('declared columns fix the types, even of nothing', async () => {
    const columns = { at: 'timestamp?', id: 'integer', name: 'string?' } as const;
    const times = [new Date(-1), 1_700_000_000_000.123, null];
    const bytes = await arrowOf(
      times.map((at, id) => ({ at, id, dropped: new Map() })),
      columns,
    );
    expect(schemaOf(bytes)).toEqual(['at: Timestamp<MICROSECOND, UTC>', 'id: Int64', 'name: Utf8']);
    expect([...apache.tableFromIPC(bytes).getChild('at')!.data[0]!.values].slice(0, 2)).toEqual([
      -1000n,
      1_700_000_000_000_123n,
    ]);
    expect(await read(bytes, { columns }).toArray()).toEqual(
      [-1, times[1], null].map((at, id) => ({ at, id, name: null })),
    );
    expect(schemaOf(await arrowOf([], columns))).toEqual(schemaOf(bytes));
    expect(byApache(await arrowOf([]))).toEqual([]);
    expect(await read(await arrowOf([])).toArray()).toEqual([]);
  });

  test('a column that shows up in a later batch is null before it', async () => {
    const rows: object[] = Array.from({ length: 70_000 }, (_, i) => ({ i, list: [] }));
    rows.push({ i: -1, list: [{ a: 'x' }], late: { deep: [1n] } });
    const table = apache.tableFromIPC(await arrowOf(rows));
    expect(table.batches).toHaveLength(2);
    expect(plain(table.get(5))).toEqual({ i: 5, list: [], late: null });
    expect(plain(table.get(70_000))).toEqual(rows.at(-1));
  });

  test('grouped values become lists', async () => {
    const pairs = Create.of({ key: 'a', value: 1 }, { key: 'a', value: 2 });
    const bytes = await Pipeline.create().apply(pairs).apply(GroupByKey.create()).toArrow();
    expect(byApache(bytes)).toEqual([{ key: 'a', value: [1, 2] }]);
  });

  const circle: Record<string, unknown> = {};
  circle.self = circle;
  test.each<[unknown[], Columns | undefined, string]>([
    [[{ a: 1 }, { a: '1' }], undefined, 'in row 2, column "a" has held number values'],
    [[{ a: 1 }, { a: 1n }], undefined, 'but got the bigint 1'],
    [[{ a: [{ b: 1 }, { b: true }] }], undefined, 'column "a.item.b"'],
    [[{ a: 2n ** 63n }], undefined, 'passes 64 bits'],
    [[{ a: '\ud800' }], undefined, 'surrogate'],
    [[{ a: new Map() }], undefined, 'cannot hold an instance of Map'],
    [[{ a: new Date(NaN) }], undefined, 'valid Date'],
    [[circle], undefined, 'holds itself'],
    [[1], undefined, 'it takes rows'],
    [[{}], undefined, 'no properties'],
    [[{ a: 1.5 }], { a: 'integer' }, "declared as 'integer'"],
    [[{ a: 0.0001 }], { a: 'timestamp' }, 'three decimals'],
    [[{ b: 1 }], { a: 'number' }, "'number?'"],
  ])('refuses what it would change: %#', async (rows, columns, text) => {
    expect(await failure(arrowOf(rows, columns))).toMatchObject({
      code: 'INVALID_ELEMENT',
      message: expect.stringContaining(text),
    });
  });
});

describe('ArrowIO.read', () => {
  const ITEM = new apache.Field('item', new apache.Int32(), true);
  const POINT = new apache.Struct([new apache.Field('name', new apache.Utf8(), true)]);
  const rows = [
    {
      big: 2n ** 63n - 1n,
      at: -1,
      word: 'żółć',
      text: '😀',
      list: [1, null],
      point: { name: 'é' },
    },
    { big: null, at: null, word: null, text: null, list: null, point: null },
    { big: 0n, at: 1_700_000_000_123, word: 'żółć', text: '', list: [], point: { name: null } },
  ];
  const types = {
    big: new apache.Int64(),
    at: new apache.TimestampMillisecond(),
    word: new apache.Dictionary(new apache.Utf8(), new apache.Int32()),
    text: new apache.Utf8(),
    list: new apache.List(ITEM),
    point: POINT,
  };
  const batch = new apache.Table(
    Object.fromEntries(
      Object.entries(types).map(([name, type]) => [
        name,
        apache.vectorFromArray(
          rows.map((row) => row[name as 'big']),
          type,
        ),
      ]),
    ),
  );
  const stream = apache.tableToIPC(batch.concat(batch), 'stream');

  onEveryRunner((options) => {
    test.each(['stream', 'file'] as const)("reads apache-arrow's %s format", async (format) => {
      const bytes = apache.tableToIPC(batch.concat(batch, batch.slice(1)), format);
      const unaligned = Buffer.concat([Buffer.of(0), bytes]).subarray(1);
      expect(await read(unaligned, {}, options).toArray()).toEqual([
        ...rows,
        ...rows,
        ...rows.slice(1),
      ]);
    });

    test('rows before a bad one go through the steps first', async () => {
      const bytes = column([1, 2, 3, null, 5], flechette.float64());
      const numbers = () => read(bytes, { columns: { x: 'number' } }, options);
      expect(await numbers().take(3).toArray()).toHaveLength(3);
      expect(
        await failure(
          numbers()
            .map(({ x }) => x * 2)
            .toArray(),
        ),
      ).toMatchObject({
        code: 'BAD_ROW',
        column: 'x',
        message: expect.stringMatching(/row 4, the value is null.*\n.*'number\?'/),
      });
      const throwing = numbers().map(({ x }) => (x === 3 ? x.no.such : x));
      expect((await failure(throwing.toArray())).code).toBe('USER_CODE');
    });
  });

  test('times of every unit are milliseconds', async () => {
    const { timestamp, TimeUnit } = flechette;
    const cases: [flechette.DataType, unknown[], number[]][] = [
      [timestamp(TimeUnit.SECOND), [-1n, 1_700_000_000n], [-1000, 1.7e12]],
      [timestamp(TimeUnit.MILLISECOND, 'Asia/Tokyo'), [-1n], [-1]],
      [
        timestamp(TimeUnit.MICROSECOND),
        [-1n, 1_700_000_000_000_001n],
        [-0.001, 1_700_000_000_000.001],
      ],
      [timestamp(TimeUnit.NANOSECOND), [1_700_000_000_000_001_000n], [1_700_000_000_000.001]],
      [flechette.dateDay(), [-864e5], [-864e5]],
      [flechette.dateMillisecond(), [864e5], [864e5]],
      [flechette.timeSecond(), [61], [61_000]],
      [flechette.duration(TimeUnit.MICROSECOND), [1500n], [1.5]],
    ];
    for (const [type, stored, times] of cases)
      expect(await valuesOf(column(stored, type))).toEqual(times);
  });

  test('digits that a number would lose are refused until a type is declared', async () => {
    const nanos = column([1_700_000_000_123_456_789n], flechette.timestamp(3));
    expect((await failure(valuesOf(nanos))).message).toContain(
      '1700000000123.456789 has more digits',
    );
    expect(await valuesOf(nanos, { x: 'bigint' })).toEqual([1_700_000_000_123_456_789n]);
    expect(await valuesOf(nanos, { x: 'timestamp' })).toEqual([Number('1700000000123.456789')]);
    const decimals = (...counts: unknown[]) => column(counts, flechette.decimal(38, 2));
    expect(await valuesOf(decimals(30n, -115n, null, 10n ** 30n))).toEqual([
      0.3,
      -1.15,
      null,
      1e28,
    ]);
    const long = decimals(-(10n ** 20n) - 1n, 5n);
    expect((await failure(valuesOf(long))).code).toBe('BAD_ROW');
    expect(await valuesOf(long, { x: 'string' })).toEqual(['-1000000000000000000.01', '0.05']);
    const wide = column([2n ** 53n], flechette.int64());
    expect((await failure(valuesOf(wide, { x: 'integer' }))).message).toContain("as 'bigint'");
  });

  test('maps, fixed lists and runs are plain values', async () => {
    const { map, utf8, int64, fixedSizeList, float32, runEndEncoded, int32 } = flechette;
    expect(await valuesOf(column([[['a', 1n]]], map(utf8(), int64())))).toEqual([
      new Map([['a', 1n]]),
    ]);
    expect(await valuesOf(column([[0.5, 2]], fixedSizeList(float32(), 2)))).toEqual([[0.5, 2]]);
    const runs = ['a', 'a', null, 'b'];
    expect(await valuesOf(column(runs, runEndEncoded(int32(), utf8())))).toEqual(runs);
  });

  test.each(['stream', 'file'] as const)(
    'a damaged byte anywhere in a %s gives rows or a read error',
    async (format) => {
      const whole = apache.tableToIPC(batch, format);
      const outcomes = new Set<unknown>();
      for (let at = 0; at < whole.length; at++) {
        const reading = read(Buffer.from(whole).fill(0x7f, at, at + 1), {}, DIRECT).toArray();
        outcomes.add(
          await reading.then(
            ({ length }) => length,
            (error: Error) => error.name,
          ),
        );
      }
      expect(outcomes).toEqual(new Set([3, 'ReadError']));
    },
  );

  test('bad bytes are refused', async () => {
    const badText = Buffer.from(column(['abcdefg'], flechette.utf8()));
    badText[badText.indexOf('abcdefg')] = 0xff;
    const cases: [Uint8Array, string][] = [
      [Buffer.from('a,b\n1,2\n'), 'not Arrow IPC'],
      [new Uint8Array(), 'not Arrow IPC'],
      [stream.subarray(0, -20), 'cut short'],
      [stream.subarray(0, -3), 'cut short'],
      [apache.tableToIPC(batch, 'file').subarray(0, -1), 'cut short'],
      [Buffer.concat([stream, stream]), 'more bytes follow'],
      [badText, 'UTF-8'],
      [column([[1, 2]], flechette.interval(1)), 'interval'],
    ];
    for (const [bytes, text] of cases)
      expect(await failure(read(bytes).toArray())).toMatchObject({
        code: 'READ_FAILED',
        message: expect.stringContaining(text),
      });
    expect(() => ArrowIO.read('trips.arrow' as never)).toThrow('takes IPC bytes');
    const asCsv = Pipeline.create().apply(CsvIO.read(file(stream)));
    expect((await failure(asCsv.toArray())).message).toContain('ArrowIO.read');
  });

  describe('as vectors', async () => {
    const many = Array.from({ length: 30_000 }, (_, i) => ({
      x: i % 5 ? i / 4 : null,
      name: i % 9 ? `ż ${'é'.repeat(i % 13)}` : null,
      flag: i % 3 === 0,
      big: BigInt(i) - 5n,
      list: [i],
    }));
    const bytes = await arrowOf(many);
    const steps = (options: PipelineOptions) =>
      read(bytes, {}, options)
        .filter((row) => row.flag || row.x === null)
        .map((row) => ({ x: row.x, name: `${row.name ?? '-'}!`, big: row.big }));

    test.each<PipelineOptions>([{}, { partitionBytes: 8192, workers: 2 }, { compile: 'always' }])(
      'the columns that are read go to the kernels: %j',
      async (options) => {
        const backend = options.compile ? 'wasm-compiled' : 'wasm';
        expect(await inWasm(steps(options), backend)).toEqual(await steps(DIRECT).toArray());
        const totals = (settings: PipelineOptions) =>
          read(bytes, {}, settings).apply(
            Aggregate.by((row: any) => row.name, { x: Aggregate.sum((row: any) => row.x) }),
          );
        expect(new Set(await inWasm(totals(options), backend))).toEqual(
          new Set(await totals(DIRECT).toArray()),
        );
        expect(await inWasm(read(bytes, {}, options).apply(Count.globally()), backend)).toEqual([
          30_000,
        ]);
      },
    );

    test('a step that sees the whole row gets every column', async () => {
      const kept = read(bytes).filter((row) => row.x === 0.25);
      expect(await kept.toArray()).toEqual([many[1]]);
      expect(await kept.map((row) => Object.keys(row).length).toArray()).toEqual([5]);
    });

    test('no row is lost or doubled when the stage returns to the main thread', async () => {
      const { elements, result } = await read(bytes, {}, { partitionBytes: 8192, workers: 2 })
        .map(({ big }) => (big === 20_000n ? () => big : big))
        .toArrayWithResult();
      expect(elements.map((big) => (typeof big === 'function' ? big() : big))).toEqual(
        many.map(({ big }) => big),
      );
      expect(partitionsOnWorkers(result.plan)).toBeGreaterThan(0);
      expect(backends(result.plan)[1]).toBe('js-main');
    });

    test('a nested column keeps the stage in JavaScript, on workers', async () => {
      const { elements, result } = await read(bytes, {}, { partitionBytes: 8192, workers: 2 })
        .map((row) => row.list[0])
        .toArrayWithResult();
      expect(elements).toEqual(many.map((_, i) => i));
      expect(backends(result.plan)).toEqual(['js-worker', 'js-worker']);
      expect(partitionsOnWorkers(result.plan)).toBeGreaterThan(0);
    });
  });
});

test('importing the package, and a CSV run, load no Arrow or Parquet code', async () => {
  const { stdout } = await program(
    `import { Session } from 'node:inspector';
     const loaded = new Set();
     const session = new Session();
     session.connect();
     session.on('Debugger.scriptParsed', ({ params }) =>
       loaded.add(/flechette|hyparquet/.exec(params.url)?.[0]));
     session.post('Debugger.enable');
     const show = () => console.log(JSON.stringify([...loaded].filter(Boolean)));
     const rows = b.Pipeline.create().apply(b.CsvIO.read('datasets/trips-sample.csv'));
     b.ParquetIO.read('x'), b.ParquetIO.write('x');
     await rows.toArray().then(show);
     await rows.toArrow().then(show);`,
  );
  expect(stdout).toBe('[]\n["flechette"]\n');
});
