import { expect, test } from 'vitest';
import {
  AfterPane,
  Aggregate,
  Count,
  Create,
  CsvIO,
  FixedWindows,
  GlobalWindows,
  GroupByKey,
  MAX_TIMESTAMP,
  MIN_TIMESTAMP,
  ParDo,
  Pipeline,
  Repeatedly,
  Sessions,
  SlidingWindows,
  Sum,
  View,
  Window,
  WithKeys,
  WithTimestamps,
  type ProcessContext,
} from '../../src/index.js';
import { DIRECT, TRIPS, backends, failure, onEveryRunner } from '../support/index.js';
import { inWindows, panes } from '../support/time.js';

onEveryRunner((options) => {
  const at = (...times: number[]) =>
    Pipeline.create(options)
      .apply(Create.from(times))
      .apply(WithTimestamps.of((time) => time));
  const grouped = (collection: any) =>
    collection.apply(WithKeys.of('k')).apply(GroupByKey.create());
  const context = (collection: any) =>
    collection
      .apply(ParDo.of((_, c: ProcessContext<unknown>) => c.output([c.timestamp, c.window, c.pane])))
      .toArray();

  test('an element with no timestamp has the earliest Date, the global window and an unknown pane', async () => {
    expect(MIN_TIMESTAMP).toBe(-8.64e15);
    expect(await context(Pipeline.create(options).apply(Create.of(1)))).toEqual([
      [
        MIN_TIMESTAMP,
        { start: MIN_TIMESTAMP, end: MAX_TIMESTAMP },
        { timing: 'UNKNOWN', index: 0, isFirst: true, isLast: true },
      ],
    ]);
  });

  test('windows are half-open and use floored division', async () => {
    expect(
      await inWindows(at(-11, -10, -1, 0, 9, 10).apply(Window.into(FixedWindows.of(10)))),
    ).toEqual(['[-20,-10) -11', '[-10,0) -10', '[-10,0) -1', '[0,10) 0', '[0,10) 9', '[10,20) 10']);
    expect(
      await inWindows(at(2, 3).apply(Window.into(FixedWindows.of(10).withOffset(-7)))),
    ).toEqual(['[-7,3) 2', '[3,13) 3']);
  });

  test('process runs once per sliding window, and elements in gaps are dropped', async () => {
    const sliding = (size: number, period: number) =>
      Window.into(SlidingWindows.of(size).every(period));
    expect(await inWindows(at(-1).apply(sliding(10, 5)))).toEqual(['[-10,0) -1', '[-5,5) -1']);
    expect(await inWindows(at(0, 1).apply(sliding(7, 3)))).toEqual([
      '[-6,1) 0',
      '[-3,4) 0',
      '[0,7) 0',
      '[-3,4) 1',
      '[0,7) 1',
    ]);
    expect(await inWindows(at(0, 4, 5, 9, 10).apply(sliding(5, 10)))).toEqual([
      '[0,5) 0',
      '[0,5) 4',
      '[10,15) 10',
    ]);
    expect(await at(0, 1).apply(sliding(100, 1)).toArray()).toHaveLength(200);
    expect(
      await inWindows(
        at(1, 6, 7, 12, 13).apply(sliding(10, 5)).apply(Sum.globally().withoutDefaults()),
      ),
    ).toEqual(['[-5,5) 1', '[0,10) 14', '[5,15) 38', '[10,20) 25']);
  });

  test('sessions that only touch do not merge', async () => {
    const sessions = Window.into(Sessions.withGapDuration(10));
    expect(await inWindows(grouped(at(0, 10, 19).apply(sessions)))).toEqual([
      '[0,10) k=0',
      '[10,29) k=10,19',
    ]);
    expect(await inWindows(grouped(at(18, 40, 0, 1, 9, 19).apply(sessions)))).toEqual([
      '[0,29) k=18,0,1,9,19',
      '[40,50) k=40',
    ]);
  });

  test('sessions are per key, and merge only once', async () => {
    const counts = at(0, 2, 5, 30, 31)
      .apply(Window.into(Sessions.withGapDuration(10)))
      .map((t) => t % 2)
      .apply(Count.perElement());
    expect(await inWindows(counts)).toEqual([
      '[0,12) 0=2',
      '[5,15) 1=1',
      '[30,40) 0=1',
      '[31,41) 1=1',
    ]);
    expect(await inWindows(counts.apply(Count.globally().withoutDefaults()))).toEqual([
      '[0,12) 1',
      '[5,15) 1',
      '[30,40) 1',
      '[31,41) 1',
    ]);
  });

  test("a grouped element is at its window's end minus 1, in an on-time pane", async () => {
    const windowed = at(3, 4).apply(Window.into(FixedWindows.of(10)));
    const expected = [
      [9, { start: 0, end: 10 }, { timing: 'ON_TIME', index: 0, isFirst: true, isLast: true }],
    ];
    expect(await context(grouped(windowed))).toEqual(expected);
    expect(await context(windowed.apply(Count.globally().withoutDefaults()))).toEqual(expected);
  });

  test('bounded input gives one on-time pane, whatever the trigger', async () => {
    for (const windows of [
      FixedWindows.of(10),
      Sessions.withGapDuration(10),
      new GlobalWindows(),
    ]) {
      const eager = Window.into(windows).triggering(
        Repeatedly.forever(AfterPane.elementCountAtLeast(1)),
      );
      expect(await panes(grouped(at(1, 2, 3).apply(eager))).toArray()).toEqual([
        'ON_TIME 0 1,2,3 last',
      ]);
    }
  });

  test('a timestamp that one branch sets does not reach another, even across an await', async () => {
    const source = at(1, 2, 3, 4, 5, 6);
    const times = (collection: any) =>
      collection.apply(ParDo.of((_, c: ProcessContext<number>) => c.output(c.timestamp)));
    const shift = ParDo.of((t: number, c: ProcessContext<number>) => {
      c.outputWithTimestamp(t, new Date(t * 10));
      c.output(t);
    });
    const [shifted, plain] = await source.pipeline.collect(
      times(source.apply(shift).map(async (t) => t)),
      times(source),
    );
    expect([shifted, plain]).toEqual([
      [10, 1, 20, 2, 30, 3, 40, 4, 50, 5, 60, 6],
      [1, 2, 3, 4, 5, 6],
    ]);
  });

  test('Create.timestamped takes numbers and Dates', async () => {
    const source = Pipeline.create(options).apply(
      Create.timestamped([
        { value: 'a', timestamp: 5 },
        { value: 'b', timestamp: new Date(15) },
      ]),
    );
    expect(await inWindows(source.apply(Window.into(FixedWindows.of(10))))).toEqual([
      '[0,10) a',
      '[10,20) b',
    ]);
  });

  test.each([NaN, Infinity, 9e15])('%d is no timestamp', async (time) => {
    expect(await failure(at(1, time).toArray())).toMatchObject({
      code: 'INVALID_ELEMENT',
      step: 'WithTimestamps',
    });
  });

  test('a main window reads the side window that holds its last instant', async () => {
    const source = at(1, 7, 12, 17, 25);
    const read = (windows: any) => {
      const side = source
        .filter((t) => t < 20)
        .apply(Window.into(windows))
        .apply(View.asList());
      const lookUp = ParDo.of((_, c: ProcessContext<string>) =>
        c.output(c.sideInput(side).join('+')),
      ).withSideInputs(side);
      return source
        .apply(Window.into(FixedWindows.of(10)))
        .apply(lookUp)
        .toArray();
    };
    expect(await read(FixedWindows.of(5))).toEqual(['7', '7', '17', '17', '']);
    expect(await read(SlidingWindows.of(20).every(10))).toEqual([
      '1+7',
      '1+7',
      '1+7+12+17',
      '1+7+12+17',
      '12+17',
    ]);
    expect(new Set(await read(new GlobalWindows()))).toEqual(new Set(['1+7+12+17']));
  });

  test.each([
    ['numbers', (t) => t.PULocationID % 3],
    ['strings', (t) => t.store_and_fwd_flag],
    ['null', () => null],
  ])('a numeric combine by %s in fixed windows stays in WebAssembly', async (_, key: any) => {
    const columns = {
      tpep_pickup_datetime: 'timestamp',
      total_amount: 'number',
      PULocationID: 'integer',
      store_and_fwd_flag: 'string',
    } as const;
    const job = (settings: object) =>
      Pipeline.create(settings)
        .apply(CsvIO.read(TRIPS, { columns }))
        .apply(WithTimestamps.of((t) => t.tpep_pickup_datetime))
        .apply(Window.into(FixedWindows.of(86_400_000)))
        .apply(Aggregate.by(key, { sum: Aggregate.sum((t) => t.total_amount) }));
    const sums = (settings: object) =>
      inWindows(job(settings).map(({ key: k, value }) => ({ key: String(k), value: value.sum })));
    const expected = await sums(DIRECT);
    expect(expected.length).toBeGreaterThan(29);
    expect((await sums(options)).sort()).toEqual(expected.sort());
    const plan = await job(options).explain({ analyze: true });
    expect(new Set(backends(plan))).toEqual(
      new Set([options.runner === 'direct' ? 'js-main' : 'wasm']),
    );
    expect(plan.steps.filter(({ rowsInJs }) => rowsInJs)).toEqual([]);
  });
});
