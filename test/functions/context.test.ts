// Side inputs, tags, metrics, changed rows and the outer `this` in the kernels.

import { expect, test } from 'vitest';
import * as b from '../../src/index.js';
import {
  DIRECT,
  WASM_SETTINGS,
  backends,
  file,
  folder,
  forced,
  inWasm,
  sortedByKey,
} from '../support/index.js';

const {
  Count,
  Create,
  CsvIO,
  Flatten,
  Metrics,
  PTransform,
  ParDo,
  Partition,
  Pipeline,
  Sum,
  TupleTag,
  View,
} = b;

const ROWS = Array.from({ length: 300 }, (_, id) => ({ id, zone: id % 11, amount: id / 4 }));
const READ = CsvIO.read(
  file(['id,zone,amount', ...ROWS.map((row) => Object.values(row).join())].join('\n')),
  {
    columns: { id: 'integer', zone: 'integer', amount: 'number' },
  },
);

const [unknown, large] = [new TupleTag<number>('unknown'), new TupleTag<number>('large')];
const sizes = Metrics.distribution('sizes');

function enriched(options, count = 9) {
  const pipeline = Pipeline.create(options);
  const zones = pipeline
    .apply(
      Create.from(
        Array.from({ length: count }, (_, i) => ({
          key: i < 9 ? i : -i,
          value: { name: `z${i}`, rate: i / 2 },
        })),
      ),
    )
    .apply(View.asMap());
  const limit = pipeline.apply(Create.of(60)).apply(View.asSingleton());
  const weights = pipeline.apply(Create.of(2, 3)).apply(View.asList());
  const tagged = pipeline.apply('Rows', READ).apply(
    'Enrich',
    ParDo.of((row: any, c: any) => {
      const zone = c.sideInput(zones).get(row.zone);
      if (row.amount > c.sideInput(limit)) c.outputTo(large, -row.id);
      sizes.update(row.amount);
      if (!zone) return (Metrics.counter('unknown').inc(), c.outputTo(unknown, row.id));
      Metrics.counter('zones').dec(row.zone);
      c.output({
        key: zone.name,
        value: row.amount * zone.rate * c.sideInput(weights)[row.id % 2],
      });
      return c.outputTo(large, 0.5);
    })
      .withSideInputs(zones, limit, weights)
      .withOutputTags(unknown, large),
  );
  return { pipeline, tagged };
}

test.each([...WASM_SETTINGS, { compile: 'always', cacheDir: folder() } as any])(
  'side inputs, tags and metrics, with %j',
  async (options) => {
    const run = async (given) => {
      const { pipeline, tagged } = enriched(given);
      const all = pipeline.apply(
        Flatten.of<unknown>(tagged.get(unknown), tagged.main, tagged.get(large)),
      );
      const { elements, result } = await all.toArrayWithResult();
      const { metrics, plan } = result;
      const counts = plan.steps.map(({ rowsIn, rowsOut }) => [rowsIn, rowsOut]);
      return {
        plan,
        outcome: [
          elements,
          counts,
          metrics.counter('unknown'),
          metrics.counter('zones'),
          metrics.distribution('sizes'),
        ],
      };
    };
    const { plan, outcome } = await run(options);
    expect(outcome).toEqual((await run(DIRECT)).outcome);
    expect(plan.steps.find(({ name }) => name === 'Enrich')).toMatchObject({
      backend: expect.stringMatching(/^wasm/),
      rowsInJs: 0,
    });
  },
);

test('a large side input of records is read by the kernels, and not copied', async () => {
  const sums = (options) =>
    enriched(options, 20_000).tagged.main.apply(Sum.perKey()).toArrayWithResult();
  const { elements, result } = await sums(forced({ partitionBytes: 512 }));
  expect(sortedByKey(elements)).toEqual(sortedByKey((await sums(DIRECT)).elements));
  expect(result.plan.steps.at(-1)).toMatchObject({ backend: 'wasm', rowsInJs: 0 });
});

test('Partition', async () => {
  const [, odd] = Pipeline.create()
    .apply(READ)
    .apply(Partition.of(2, (row) => row.id % 2));
  expect(await inWasm(odd.apply(Count.globally()))).toEqual([150]);
});

test('a function may change a row that no other step can see', async () => {
  const double = (row: any) => ((row.amount *= 2), delete row.zone, row);
  expect(await inWasm(Pipeline.create().apply(READ).map(double))).toStrictEqual(
    ROWS.map((row) => double({ ...row })),
  );

  const rows = Pipeline.create().apply(READ);
  rows.map(double);
  rows.map((row) => row.amount);
  expect((await rows.pipeline.explain()).steps[1]!.reason).toContain('another step can see');
});

test('a loop may change each column of a wide row under a condition', async () => {
  const names = Array.from({ length: 60 }, (_, i) => `c${i}`);
  const cells = names.map((_, i) => ['N/A', ' x ', ''][i % 3]);
  const read = CsvIO.read(file(`${names.join()}\n${cells.join()}\n`), {
    columns: Object.fromEntries(names.map((name) => [name, 'string?' as const])),
  });
  const clean = (row: any) => {
    for (const name in row) {
      if (row[name] === 'N/A') row[name] = null;
      else if (row[name] !== null) row[name] = row[name].trim();
    }
    return row;
  };
  expect(await inWasm(Pipeline.create().apply(read).map(clean))).toEqual([
    Object.fromEntries(names.map((name, i) => [name, i % 3 === 1 ? 'x' : null])),
  ]);
});

test.each<(row: any) => unknown>([
  (row) => {
    const items = `${row.id} x`.split(' ').map((word) => ({ word }));
    items[0]!.word = 'changed';
    return items[0]!.word;
  },
  () => {
    const made: any = {};
    for (let i = 0; i < 2; i++) Object.assign(made, { [`f${i}`]: () => i });
    return made.f0();
  },
  (row) => {
    const date = new Date(0);
    let time: any = date;
    time -= (date.setTime(row.id), 0);
    return time;
  },
  (row) => {
    const pair = { first: undefined, second: 1 };
    const { first = (pair.second = row.id), second } = pair;
    return [first, second];
  },
])('a change shows in every later read: %#', async (fn) => {
  expect(await Pipeline.create().apply(READ).map(fn).toArray()).toEqual(ROWS.map(fn));
});

test('a metric counts while a caught error is being made', async () => {
  const rejected = Metrics.counter('rejected');
  const reject = (why: string) => (rejected.inc(), new Error(why));
  const { result } = await Pipeline.create()
    .apply(READ)
    .map((row) => {
      try {
        if (row.id < 7) throw reject('too low');
        return 1;
      } catch {
        return 0;
      }
    })
    .toArrayWithResult();
  expect(result.metrics.counter('rejected')).toBe(7);
});

test('an object that is changed after it has been emitted shows the change', async () => {
  const late = ParDo.of((row: any, c: any) => {
    const made = { id: row.id };
    c.output(made);
    made.id = -1;
  });
  expect(await Pipeline.create().apply(READ).apply(late).toArray()).toEqual(
    ROWS.map(() => ({ id: -1 })),
  );
});

class Fare {
  constructor(
    public zone: number,
    public amount: number,
  ) {}

  get withTip() {
    return this.amount * 1.25;
  }
}

test('an instance passes between kernels, and is a real one where it leaves them', async () => {
  const fares = () =>
    Pipeline.create(forced())
      .apply(READ)
      .map((row) => new Fare(row.zone, row.amount));
  expect(
    await inWasm(
      fares()
        .filter((fare) => fare.zone === 3)
        .map((fare) => fare.withTip),
    ),
  ).toEqual(ROWS.filter(({ zone }) => zone === 3).map(({ amount }) => amount * 1.25));
  expect(await fares().toArray()).toStrictEqual(ROWS.map((row) => new Fare(row.zone, row.amount)));
});

class Scale extends PTransform<any, any> {
  readonly #offset = 1;
  stashed: any;

  constructor(
    readonly factor: number,
    readonly next?: Scale,
    readonly borrowed?: Scale,
  ) {
    super();
  }

  expand(input) {
    const shift = (x: number) => x + this.#offset;
    const scaled = (this.next?.expand(input) ?? input).map((x: number) => x * this.factor);
    this.stashed = (x: number) => x - this.factor;
    return (this.borrowed ? scaled.map(this.borrowed.stashed) : scaled).map(shift);
  }
}

test("an arrow function's outer this is that of the call that made it", async () => {
  const numbers = () => Pipeline.create(forced()).apply(Create.of(1, 2));
  expect(await inWasm(numbers().apply(new Scale(2)).apply(new Scale(10)))).toEqual([31, 51]);
  expect(
    await numbers()
      .apply(new Scale(2, new Scale(10)))
      .toArray(),
  ).toEqual([23, 43]);
  const first = new Scale(2);
  expect(
    await numbers()
      .apply(first)
      .apply(new Scale(10, undefined, first))
      .toArray(),
  ).toEqual([29, 49]);
});

test('an arrow function from an earlier call of the same method keeps its own this', async () => {
  const same = (f) => f;
  class Rule {
    constructor(readonly factor: number) {}

    after(input?, earlier?) {
      return earlier ? input.map(earlier) : same((x) => x * this.factor);
    }

    among(list, input?) {
      const f = (x) => x * this.factor;
      list.push(f);
      // oxlint-disable-next-line no-shadow
      for (const f of input ? list : []) input = input.map(f);
      return input;
    }

    or(input?, earlier?) {
      const f = (x) => x * this.factor;
      return input ? input.map(earlier ?? f) : f;
    }
  }
  const one = () => Pipeline.create(forced()).apply(Create.of(1));
  const [two, three, list] = [new Rule(2), new Rule(3), []];
  three.among(list);
  expect(await two.after(one(), three.after()).toArray()).toEqual([3]);
  expect(await two.among(list, one()).toArray()).toEqual([6]);
  expect(await two.or(one(), three.or()).toArray()).toEqual([3]);
});

test('a captured undefined is a value, and a variable that is not declared yet an error', async () => {
  const above = (least?: number) =>
    Pipeline.create()
      .apply(Create.of(1, 2))
      .filter((x) => least === undefined || x > least);
  expect(await inWasm(above())).toEqual([1, 2]);
  const early = Pipeline.create(forced())
    .apply(Create.of(1))
    .map((x) => x + (later ?? 0));
  await expect(early.toArray()).rejects.toThrow(/before initialization/);
  const later = undefined as number | undefined;
  expect(backends(await early.explain())).toContain('wasm');
});

test.each([9_000, 30_000])(
  'a Map of %i records is read in the kernels, and as the originals where a row is handed back',
  async (size) => {
    const users = new Map(
      Array.from({ length: size }, (_, id) => [
        id * 3,
        { id, name: `u${id}`, tags: [id], ...(id % 2 && { age: id }) },
      ]),
    );
    const fn = (row: any) => [
      users.get(row.id)?.age,
      users.get(row.id)?.tags.length,
      row.id === 7 && '🚕'[row.zone - 7],
    ];
    const { elements, result } = await Pipeline.create(forced({ partitionBytes: 512 }))
      .apply(READ)
      .map(fn)
      .toArrayWithResult();
    expect(elements).toStrictEqual(ROWS.map(fn));
    expect(result.plan.steps[1]).toMatchObject({ backend: 'wasm', rowsInJs: 1 });

    const inJs = (row: any) =>
      JSON.stringify(users.get(row.id)?.tags.concat(row.id)) + users.get(row.id)?.name;
    const copied = await Pipeline.create(forced()).apply(READ).map(inJs).toArrayWithResult();
    expect([copied.elements, copied.result.plan.steps[1]!.backend]).toEqual([
      ROWS.map(inJs),
      'js-worker',
    ]);
  },
);

test('a record of a large table that a later step changes is seen to change', async () => {
  const run = (options) => {
    const users = new Map(Array.from({ length: 1000 }, (_, id) => [id, { visits: 0 }]));
    const last = users.get(10)!;
    return Pipeline.create(options)
      .apply(READ)
      .map((row) => users.get(row.zone)!.visits)
      .map((visits) => (last.visits++, visits))
      .toArray();
  };
  expect(await run(forced())).toEqual(await run(DIRECT));
});

test('a small input does not copy a large capture', async () => {
  const users = new Map(Array.from({ length: 50_000 }, (_, id) => [id, { id }]));
  const plan = await Pipeline.create()
    .apply(READ)
    .map((row) => users.get(row.id)!.id)
    .explain();
  expect(plan.steps[1]).toMatchObject({
    backend: 'js-main',
    reason: expect.stringContaining('too small to repay copying `users`'),
  });
});

test.each(WASM_SETTINGS)('lookups in a table that threads share, with %j', async (options) => {
  const SIZE = 40_000;
  const records = Array.from({ length: SIZE }, (_, i) => ({
    name: i % 9 === 0 ? '' : `né ${i}`,
    size: i % 5 === 0 ? null : i / 4,
    isOdd: i % 2 === 1,
    note: i === 77 ? 'long '.repeat(200) : 'short',
  }));
  const byName = new Map(records.map((record, i) => [i === 0 ? '' : `é${i * 3}`, record]));
  const byNumber = new Map(records.map((record, i) => [i === 1 ? NaN : -i * 0.5, record]));
  const look = ({ id, amount }) => {
    const found = [
      records[id * 154 - 77],
      records[amount],
      byName.get(id === 0 ? '' : `é${id * 431}`),
      byNumber.get(id === 1 ? NaN : -amount * 301),
    ];
    return found.map(
      (record) => record && [record.name + '!', record.size, record.isOdd, record.note],
    );
  };
  const rows = Pipeline.create({ ...options, partitionBytes: 1000 }).apply(READ);
  expect(await inWasm(rows.map(look))).toEqual(ROWS.map(look));
});
