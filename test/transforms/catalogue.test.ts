import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import {
  Aggregate,
  CoGroupByKey,
  Count,
  Create,
  CsvIO,
  Distinct,
  FixedWindows,
  Flatten,
  Join,
  KV,
  Keys,
  KvSwap,
  Latest,
  Log,
  PAssert,
  ParDo,
  Partition,
  Pipeline,
  Regex,
  Reshuffle,
  Sample,
  Sort,
  Sum,
  TextIO,
  Top,
  Values,
  Window,
  WithKeys,
  WithTimestamps,
} from '../../src/index.js';
import {
  DIRECT,
  failure,
  file,
  folder,
  inWasmUnlessDirect,
  onEveryRunner,
  sortedByKey,
} from '../support/index.js';
import { inWindows } from '../support/time.js';

const RANGE = Array.from({ length: 200 }, (_, i) => i);

onEveryRunner((options) => {
  const from = <T>(values: T[]) => Pipeline.create(options).apply(Create.from(values));
  const run = (values: any[], transform: any): Promise<any[]> =>
    from(values).apply<any>(transform).toArray();
  const fast = inWasmUnlessDirect(options);

  test('keys are added, dropped and swapped in WebAssembly', async () => {
    const pairs = from([1, 2, 3])
      .apply(WithKeys.of((x) => x * 10))
      .apply(Reshuffle.create());
    expect(await fast(pairs.apply(Keys.create()))).toEqual([10, 20, 30]);
    expect(await fast(pairs.apply(Values.create()))).toEqual([1, 2, 3]);
    expect(await fast(pairs.apply(KvSwap.create()))).toEqual([
      KV.of(1, 10),
      KV.of(2, 20),
      KV.of(3, 30),
    ]);
    expect(await fast(from([1]).apply(WithKeys.of('k')))).toEqual([KV.of('k', 1)]);
    expect((await failure(run([{ id: 1 }], Keys.create()))).message).toContain(
      '{ key, value } pairs',
    );
  });

  test('Partition splits, and throws on an index out of range', async () => {
    const [even, odd] = from(RANGE).apply(Partition.of(2, (x) => x % 2));
    expect([await fast(even.apply(Sum.globally())), await fast(odd.apply(Sum.globally()))]).toEqual(
      [[9900], [10_000]],
    );
    for (const index of [2, -1, 0.5]) {
      const error = await failure(
        from([0, index])
          .apply(Partition.of(2, (x) => x))[0]
          .toArray(),
      );
      expect(error.message).toContain(`from 0 to 1, but is ${index}`);
    }
  });

  test.each<[any, unknown[]]>([
    [Regex.matches(/[a-z]=\d/m), ['a=1']],
    [Regex.matches('(\\w)=(\\d)', 2), ['1']],
    [Regex.matchesKV(/(?<k>\w)=(\d)/, 'k', 2), [KV.of('a', '1')]],
    [Regex.allMatches(/(\w)=(\d)(x)?/), [['a=1', 'a', '1', '']]],
    [Regex.find(/\d/gy), ['1', '2']],
    [Regex.findKV(/(\w)=(\d)/, 1, 2), [KV.of('a', '1'), KV.of('b', '2')]],
    [Regex.findAll(/\d/), [['1'], ['2', '3'], []]],
    [Regex.replaceAll('\\d', '[$&]'), ['a=[1]', 'b=[2]\nc=[3]', '=']],
    [Regex.replaceFirst(/\d/g, '#'), ['a=#', 'b=#\nc=3', '=']],
    [Regex.split(/[=\n]/), ['a', '1', 'b', '2', 'c', '3']],
    [Regex.split('([^\\p{L}])+'), ['a', 'b', 'c']],
    [Regex.split('=', true), ['a', '1', 'b', '2\nc', '3', '', '']],
  ])('Regex (%#)', async (transform, expected) => {
    expect(await run(['a=1', 'b=2\nc=3', '='], transform)).toEqual(expected);
  });

  test('Log prints elements in order, as harmless text, and passes them on', async () => {
    const log = vi.spyOn(console, 'log').mockImplementation(() => undefined);
    expect(await run(['a\x1b', { n: [1] }], Log.elements('got: '))).toEqual(['a\x1b', { n: [1] }]);
    expect(log.mock.calls.flat()).toEqual(['got: a\\u001b', 'got: { n: [ 1 ] }']);
    log.mockRestore();
  });

  test('Top', async () => {
    expect(await run([...RANGE, NaN, null], Top.largest(3))).toEqual([[199, 198, 197]]);
    expect(await run(['b', 'a'], Top.smallest(3))).toEqual([['a', 'b']]);
    expect(await run([], Top.largest(3))).toEqual([[]]);
    expect(
      await run(
        ['x', 'ccc', 'aa', 'bb'],
        Top.of(2, (a: string, b: string) => a.length - b.length),
      ),
    ).toEqual([['ccc', 'aa']]);
    const pairs = RANGE.map((x) => KV.of(x % 2, x));
    expect(await run(pairs, Top.largestPerKey(1))).toEqual([KV.of(0, [198]), KV.of(1, [199])]);
    expect(await run(pairs, Top.smallestPerKey(1))).toEqual([KV.of(0, [0]), KV.of(1, [1])]);
    expect(
      await run(
        pairs,
        Top.perKey(1, (a: number, b: number) => b - a),
      ),
    ).toEqual([KV.of(0, [0]), KV.of(1, [1])]);
    expect((await failure(run([{}, {}], Top.largest(1)))).message).toContain('have no order');
  });

  test('Sample', async () => {
    const [sample] = await run(RANGE, Sample.fixedSizeGlobally(10));
    expect(new Set(sample.filter((x: number) => RANGE.includes(x))).size).toBe(10);
    const seeded = Sample.fixedSizeGlobally(10, { seed: 7 });
    expect(await run(RANGE, seeded)).toEqual(
      await Pipeline.create(DIRECT).apply(Create.from(RANGE)).apply(seeded).toArray(),
    );
    expect(await run([], Sample.fixedSizeGlobally(3))).toEqual([[]]);
    const perKey = await run(
      [KV.of('a', 1), KV.of('b', 2), KV.of('b', 2), KV.of('b', 2)],
      Sample.fixedSizePerKey(2),
    );
    expect(perKey).toEqual([KV.of('a', [1]), KV.of('b', [2, 2])]);
    expect(await run(RANGE, Sample.any(5))).toHaveLength(5);
    const twins = RANGE.flatMap((x) => [KV.of('a', x), KV.of('b', x)]);
    const [a, b] = await run(twins, Sample.fixedSizePerKey(5, { seed: 7 }));
    expect(a.value).not.toEqual(b.value);
    const windowed = from([1, 2, 11])
      .apply(WithTimestamps.of((t) => t))
      .apply(Window.into(FixedWindows.of(10)));
    expect(await inWindows(windowed.apply(Sample.any(1)))).toEqual(['[0,10) 1', '[10,20) 11']);
  });

  test('an error on the element that fills a take is not lost', async () => {
    const failing = Pipeline.create(options)
      .apply(Create.from(RANGE))
      .take(3)
      .map((x) => (x === 2 ? JSON.parse('{') : x));
    expect((await failure(failing.toArray())).cause).toMatchObject({ name: 'SyntaxError' });
    expect(await failing.take(2).toArray()).toEqual([0, 1]);
  });

  test('take gives the first elements, and stops reading unless something wants more', async () => {
    const seen: number[] = [];
    const rows = Pipeline.create(options).apply(
      CsvIO.read(file(`n\n${RANGE.join('\n')}\nbad`), { columns: { n: 'integer' } }),
    );
    const catching = ParDo.of(({ n }: { n: number }, c) => {
      try {
        c.output(seen.push(n) && n);
      } catch {
        seen.push(-1);
      }
    });
    expect([await rows.apply(catching).take(3).toArray(), seen]).toEqual([
      [0, 1, 2],
      [0, 1, 2],
    ]);
    expect(await rows.take(0).toArray()).toEqual([]);
    expect(await rows.take(200).apply(Count.globally()).toArray()).toEqual([200]);
    expect(
      (await rows.pipeline.collect(rows.take(1), rows.take(4))).map((all) => all.length),
    ).toEqual([1, 4]);
    expect(
      await failure(rows.pipeline.collect(rows.take(1), rows.apply(Count.globally()))),
    ).toMatchObject({ code: 'BAD_ROW' });
    const endless = from([1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13]).flatMap(function* (x) {
      for (;;) yield x;
    });
    expect(await endless.take(2).toArray()).toEqual([1, 1]);
  });

  test('Sort is stable, puts null and NaN last, and its order reaches a sink', async () => {
    const rows = [2, null, 10, NaN, 2, -1].map((n, id) => ({ n, id }));
    const ids = async (descending: boolean) =>
      (
        await run(
          rows,
          Sort.by((row: any) => row.n, { descending }),
        )
      ).map(({ id }) => id);
    expect([await ids(false), await ids(true)]).toEqual([
      [5, 0, 4, 2, 1, 3],
      [2, 0, 4, 5, 1, 3],
    ]);
    const path = join(folder(), 'out');
    const words = from(['b', 'B', 'a']);
    words.apply(Sort.by((word) => word)).apply(TextIO.write(path, { singleFile: true }));
    await words.pipeline.run();
    expect(readFileSync(path, 'utf8')).toBe('B\na\nb\n');
    expect(
      (
        await failure(
          run(
            [1, 'a'],
            Sort.by((x: any) => x),
          ),
        )
      ).message,
    ).toContain('have no order');
  });

  test('Distinct and Latest work by window', async () => {
    expect(await run([1, '1', { a: 1 }, 1, { a: 1 }], Distinct.create())).toEqual([
      1,
      '1',
      { a: 1 },
    ]);
    const timed = from([7, 3, 12, 9, 4]).apply(WithTimestamps.of((t) => t));
    expect(await timed.apply(Latest.globally()).toArray()).toEqual([12]);
    const windowed = timed.apply(Window.into(FixedWindows.of(10)));
    expect(await inWindows(windowed.map((t) => t % 2).apply(Distinct.create()))).toEqual([
      '[0,10) 1',
      '[0,10) 0',
      '[10,20) 0',
    ]);
    expect(await inWindows(windowed.apply(Latest.globally().withoutDefaults()))).toEqual([
      '[0,10) 9',
      '[10,20) 12',
    ]);
    expect(
      await inWindows(windowed.apply(WithKeys.of((t) => t % 2)).apply(Latest.perKey())),
    ).toEqual(['[0,10) 1=9', '[0,10) 0=4', '[10,20) 0=12']);
  });

  test('CoGroupByKey and joins, in which null keys match', async () => {
    const left = from<KV<string | null, number>>([
      KV.of('a', 1),
      KV.of('a', 2),
      KV.of('l', 3),
      KV.of(null, 4),
    ]);
    const right = left.pipeline.apply(
      Create.of<KV<string | null, string>>(
        KV.of('a', 'x'),
        KV.of('r', 'y'),
        KV.of(null, 'z'),
        KV.of('a', 'w'),
      ),
    );
    expect(
      sortedByKey(await left.pipeline.apply(CoGroupByKey.of({ left, right })).toArray()),
    ).toEqual([
      KV.of('a', { left: [1, 2], right: ['x', 'w'] }),
      KV.of('l', { left: [3], right: [] }),
      KV.of(null, { left: [4], right: ['z'] }),
      KV.of('r', { left: [], right: ['y'] }),
    ]);
    const joined = async (kind: keyof typeof Join) =>
      (await left.apply<any>(Join[kind](right)).toArray())
        .map(({ value: [a, b] }) => `${a}${b}`)
        .sort()
        .join(' ');
    expect(await joined('inner')).toBe('1w 1x 2w 2x 4z');
    expect(await joined('left')).toBe('1w 1x 2w 2x 3null 4z');
    expect(await joined('right')).toBe('1w 1x 2w 2x 4z nully');
    expect(await joined('full')).toBe('1w 1x 2w 2x 3null 4z nully');
    expect(await left.apply(Join.inner(left)).toArray()).toHaveLength(6);
  });

  test('stddev, countDistinct and quantiles', async () => {
    const summary = Aggregate.globally({
      spread: Aggregate.stddev((x: any) => x),
      distinct: Aggregate.countDistinct((x: any) => x),
      quartiles: Aggregate.approximateQuantiles((x: any) => x),
    });
    // Far from zero, where the one-pass formula in floating point fails.
    const [far] = await run(
      [4, 7, null, 13, 16, 10, 10].map((x) => x && x + 1e12),
      summary,
    );
    expect(far).toEqual({
      spread: Math.sqrt(18),
      distinct: 5,
      quartiles: [4, 7, 10, 13, 16].map((x) => x + 1e12),
    });
    expect(await run([], summary)).toEqual([{ spread: NaN, distinct: 0, quartiles: [] }]);
  });

  test('PAssert checks a collection in any run that needs it, and in no other', async () => {
    const checked = (assert: (that: any) => unknown) => {
      const source = from([{ n: [1] }, { n: [2] }, { n: [2] }]).apply(
        Window.into(FixedWindows.of(10)),
      );
      assert(PAssert.that(source));
      return source;
    };
    const passing = checked((that) =>
      that
        .containsInAnyOrder([{ n: [2] }, { n: [1] }, { n: [2] }])
        .satisfies((all) => all.length === 3),
    );
    expect(await passing.toArray()).toHaveLength(3);
    const failing = checked((that) =>
      that.containsInAnyOrder([{ n: [1] }, { n: [2] }, { n: [3] }]),
    );
    for (const attempt of [() => failing.pipeline.run(), () => failing.map(() => 0).toArray()]) {
      expect(await failure(attempt())).toMatchObject({
        code: 'ASSERTION_FAILED',
        message: expect.stringContaining(
          'lacks 1 element, [ { n: [ 3 ] } ], and has 1 unexpected element, [ { n: [ 2 ] } ]',
        ),
      });
    }
    expect(await failing.pipeline.apply(Create.of(1)).toArray()).toEqual([1]);
    expect(await failure(checked((that) => that.empty()).toArray())).toMatchObject({
      code: 'ASSERTION_FAILED',
    });
    expect(await failure(checked((that) => that.satisfies(() => false)).toArray())).toMatchObject({
      code: 'ASSERTION_FAILED',
    });
    const none = failing.pipeline.apply(Flatten.of());
    PAssert.that(none)
      .empty()
      .containsInAnyOrder([1 as never]);
    expect((await failure(none.toArray())).message).toContain('lacks 1 element');
  });
});

test('a sample is uniform', async () => {
  const hits = RANGE.slice(0, 10).map(() => 0);
  for (let seed = 0; seed < 1000; seed++) {
    const [sample] = await Pipeline.create(DIRECT)
      .apply(Create.from(RANGE.slice(0, 10)))
      .apply(Sample.fixedSizeGlobally(3, { seed }))
      .toArray();
    for (const x of sample!) hits[x]!++;
  }
  // 300 each, give or take four standard deviations.
  for (const count of hits) expect(Math.abs(count - 300)).toBeLessThan(58);
});

test('quantiles of many values are close, and the same however the input is cut', async () => {
  const values = Array.from({ length: 50_001 }, (_, i) => (i * 7919) % 50_001);
  const quartiles = async (options: object) =>
    (
      await Pipeline.create(options)
        .apply(Create.from(values))
        .apply(Aggregate.globally({ q: Aggregate.approximateQuantiles((x) => x, 5) }))
        .toArray()
    )[0]!.q;
  const expected = await quartiles(DIRECT);
  expected.forEach((value, i) => expect(Math.abs(value - i * 12_500)).toBeLessThan(50));
  expect(await quartiles({ workers: 2, partitionBytes: 70_000 })).toEqual(expected);
});
