import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import {
  Count,
  Create,
  DoFn,
  FixedWindows,
  KV,
  Mean,
  Metrics,
  ParDo,
  Pipeline,
  Sum,
  TextIO,
  TupleTag,
  View,
  Window,
  WithTimestamps,
  type OutputContext,
  type ProcessContext,
  type Progress,
} from '../../src/index.js';
import { DIRECT, PROSE, failure, inOneProcess, onEveryRunner } from '../support/index.js';
import { inWindows } from '../support/time.js';

const RANGE = Array.from({ length: 20 }, (_, i) => i);

onEveryRunner((options) => {
  const numbers = (settings = {}) =>
    Pipeline.create({ ...options, ...settings }).apply(Create.from(RANGE));
  const reading = (main: any, view: any, read: any = (content: any) => content): Promise<any[]> =>
    main
      .apply(ParDo.of((x, c) => c.output(read(c.sideInput(view), x))).withSideInputs(view))
      .toArray();

  test('tagged outputs', async () => {
    const [big, unused] = [new TupleTag<string>('big'), new TupleTag<string>('unused')];
    const split = (x: number, c: ProcessContext<number>) =>
      x < 18 ? c.output(x) : c.outputTo(big, `${x}!`);
    const outputs = numbers().apply(ParDo.of(split).withOutputTags(big, unused));
    const { pipeline } = outputs.main;
    expect(await pipeline.collect(outputs.main, outputs.get(big), outputs.get(unused))).toEqual([
      RANGE.slice(0, 18),
      ['18!', '19!'],
      [],
    ]);
    expect(await outputs.main.apply(Count.globally()).toArray()).toEqual([18]);
    expect(() => outputs.get(new TupleTag('other'))).toThrow('withOutputTags');
    expect((await failure(numbers().apply(ParDo.of(split)).toArray())).message).toContain(
      'withOutputTags',
    );
  });

  test('each kind of view', async () => {
    const main = numbers().take(1);
    const pairs = main.pipeline.apply(Create.of(KV.of([1], 'a'), KV.of([2], 'b'), KV.of([1], 'c')));
    expect(await reading(main, pairs.map(({ value }) => value).apply(View.asList()))).toEqual([
      ['a', 'b', 'c'],
    ]);
    expect(
      await reading(main, pairs.apply(View.asMultimap()), (map) => [
        map.get([1]),
        map.has([3]),
        map.size,
      ]),
    ).toEqual([[['a', 'c'], false, 2]]);
    expect(
      await reading(main, pairs.take(2).apply(View.asMap()), (map) => [
        map.get([2]),
        map instanceof Map,
      ]),
    ).toEqual([['b', true]]);
    expect(await reading(main, pairs.apply(Count.globally()).apply(View.asSingleton()))).toEqual([
      3,
    ]);
    expect(await reading(main, main.take(0).apply(View.asSingleton().withDefaultValue(7)))).toEqual(
      [7],
    );

    expect((await failure(reading(main, pairs.apply(View.asSingleton())))).message).toContain(
      'second element',
    );
    expect(
      (await failure(reading(main, pairs.take(0).apply(View.asSingleton())))).message,
    ).toContain('is empty');
    expect((await failure(reading(main, pairs.apply(View.asMap())))).message).toContain(
      'asMultimap',
    );
    const undeclared = pairs.apply(View.asList());
    expect(
      (await failure(main.apply(ParDo.of((_, c) => void c.sideInput(undeclared))).toArray()))
        .message,
    ).toContain('withSideInputs');
  });

  inOneProcess(options)(
    'a side input may come from the main input itself, which is still read once',
    async () => {
      let calls = 0;
      const source = numbers().map((x) => (calls++, x));
      const centred = await reading(
        source,
        source.apply(Mean.globally()).apply(View.asSingleton()),
        (mean, x) => x - mean,
      );
      expect([centred, calls]).toEqual([RANGE.map((x) => x - 9.5), 20]);
    },
  );

  test("two sources may each be the other's side input", async () => {
    const a = numbers();
    const b = a.pipeline.apply(Create.of(100));
    const add = (main: any, side: any) => {
      const total = side.apply(Sum.globally()).apply(View.asSingleton());
      return main.apply(
        ParDo.of((x: number, c) => c.output(x + c.sideInput<number>(total))).withSideInputs(total),
      );
    };
    expect(await a.pipeline.collect(add(a, b), add(b, a))).toEqual([
      RANGE.map((x) => x + 100),
      [290],
    ]);
  });

  test("c.options has the program's options", async () => {
    const greeted = numbers({ greeting: 'hi' }).apply(
      ParDo.of((_, c) => c.output(c.options.greeting)),
    );
    expect(await greeted.toArray()).toEqual(RANGE.map(() => 'hi'));
  });

  test('metrics belong to one run, even with several at once and across awaits', async () => {
    const evens = Metrics.counter('evens');
    const measured = (step: number) =>
      numbers().map(async (x) => {
        await setTimeout(0);
        if (x % 2 === 0) evens.inc(step);
        Metrics.distribution('x').update(x);
        Metrics.gauge('last').set(x);
      });
    evens.inc();
    const runs = await Promise.all([1, 5].map((step) => measured(step).toArrayWithResult()));
    expect(runs.map(({ result }) => result.metrics.counter('evens'))).toEqual([10, 50]);
    const { metrics } = runs[0]!.result;
    expect(metrics.distribution('x')).toEqual({ count: 20, sum: 190, min: 0, max: 19, mean: 9.5 });
    expect([metrics.gauge('last'), metrics.gauge('other'), metrics.counter('other')]).toEqual([
      19,
      undefined,
      0,
    ]);
  });

  test('under windows, finishBundle must give a timestamp', async () => {
    class Closing extends DoFn<number, string> {
      override readonly windowType = 'interval';
      process() {}
      override finishBundle(c: OutputContext<string>) {
        c.outputWithTimestamp('done', 25);
        if (c.options.careless) c.output('where?');
      }
    }
    const job = (careless: boolean) =>
      inWindows(
        numbers({ careless })
          .apply(WithTimestamps.of((x) => x))
          .apply(Window.into(FixedWindows.of(10)))
          .apply(ParDo.of(new Closing())),
      );
    expect(await job(false)).toEqual(['[20,30) done']);
    expect((await failure(job(true))).message).toContain('outputWithTimestamp');
  });

  test('one DoFn with a buffer serves two steps, and two runs at once', async () => {
    class Buffering extends DoFn<number, number> {
      buffer: number[] = [];
      async process(x: number) {
        this.buffer.push(x);
      }
      override finishBundle() {
        return this.buffer.splice(0);
      }
    }
    const buffering = ParDo.of(new Buffering());
    const source = numbers();
    const [low, high] = [source.filter((x) => x < 2), source.filter((x) => x > 17)].map((part) =>
      part.apply(buffering),
    );
    const expected = [
      [0, 1],
      [18, 19],
    ];
    expect(await source.pipeline.collect(low!, high!)).toEqual(expected);
    expect(await Promise.all([low!.toArray(), high!.toArray()])).toEqual(expected);

    class Secretive extends Buffering {
      #calls = 0;
      override setup() {
        this.#calls = this.#calls + 1;
      }
    }
    const secretive = ParDo.of(new Secretive());
    expect((await failure(source.apply(secretive).apply(secretive).toArray())).message).toContain(
      'an instance for each',
    );
    expect(await source.apply(secretive).toArray()).toEqual(RANGE);
  });

  test('progress rises to the whole input', async () => {
    const reports: Progress[] = [];
    await Pipeline.create({ ...options, onProgress: (progress) => reports.push(progress) })
      .apply(TextIO.read(PROSE))
      .toArray();
    expect(reports.length).toBeGreaterThan(1);
    expect(reports.at(-1)).toEqual({ bytesRead: 13_585, bytesTotal: 13_585, rows: 400 });
    expect(reports).toEqual(reports.toSorted((a, b) => a.bytesRead - b.bytesRead));
  });
});

test('checkMutations names the step that changed an element', async () => {
  const rows = (checkMutations = true) =>
    Pipeline.create({ ...DIRECT, checkMutations })
      .apply(Create.of(1, 2))
      .map((n) => ({ list: [n] }));
  const change = (input: any) =>
    input.filter(() => true).apply('Change', (kept) => kept.map(async (row) => row.list.push(0)));
  expect(await failure(change(rows()).toArray())).toMatchObject({
    code: 'ELEMENT_MUTATED',
    step: 'Change/Map',
  });
  expect(await change(rows(false)).toArray()).toEqual([2, 2]);

  const buffer: unknown[] = [];
  const reuse = rows().apply(
    'Reuse',
    ParDo.of((row, c) => c.output((buffer.push(row), buffer))),
  );
  expect(await failure(reuse.toArray())).toMatchObject({
    step: 'Reuse',
    message: expect.stringContaining('after emitting'),
  });
  expect(
    await rows()
      .map((row) => ({ ...row, more: 1 }))
      .apply(Count.globally())
      .toArray(),
  ).toEqual([2]);
});
