import { existsSync, lstatSync, readFileSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { Create, CsvIO, JsonIO, Pipeline, TextIO } from '../../src/index.js';
import {
  DIRECT,
  PROSE,
  TRIPS,
  failure,
  file,
  folder,
  onEveryRunner,
  partitionsOnWorkers,
} from '../support/index.js';

function contents(inside: string): Record<string, string> {
  return Object.fromEntries(
    readdirSync(inside)
      .sort()
      .map((name) => [name, readFileSync(join(inside, name), 'utf8')]),
  );
}

onEveryRunner((options) => {
  const write = (elements: any[], sink: any) => {
    const pipeline = Pipeline.create(options);
    pipeline.apply(Create.from(elements)).apply(sink);
    return pipeline.run();
  };

  test('writes shards that keep the order, each with the header, in a new folder', async () => {
    const inside = join(folder(), 'new/deeper');
    const pipeline = Pipeline.create(options);
    pipeline
      .apply(TextIO.read(PROSE))
      .apply(TextIO.write(join(inside, 'out'), { suffix: '.txt', shards: 3, header: '#' }));
    await pipeline.run().waitUntilFinish();
    const written = contents(inside);
    expect(Object.keys(written)).toEqual([0, 1, 2].map((i) => `out-0000${i}-of-00003.txt`));
    for (const text of Object.values(written)) expect(text).toMatch(/^#\n.{4000}/s);
    expect(
      Object.values(written)
        .map((text) => text.slice(2))
        .join(''),
    ).toBe(readFileSync(PROSE, 'utf8'));
  });

  test('writes one file for empty input', async () => {
    const inside = folder();
    await write([], CsvIO.write(join(inside, 'out'), { columns: ['a', 'b'], shards: 4 }));
    expect(contents(inside)).toEqual({ 'out-00000-of-00001.csv': 'a,b\n' });
  });

  test('replaces earlier shards, and touches no other file', async () => {
    const inside = folder();
    file('mine', 'out-notes', inside);
    file('mine', 'out-00000-of-00002.bak', inside);
    await write([1, 2, 3], TextIO.write(join(inside, 'out'), { shards: 3 }));
    await write([4], TextIO.write(join(inside, 'out')));
    expect(contents(inside)).toEqual({
      'out-00000-of-00001': '4\n',
      'out-00000-of-00002.bak': 'mine',
      'out-notes': 'mine',
    });
  });

  test('writes through a link', async () => {
    const target = file('old');
    const link = join(folder(), 'link');
    symlinkSync(target, link);
    await write(['new'], TextIO.write(link, { singleFile: true }));
    expect([lstatSync(link).isSymbolicLink(), readFileSync(target, 'utf8')]).toEqual([
      true,
      'new\n',
    ]);
  });

  test('writes CSV that reads back the same', async () => {
    const columns = {
      s: 'string?',
      n: 'number?',
      big: 'bigint?',
      ok: 'boolean?',
      at: 'timestamp?',
    } as const;
    const rows = [
      { s: 'a,"b"\r\n🚕', n: -0, big: 2n ** 70n, ok: true, at: -1 },
      { s: '', n: 0.1 + 0.2, big: -1n, ok: false, at: 8.64e15 },
      { s: null, n: null, big: null, ok: null, at: null },
      { s: ' ', n: NaN, big: null, ok: null, at: 0 },
    ];
    for (const declared of [columns, { s: columns.s }]) {
      const path = join(folder(), 'out.csv');
      await write(rows, CsvIO.write(path, { columns: declared, singleFile: true }));
      const back = Pipeline.create(options).apply(
        CsvIO.read(path, { columns: declared, emptyRows: 'keep' }),
      );
      expect(await back.toArray()).toEqual(
        declared === columns ? rows : rows.map(({ s }) => ({ s: s ?? '' })),
      );
    }
  });

  test('writes JSON Lines that read back the same', async () => {
    const inside = folder();
    const values = [{ a: [1, null, 'x\n\u2028\ud800'], big: 2n ** 70n }, null, 'text'];
    await write(values, JsonIO.write(join(inside, 'out'), { compression: 'gzip' }));
    expect(readdirSync(inside)).toEqual(['out-00000-of-00001.jsonl.gz']);
    expect(
      await Pipeline.create(options)
        .apply(JsonIO.read(`${inside}/*`))
        .toArray(),
    ).toEqual(values);
  });

  test.each([1, 3])('empty input makes one gzip file, with shards: %i', async (shards) => {
    const inside = folder();
    await write([], TextIO.write(join(inside, 'out'), { compression: 'gzip', shards }));
    expect(
      readdirSync(inside).map((name) => gunzipSync(readFileSync(join(inside, name))).length),
    ).toEqual([0]);
  });

  test('keeps text from running as a formula', async () => {
    const rows = ['=1+1', '@x', '+a', '-2+3', '-2.5', '\t=x'].map((cell) => ({ '=name': cell }));
    const inside = folder();
    await write(rows, CsvIO.write(join(inside, 'on'), { singleFile: true }));
    await write(
      rows.slice(0, 1),
      CsvIO.write(join(inside, 'off'), { singleFile: true, escapeFormulas: false }),
    );
    expect(contents(inside)).toEqual({
      on: "'=name\n'=1+1\n'@x\n'+a\n'-2+3\n-2.5\n'\t=x\n",
      off: '=name\n=1+1\n',
    });
  });

  test.each([
    [[{ a: 1 }], TextIO, 'Map the elements to strings'],
    [['\ud83d'], TextIO, 'surrogate'],
    [['text'], CsvIO, 'TextIO.write'],
    [[{ a: [1] }], CsvIO, 'column "a" holds an array'],
    [[{ a: NaN }], JsonIO, 'the number NaN, in "a"'],
    [[{ a: [new Map()] }], JsonIO, 'Map'],
    [[undefined], JsonIO, 'undefined'],
    [[{ a: 1 }, { a: 2, b: 3 }], CsvIO, 'the property "b"'],
  ])('refuses to lose part of %j', async (elements, io: any, message) => {
    const inside = folder();
    const error = await failure(write(elements, io.write(join(inside, 'out'))));
    expect(error).toMatchObject({
      code: 'INVALID_ELEMENT',
      message: expect.stringContaining(message),
    });
    expect(contents(inside)).toEqual({});
  });

  test('a failed run leaves no file or folder, and keeps the earlier output', async () => {
    const inside = folder();
    const earlier = file('earlier', 'kept.txt', inside);
    const pipeline = Pipeline.create(options);
    pipeline.apply(TextIO.read(PROSE)).apply(TextIO.write(earlier, { singleFile: true }));
    pipeline
      .apply(CsvIO.read(file('a\n1\nx\n'), { columns: { a: 'number' } }))
      .apply(CsvIO.write(join(inside, 'new/out')));
    expect(await failure(pipeline.run())).toMatchObject({ code: 'BAD_ROW' });
    expect(contents(inside)).toEqual({ 'kept.txt': 'earlier' });
  });

  test('finds a path that cannot be written before any work', async () => {
    for (const path of [join(file(''), 'below'), folder()]) {
      const seen: unknown[] = [];
      const pipeline = Pipeline.create(options);
      pipeline
        .apply(Create.of(1))
        .map((x) => seen.push(x))
        .apply(TextIO.write(path, { singleFile: true }));
      expect(await failure(pipeline.run())).toMatchObject({
        code: 'WRITE_FAILED',
        message: expect.stringContaining(path),
      });
      expect(seen).toEqual([]);
    }
  });

  test('refuses two writes to one path, and toArray writes nothing', async () => {
    const path = join(folder(), 'new/out');
    const pipeline = Pipeline.create(options);
    const numbers = pipeline.apply(Create.of(1));
    numbers.apply(TextIO.write(path));
    numbers.apply(TextIO.write(path, { shards: 2 }));
    expect(await numbers.toArray()).toEqual([1]);
    expect(await failure(pipeline.run())).toMatchObject({ code: 'INVALID_PIPELINE' });
    expect(existsSync(join(path, '..'))).toBe(false);
  });
});

class Fare {
  constructor(readonly amount: number) {}
  toString() {
    return `$${this.amount}`;
  }
}

test.each<[string, any, (t: any) => unknown, object]>([
  ['CSV', CsvIO, (t) => t, {}],
  ['gzipped CSV', CsvIO, (t) => t, { compression: 'gzip' }],
  ['gzipped shards', CsvIO, (t) => t, { compression: 'gzip', shards: 3 }],
  [
    'rows whose keys vary',
    CsvIO,
    (t) => (t.PULocationID % 2 ? { a: 1, b: t.total_amount } : { b: 2, a: 3 }),
    {},
  ],
  ['JSON shards', JsonIO, (t) => [t], { shards: 4 }],
  ['instances', TextIO, (t) => new Fare(t.total_amount), {}],
])('workers write %s as the direct runner does', async (_, io, shape, sink: any) => {
  const run = async (options: object) => {
    const inside = folder();
    const pipeline = Pipeline.create(options);
    const rows = pipeline.apply(CsvIO.read(TRIPS)).map(shape);
    const seen: unknown[] = [];
    rows.apply('Write', io.write(join(inside, 'out'), sink));
    rows.map((row) => seen.push(String(Math.random() && JSON.stringify(row))));
    const { plan } = await pipeline.run();
    const unpack = sink.compression ? gunzipSync : (bytes: Buffer) => bytes;
    return {
      plan,
      seen,
      files: readdirSync(inside).map((name) => [
        name,
        String(unpack(readFileSync(join(inside, name)))),
      ]),
    };
  };
  const [direct, { plan, ...pooled }] = [
    await run(DIRECT),
    await run({ workers: 2, partitionBytes: 4096 }),
  ];
  expect(pooled).toEqual({ files: direct.files, seen: direct.seen });
  expect([plan.steps[2]!.backend, plan.steps[2]!.rowsIn, partitionsOnWorkers(plan) > 3]).toEqual([
    'js-worker',
    1000,
    true,
  ]);
});
