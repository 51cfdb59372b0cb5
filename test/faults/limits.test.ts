import { closeSync, openSync, writeSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import {
  Count,
  Create,
  CsvIO,
  JsonIO,
  ParDo,
  Pipeline,
  Sum,
  TextIO,
  View,
  type ProcessContext,
} from '../../src/index.js';
import { DIRECT, failure, file, onEveryRunner, program } from '../support/index.js';
import { range, text } from '../support/spill.js';

const SMALL_HEAP = ['--max-old-space-size=96'];
const ROWS = `function* rows(count) { for (let i = 0; i < count; i++) yield { key: 'key ' + i, value: [i, 'text ' + i] }; }
  const p = b.Pipeline.create();
  const show = (run) => run.then((x) => console.log(JSON.stringify(x)), (e) => console.log(e.code, e.message));`;

test.each([
  ['toArray', 'p.apply(b.Create.from(rows(Infinity))).toArray()', 'for await'],
  [
    'toArray of numbers',
    'p.apply(b.Create.from(rows(Infinity))).map(() => 1).toArray()',
    'for await',
  ],
  [
    'a side input',
    'p.apply(b.Create.from(rows(Infinity))).apply(b.View.asMap()) && p.run()',
    'Join',
  ],
  [
    'one accumulator',
    'p.apply(b.Create.from(rows(Infinity))).apply(b.Aggregate.globally({ n: b.Aggregate.countDistinct((x) => x.key) })).toArray()',
    'Distinct',
  ],
])('%s is refused before the heap runs out', async (_, run, advice) => {
  const { code, stdout } = await program(`${ROWS} await show(${run});`, SMALL_HEAP);
  expect([code, stdout]).toEqual([
    0,
    expect.stringMatching(new RegExp(`^OUT_OF_MEMORY .*must fit in memory.*\\n.*${advice}`)),
  ]);
});

test('the default limit keeps groupings within a small heap', async () => {
  const { stdout, stderr } = await program(
    `${ROWS}
    const input = p.apply(b.Create.from(rows(700000)));
    const steps = [b.GroupByKey.create(), b.Count.perKey(), b.Sort.by((x) => x.key), b.Latest.perKey()];
    await show(p.collect(...steps.map((step) => input.apply(step).apply(b.Count.globally()))));`,
    SMALL_HEAP,
  );
  expect(stdout + stderr).toBe('[[700000],[700000],[700000],[700000]]\n');
});

test("the default limit is within a container's", async () => {
  const { stdout, stderr } = await program(`
    process.constrainedMemory = () => 300 * 2 ** 20;
    ${ROWS}
    const { result } = await p.apply(b.Create.from(rows(800000))).apply(b.GroupByKey.create()).take(1).toArrayWithResult();
    console.log(result.spilledBytes > 0);`);
  expect(stdout + stderr).toBe('true\n');
});

test('a side input must fit memoryLimit', async () => {
  const p = Pipeline.create({ memoryLimit: '10MB' });
  const view = p.apply(Create.from(range(Infinity, text))).apply('All', View.asList());
  const reading = p
    .apply(Create.of(0))
    .apply(
      ParDo.of((_: number, c: ProcessContext<number>) => [c.sideInput(view).length]).withSideInputs(
        view,
      ),
    );
  expect(await failure(reading.toArray())).toMatchObject({
    code: 'OUT_OF_MEMORY',
    step: 'All',
    message: expect.stringMatching(/10 MB.*\n.*raise memoryLimit/),
  });
});

test('under a small memoryLimit, toArray may have 256 MB', async () => {
  const endless = Pipeline.create({ memoryLimit: '1MB' }).apply(
    Create.from(range(Infinity, (i) => Buffer.alloc(100_000, String(i)).toString())),
  );
  expect(await failure(endless.toArray())).toMatchObject({
    code: 'OUT_OF_MEMORY',
    message: expect.stringContaining('256 MB'),
  });
});

onEveryRunner(
  (options) => {
    test('a JSON line may be nested 1,000 deep, and brackets in its strings do not count', async () => {
      const line = (depth: number) =>
        `${'['.repeat(depth)}"\\"${'['.repeat(2000)}"${']'.repeat(depth)}\n`;
      const read = (content: string) =>
        Pipeline.create(options)
          .apply(JsonIO.read(file(content)))
          .apply(Count.globally())
          .toArray();
      expect(await read(line(1000))).toEqual([1]);
      expect(await failure(read(line(1) + line(1001)))).toMatchObject({
        code: 'BAD_ROW',
        line: 2,
        reason: expect.stringContaining('1,000 deep'),
      });
    });

    test('a gzip stream that expands into one endless record is refused', async () => {
      const member = gzipSync(Buffer.alloc(2 ** 24, 'a'));
      for (const io of [TextIO, CsvIO]) {
        const stream = (async function* () {
          yield gzipSync('name\nfirst\n');
          for (;;) yield member;
        })();
        const error = await failure(
          Pipeline.create(options)
            .apply((io as typeof TextIO).read(stream))
            .toArray(),
        );
        expect(error).toMatchObject({ code: 'RECORD_TOO_LARGE', line: 3 });
      }
    });
  },
  [DIRECT, {}],
);

test.skipIf(process.platform === 'win32')(
  'a file past 4 GB',
  async () => {
    // Its holes take no room, and read as zeros.
    const path = file('n,pad\n');
    const descriptor = openSync(path, 'r+');
    const count = 8400;
    for (let n = 0; n < count; n++) writeSync(descriptor, `\n${n},`, 6 + n * 2 ** 19);
    const rows = () =>
      Pipeline.create()
        .apply(CsvIO.read(path, { columns: { n: 'integer' }, encoding: 'utf-8', delimiter: ',' }))
        .map(({ n }) => n);
    expect(await rows().apply(Sum.globally()).toArray()).toEqual([(count * (count - 1)) / 2]);
    writeSync(descriptor, '\nbad,\n', 6 + count * 2 ** 19);
    closeSync(descriptor);
    expect(await failure(rows().toArray())).toMatchObject({
      code: 'BAD_ROW',
      line: count + 3,
      text: 'bad,',
    });
  },
  120_000,
);
