// Pipelines whose keys are spread over several reducers.

import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import {
  Aggregate,
  CoGroupByKey,
  Combine,
  Count,
  Create,
  CsvIO,
  Distinct,
  DoFn,
  FixedWindows,
  GroupByKey,
  GroupIntoBatches,
  Join,
  Latest,
  Metrics,
  ParDo,
  Pipeline,
  Sample,
  Sessions,
  SlidingWindows,
  Sort,
  State,
  Sum,
  Timer,
  Top,
  TupleTag,
  View,
  Window,
  WithKeys,
  WithTimestamps,
} from '../../src/index.js';
import { ROOT, TRIPS, failure, file, folder } from '../support/index.js';
import { SPREAD, agrees, range } from './support.js';

const columns = {
  PULocationID: 'integer',
  total_amount: 'number',
  tpep_pickup_datetime: 'timestamp',
} as const;
const trips = (pipeline: Pipeline) => pipeline.apply(CsvIO.read(TRIPS, { columns }));
const fares = (pipeline: Pipeline) =>
  trips(pipeline).map((trip) => ({ key: trip.PULocationID, value: trip.total_amount }));
const inWindow = () =>
  ParDo.of((element: unknown, c) => c.output([c.window, c.timestamp, c.pane, element]));

describe('on Spark', () => {
  test('combines run in the kernels before the shuffle, and a key keeps the order of its values', async () => {
    const { result } = await agrees((pipeline) => {
      const pairs = fares(pipeline);
      return [
        pairs.apply('Sum', Sum.perKey()),
        pairs.apply(GroupByKey.create()).map(({ key, value }) => [key, ...value]),
        pairs.apply(Top.largestPerKey(2)),
      ];
    });
    expect(result.plan.steps.find(({ name }) => name === 'Sum')).toMatchObject({
      backend: 'wasm',
      rowsInJs: 0,
    });
    expect(String(result.plan)).toMatch(/from GroupByKey .*3 partitions/);
  });

  test('joins, statistics, samples and sorts', async () => {
    await agrees((pipeline) => {
      const pairs = fares(pipeline);
      const names = pipeline.apply(
        Create.from(range(150).map((key) => ({ key, value: `zone ${key}` }))),
      );
      const spread = {
        deviation: Aggregate.stddev((pair: any) => pair.value),
        kinds: Aggregate.countDistinct((pair: any) => pair.value),
      };
      return [
        pairs.apply(Join.full(names)),
        pipeline.apply(CoGroupByKey.of({ pairs, names })),
        pairs.apply(Aggregate.by((pair) => [pair.key % 5, { odd: pair.key % 2 }], spread)),
        pairs.apply(Sample.fixedSizePerKey(2, { seed: 7 })),
        pairs
          .map(({ key }) => key)
          .apply(Distinct.create())
          .apply(Sort.by((key) => -key))
          .take(5),
      ];
    });
  });

  test('a sort is shared among tasks, and is stable', async () => {
    const sorted = (options: object) =>
      trips(Pipeline.create(options))
        .apply(Sort.by((trip) => trip.PULocationID, { descending: true }))
        .toArrayWithResult();
    const { elements, result } = await sorted(SPREAD);
    expect(elements).toEqual((await sorted({ runner: 'direct' })).elements);
    expect(String(result.plan)).toMatch(/from Sort\/Sort .*, [2-9] partitions/);
  });

  test('windows, sessions, state and timers', async () => {
    class Gaps extends DoFn<any, unknown> {
      readonly seen = State.bag<number>();
      readonly end = Timer.eventTime();
      process({ value }, c) {
        c.state(this.seen).add(value.total_amount);
        c.timer(this.end).set(c.window.end - 1);
      }
      override onTimer(c) {
        c.output([c.key, c.window.start, c.state(this.seen).read()]);
      }
    }
    const hour = 3_600_000;
    await agrees((pipeline) => {
      const timed = trips(pipeline).apply(WithTimestamps.of((trip) => trip.tpep_pickup_datetime));
      const keyed = timed.apply(WithKeys.of((trip) => trip.PULocationID % 7));
      const daily = keyed.apply(Window.into(FixedWindows.of(24 * hour)));
      const sessions = timed.apply(Window.into(Sessions.withGapDuration(hour)));
      return [
        keyed
          .apply(Window.into(SlidingWindows.of(48 * hour).every(24 * hour)))
          .apply(Count.perKey())
          .apply(inWindow()),
        sessions
          .apply(
            Aggregate.by((trip) => trip.PULocationID % 7, {
              fares: Aggregate.sum((trip) => trip.total_amount),
            }),
          )
          .apply(inWindow()),
        daily.apply(ParDo.of(new Gaps())),
        daily.apply(GroupIntoBatches.ofSize(3)),
        daily.apply(Latest.perKey()),
      ];
    });
  });

  test('side inputs, tagged outputs, options and metrics', async () => {
    const dear = new TupleTag<number>('dear');
    const { result } = await agrees(
      (pipeline) => {
        const pairs = fares(pipeline);
        const totals = pairs.apply(Sum.perKey()).apply(View.asMap());
        const none = pipeline
          .apply(Create.of<number>())
          .apply(View.asSingleton().withDefaultValue(2));
        const shares = ParDo.of(({ key, value }: any, c: any) => {
          Metrics.counter('rows').inc();
          if (value > c.options.limit) c.outputTo(dear, value * c.sideInput(none));
          else c.output(value / c.sideInput(totals).get(key));
        });
        const outputs = pairs.apply(
          'Shares',
          shares.withSideInputs(totals, none).withOutputTags(dear),
        );
        return [outputs.main, outputs.get(dear).apply(Sum.globally())];
      },
      { ...SPREAD, limit: 30 },
    );
    const shares = result.plan.steps.find(({ name }) => name === 'Shares')!;
    expect([shares.backend, result.metrics.counter('rows')]).toEqual(['js-worker', shares.rowsIn]);
  });

  test('classes, captured objects and coders survive a shuffle', async () => {
    class Point {
      constructor(readonly x: number) {}
      twice() {
        return this.x * 2;
      }
    }
    class Local {
      constructor(readonly n: number) {}
      get next() {
        return this.n + 1;
      }
    }
    class Hidden {
      #n: number;
      constructor(n: number) {
        this.#n = n;
      }
      get n() {
        return this.#n;
      }
    }
    const kinds = [{ name: 'even' }, { name: 'odd' }];
    const regrouped = (values: any) =>
      values
        .apply(WithKeys.of(1))
        .apply(GroupByKey.create())
        .flatMap(({ value }) => value);
    const coder = { encode: (hidden: Hidden) => hidden.n, decode: (n: number) => new Hidden(n) };
    const { elements } = await agrees((pipeline) => {
      const numbers = pipeline.apply(Create.from(range(9)));
      const points = regrouped(numbers.map((n) => new Point(n)));
      return [
        points,
        points.map((point) => point.twice()),
        regrouped(numbers.map((n) => kinds[n % 2])).filter((kind) => kind === kinds[1]),
        pipeline.apply(Create.of(kinds[0], { name: 'even' })).map((kind) => kinds.includes(kind)),
        pipeline.apply(Create.of(new Local(1))).map((local) => local.next),
        numbers
          .map((n) => new Hidden(n))
          .withCoder(coder)
          .apply(Combine.globally((a: Hidden, b: Hidden) => new Hidden(a.n + b.n)))
          .map(({ n }) => n),
      ];
    });
    expect(elements[2]![0]).toBe(kinds[1]);

    const hidden = Pipeline.create(SPREAD)
      .apply(Create.of(1))
      .map((n) => new Hidden(n));
    expect(await failure(hidden.toArray())).toMatchObject({
      code: 'INVALID_ELEMENT',
      step: 'Map',
      message: expect.stringContaining('withCoder'),
    });
  });

  test('a task spills, and sends a large table in several parts', async () => {
    const input = file(`n\n${range(150_000).join('\n')}\n`);
    const { result } = await agrees(
      (pipeline) => {
        const numbers = pipeline
          .apply(CsvIO.read(input, { columns: { n: 'integer' } }))
          .map(({ n }) => n);
        const ordered = ({ key, value }) => [
          key,
          value.length,
          [...value].every((n, i) => n === 2 * i + key),
        ];
        return [
          numbers
            .map((n) => `k${n % 60_000}`)
            .apply(Count.perElement())
            .map(({ value }) => value)
            .apply(Count.perElement()),
          numbers
            .apply(WithKeys.of((n) => n % 2))
            .apply(GroupByKey.create())
            .map(ordered),
        ];
      },
      { ...SPREAD, memoryLimit: '1MB' },
    );
    expect(result.spilledBytes).toBeGreaterThan(0);
  });

  test('a result that is too large for one fetch comes whole and in order', async () => {
    let count = 0;
    const texts = Pipeline.create(SPREAD)
      .apply(Create.from(range(1600)))
      .map((n) => String(n).padEnd(100_000));
    for await (const text of texts) expect([Number(text), text.length]).toEqual([count++, 100_000]);
    expect(count).toBe(1600);
  });

  test('compiled code travels', async () => {
    const steps = (n: number) => {
      let count = 0;
      for (; n > 1; count++) n = n % 2 ? 3 * n + 1 : n / 2;
      return count;
    };
    const { result } = await agrees(
      (pipeline) => [pipeline.apply(Create.from(range(500))).map(steps)],
      { ...SPREAD, compile: 'always' },
    );
    expect(result.plan.steps[1]).toMatchObject({ backend: 'wasm-compiled', rowsInJs: 0 });
  });

  test("a DoFn's module comes with its imports, its packages and its data", async () => {
    const project = folder();
    const store = join(project, 'store/shout');
    for (const path of [store, join(project, 'node_modules')]) mkdirSync(path, { recursive: true });
    symlinkSync(store, join(project, 'node_modules/shout'));
    symlinkSync(ROOT, join(project, 'node_modules/beamfuse'));
    file('{ "name": "shout" }', 'package.json', store);
    file('module.exports = (text) => text.toUpperCase();', 'index.js', store);
    file('mark', 'word.txt', project);
    file(
      "import { readFileSync } from 'node:fs'; export const place = import.meta.url, word = readFileSync(new URL('./word.txt', import.meta.url), 'utf8');",
      'word.mjs',
      project,
    );
    const module = file(
      `import shout from 'shout'; import { Metrics } from 'beamfuse'; import { place, word } from '${project}/word.mjs';
      export default (n: number, c) => { console.log('noise'); Metrics.counter('calls').inc(); c.output([shout(word) + n, place]); };`,
      'fn.mts',
      project,
    );
    const { elements, result } = await Pipeline.create(SPREAD)
      .apply(Create.of(1, 2))
      .apply(ParDo.fromModule<number, string[]>(module))
      .toArrayWithResult();
    expect([elements.map(([text]) => text), result.metrics.counter('calls')]).toEqual([
      ['MARK1', 'MARK2'],
      2,
    ]);
    expect(elements[0]![1]).toMatch(/\/beamfuse-[\da-f]{16}\//);
  });

  test('a task that changes what it captures fails the run', async () => {
    const seen = { count: 0 };
    const counting = Pipeline.create(SPREAD)
      .apply(Create.of(1, 2))
      .map(() => [seen])
      .map(([counter]) => ++counter!.count);
    expect(await failure(counting.toArray())).toMatchObject({
      code: 'INVALID_PIPELINE',
      message: expect.stringContaining('changed `seen`'),
    });
  });

  test("dates are in the driver's time zone", async () => {
    const before = process.env.TZ;
    process.env.TZ = 'Asia/Kolkata';
    try {
      expect(
        await Pipeline.create(SPREAD)
          .apply(Create.of(0))
          .map((time) => new Date(time).getHours())
          .toArray(),
      ).toEqual([5]);
    } finally {
      if (before === undefined) delete process.env.TZ;
      else process.env.TZ = before;
    }
  });
});
