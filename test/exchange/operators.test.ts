// What runs on workers after an exchange, and that nothing shows it.

import { describe, expect, test } from 'vitest';
import {
  CoGroupByKey,
  Combine,
  Count,
  Create,
  CsvIO,
  Distinct,
  DoFn,
  FixedWindows,
  Flatten,
  GroupByKey,
  Join,
  Latest,
  ParDo,
  Pipeline,
  Sample,
  Sessions,
  Sort,
  State,
  Sum,
  Timer,
  Top,
  TupleTag,
  View,
  Window,
  WithTimestamps,
  type PipelineOptions,
} from '../../src/index.js';
import { DIRECT, failure, file, forced, program } from '../support/index.js';

const ROWS = 3000;
const CSV = file(
  `k,n\n${Array.from({ length: ROWS }, (_, n) => `${(n * 7) % 41},${n}\n`).join('')}`,
);
const SHARED = forced({ partitionBytes: 4096 });

type Build = (pairs: any, pipeline: Pipeline) => any;

function built(build: Build, options: PipelineOptions) {
  const pipeline = Pipeline.create(options);
  const rows = pipeline.apply(CsvIO.read(CSV, { columns: { k: 'integer', n: 'integer' } }));
  return build(
    rows.map((row) => ({ key: row.k, value: row.n })),
    pipeline,
  );
}

/** Gives the last step, having compared the elements with the direct runner's. */
async function compared(build: Build, { isOrdered = true, options = SHARED } = {}) {
  const { elements, result } = await built(build, options).toArrayWithResult();
  const shown = (all: unknown[]) =>
    isOrdered ? all : all.map((element) => JSON.stringify(element)).sort();
  expect(shown(elements)).toEqual(shown(await built(build, DIRECT).toArray()));
  expect(elements.length).toBeGreaterThan(0);
  return { steps: result.plan.steps, plan: result.plan.toString(), elements };
}

async function expectAllOnWorkers(build: Build, isOrdered = true) {
  const { steps, plan } = await compared(build, { isOrdered });
  expect(
    steps.filter(({ backend, name }) => backend === 'js-main' && !/Create|View/.test(name)),
    plan,
  ).toEqual([]);
  expect(plan.match(/Stage .*/g)!.at(-1)).toMatch(/ [1-9]\d* on workers/);
}

const shown = (element: unknown) => JSON.stringify(element);
const timed = (pairs: any, windows: any) =>
  pairs.apply(WithTimestamps.of((pair: any) => pair.value)).apply(Window.into(windows));

class RunningTotal extends DoFn<any, any> {
  total = State.value<number>();
  failsAt: number;
  constructor(failsAt = -1) {
    super();
    this.failsAt = failsAt;
  }
  process({ key, value }: any, c: any) {
    if (value >= this.failsAt && this.failsAt >= 0) throw new RangeError(`at ${value}`);
    c.state(this.total).write((c.state(this.total).read() ?? 0) + value);
    c.output({ key, value, total: c.state(this.total).read() });
  }
}

test.each<[string, Build]>([
  ['GroupByKey', (pairs) => pairs.apply(GroupByKey.create())],
  [
    'CoGroupByKey',
    (pairs, p) => p.apply(CoGroupByKey.of({ a: pairs, b: pairs.filter((x: any) => x.value < 9) })),
  ],
  [
    'a full join',
    (pairs) => pairs.apply(Join.full(pairs.map((x: any) => ({ key: x.value, value: x.key })))),
  ],
  ['Distinct', (pairs) => pairs.map((x: any) => [x.key, x.value % 3]).apply(Distinct.create())],
  ['Top', (pairs) => pairs.apply(Top.perKey(3, (a: any, b: any) => (a % 4) - (b % 4)))],
  ['Latest', (pairs) => pairs.apply(Latest.perKey())],
  ['a seeded Sample', (pairs) => pairs.apply(Sample.fixedSizePerKey(2, { seed: 5 }))],
  ['sessions', (pairs) => timed(pairs, Sessions.withGapDuration(30)).apply(Count.perKey())],
  ["a user's combine", (pairs) => pairs.apply(Combine.perKey((a: any, b: any) => Math.max(a, b)))],
])('%s is finished on workers, with the step after it', (_, build) =>
  expectAllOnWorkers((pairs, p) => build(pairs, p).map(shown), false),
);

test('the step after a combine in the kernels runs on workers', () =>
  expectAllOnWorkers((pairs) => pairs.apply(Sum.perKey()).map(shown), false));

test.each<[string, any]>([
  ['many keys', (pair: any) => `${pair.value}`],
  ['two keys, which fill several ranges each', (pair: any) => pair.value % 2],
  ['arrays with nulls', (pair: any) => [pair.key % 5 || null, -pair.key]],
])('a Sort by %s is stable on workers', (_, key) =>
  expectAllOnWorkers((pairs) => pairs.apply(Sort.by(key)).map(shown)),
);

test('a Sort refuses keys of mixed kinds, however far apart they are', async () => {
  const sorted = built(
    (pairs) => pairs.apply(Sort.by((x: any) => (x.value === 1777 ? 'a' : x.value))),
    SHARED,
  );
  expect((await failure(sorted.toArray())).message).toContain('have no order');
});

test('windows still come earliest first', async () => {
  const ends: Build = (pairs) =>
    timed(pairs, FixedWindows.of(100))
      .apply(GroupByKey.create())
      .apply(ParDo.of((_: unknown, c: any) => [c.window.end]));
  await expectAllOnWorkers(ends);
});

test('instances keep their class through an exchange, on workers', async () => {
  class Fare {
    cents: number;
    constructor(cents: number) {
      this.cents = cents;
    }
    doubled() {
      return this.cents * 2;
    }
  }
  const doubled: Build = (pairs) =>
    pairs
      .map((x: any) => ({ key: x.key, value: new Fare(x.value) }))
      .apply(GroupByKey.create())
      .map((group: any) => [...group.value].map((fare) => fare.doubled()));
  await expectAllOnWorkers(doubled, false);
});

test('a group that the main thread feeds is finished on workers once it is large', async () => {
  function* pairs() {
    for (let value = 0; value < 120_000; value++) yield { key: value % 1000, value };
  }
  const sums = Pipeline.create({ workers: 2 })
    .apply(Create.from(pairs()))
    .apply(GroupByKey.create())
    .map(({ key, value }) => [...value].every((n, i) => n === key + i * 1000) && [...value].length);
  const { elements, result } = await sums.toArrayWithResult();
  expect(elements).toEqual(Array(1000).fill(120));
  expect(result.plan.toString()).toMatch(/ [1-9]\d* on workers/);
});

test('a group whose exchange opens in the middle of a stage loses no value', async () => {
  const grown: Build = (pairs) =>
    pairs
      .flatMap((x: any) =>
        Array.from({ length: 30 }, (_, i) => ({ key: x.key + i, value: x.value })),
      )
      .apply(GroupByKey.create())
      .map((group: any) => [group.key, [...group.value].join()])
      .take(1000);
  expect((await compared(grown, { isOrdered: false })).plan).toMatch(
    /GroupByKey \(.* [1-9]\d* on workers/,
  );
});

describe('a DoFn with state', () => {
  test('keeps input order across keys', () =>
    expectAllOnWorkers((pairs) => pairs.apply(ParDo.of(new RunningTotal())).map(shown)));

  test('fires timers after all elements and in time order, to each of its outputs', async () => {
    const late = new TupleTag<number>('late');
    class Alarm extends DoFn<any, number> {
      alarm = Timer.eventTime();
      process({ value }: any, c: any) {
        c.timer(this.alarm).set(ROWS - value);
        if (value % 2) c.output(value);
        else c.outputTo(late, -value);
      }
      override onTimer(c: any) {
        c.outputTo(late, c.fireTimestamp);
      }
    }
    await expectAllOnWorkers((pairs, p) => {
      const outputs = pairs.apply(ParDo.of(new Alarm()).withOutputTags(late));
      return p.apply(Flatten.of(outputs.main, outputs.get(late)));
    });
  });

  test.each([
    ['its own', 1500, 2500],
    ['that of an earlier step', 2500, 1500],
  ])(
    'reports the first error, %s, after exactly the effects before it',
    async (_, own, earlier) => {
      const seen: number[] = [];
      const failing: Build = (pairs) =>
        pairs
          .map((pair: any) => {
            if (pair.value >= earlier) throw new RangeError(`at ${pair.value}`);
            return pair;
          })
          .apply(ParDo.of(new RunningTotal(own)))
          .map((row: any) => seen.push(row.value));
      expect(String(await built(failing, SHARED).pipeline.explain())).toContain(
        'RunningTotal)/Exchange',
      );
      expect((await failure(built(failing, SHARED).toArray())).cause.message).toBe('at 1500');
      expect(seen).toEqual(Array.from({ length: 1500 }, (_, i) => i));
    },
  );

  test('stays beside an earlier step with effects', async () => {
    const traces = await Promise.all(
      [DIRECT, SHARED].map(async (options) => {
        const trace: number[] = [];
        const traced: Build = (pairs) =>
          pairs
            .map((x: any) => (trace.push(x.value), x))
            .apply(ParDo.of(new RunningTotal()))
            .map((x: any) => trace.push(-x.total));
        await built(traced, options).toArray();
        return trace;
      }),
    );
    expect(traces[1]).toEqual(traces[0]);
  });

  test('takes elements that cannot be copied, under any limit', async () => {
    class Call extends DoFn<any, any> {
      last = State.value<number>();
      process({ value }: any, c: any) {
        const [before, now] = [c.state(this.last).read() ?? 0, value.get()];
        c.state(this.last).write(now);
        c.output(() => now - before);
      }
    }
    const calls: Build = (pairs) =>
      pairs
        .flatMap((x: any) =>
          Array.from({ length: 12 }, (_, i) => ({ key: x.key, value: { get: () => x.value + i } })),
        )
        .apply(ParDo.of(new Call()))
        .map((get: any) => get());
    await compared(calls, { options: { ...SHARED, memoryLimit: '64KB' } });
  });
});

describe('a side input', () => {
  const rates = Array.from({ length: 40 }, (_, key) => ({ key, value: { rate: key / 8 } }));

  test('is read on workers beside a tag, and its objects come back as themselves', async () => {
    const unrated = new TupleTag<unknown>('unrated');
    const rated: Build = (pairs, p) => {
      const view = p.apply(Create.from(rates)).apply(View.asMap());
      const look = ({ key }: any, c: any) =>
        c.sideInput(view).has(key)
          ? c.output(c.sideInput(view).get(key))
          : c.outputTo(unrated, key);
      const outputs = pairs.apply(ParDo.of(look).withSideInputs(view).withOutputTags(unrated));
      return p.apply(Flatten.of(outputs.main, outputs.get(unrated)));
    };
    await expectAllOnWorkers(rated);
    expect((await built(rated, SHARED).toArray())[1]).toBe(rates[7]!.value);
  });

  test.each<[string, (list: any[]) => number]>([
    ['its list', (list) => list.push(0)],
    ['an element', (list) => ++list[0].count],
  ])('that a DoFn changes, in %s, is one for all elements', async (_, change) => {
    const changing: Build = (pairs, p) => {
      const view = p.apply(Create.of({ count: 0 })).apply(View.asList());
      return pairs.apply(
        ParDo.of((_pair: unknown, c: any) => [change(c.sideInput(view))]).withSideInputs(view),
      );
    };
    await compared(changing);
  });

  test('reaches a DoFn from a module, which may have state', async () => {
    const module = file(
      `import { State } from ${JSON.stringify(new URL('../../dist/index.js', import.meta.url).href)};
      export default class {
        total = State.value();
        constructor(view) { this.view = view; }
        process({ value }, c) {
          c.state(this.total).write((c.state(this.total).read() ?? 0) + value * c.sideInput(this.view));
          c.output(c.state(this.total).read());
        }
      }`,
      'total.mjs',
    );
    const { stdout, stderr } = await program(`
      const totals = async (options) => {
        const p = b.Pipeline.create(options);
        const view = p.apply(b.Create.of(3)).apply(b.View.asSingleton());
        return p.apply(b.CsvIO.read(${JSON.stringify(CSV)})).map((row) => ({ key: row.k, value: row.n }))
          .apply('Total', b.ParDo.fromModule(${JSON.stringify(module)}, 'default', view).withSideInputs(view)).toArrayWithResult();
      };
      const [shared, direct] = [await totals({ workers: 2, partitionBytes: 4096 }), await totals({ runner: 'direct' })];
      console.log(shared.elements.length, String(shared.elements) === String(direct.elements),
        shared.result.plan.steps.find(({ name }) => name === 'Total').backend);`);
    expect(stdout, stderr).toBe(`${ROWS} true js-worker\n`);
  });
});

describe('c.options', () => {
  const withOptions = (more: object) => ({ options: { ...SHARED, scale: { by: 3 }, ...more } });

  test('is copied to workers, beside an option that cannot be', async () => {
    const scaled: Build = (pairs) =>
      pairs.apply(ParDo.of((x: any, c: any) => [x.value * c.options.scale.by]));
    const { elements, result } = await built(
      scaled,
      withOptions({ client: new WeakMap() }).options,
    ).toArrayWithResult();
    expect(elements).toEqual(Array.from({ length: ROWS }, (_, n) => n * 3));
    expect(result.plan.steps.at(-1).backend).toBe('js-worker');
  });

  test('gives the original of one that cannot, even to a DoFn that catches errors', async () => {
    const ask = (_: unknown, c: any) => {
      try {
        return [typeof c.options.client];
      } catch {
        return ['caught'];
      }
    };
    const kinds = built(
      (pairs) => pairs.apply(ParDo.of(ask)),
      withOptions({ client: new WeakMap() }).options,
    );
    expect(new Set(await kinds.toArray())).toEqual(new Set(['object']));
  });
});
