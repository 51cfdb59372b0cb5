// What must hold however the steps are spread over kernels, workers and the main thread.

import { expect, test } from 'vitest';
import {
  BeamfuseError,
  Count,
  Create,
  CsvIO,
  GroupByKey,
  ParDo,
  Pipeline,
  Sum,
  type ProcessContext,
} from '../../src/index.js';
import {
  DIRECT,
  TRIPS,
  WASM_SETTINGS,
  backends,
  failure,
  file,
  inOneProcess,
  onEveryRunner,
  partitionsOnWorkers,
} from '../support/index.js';

const RANGE = Array.from({ length: 60 }, (_, i) => i);
const csv = (lines: unknown[]) =>
  CsvIO.read(file(`n\n${lines.join('\n')}`), { columns: { n: 'integer' } });

onEveryRunner((options) => {
  const rows = (lines: unknown[] = RANGE) => Pipeline.create(options).apply(csv(lines));

  inOneProcess(options)(
    'a shared step runs once, and each element goes through all branches before the next',
    async () => {
      const log: string[] = [];
      const source = rows().map((row) => row.n);
      const a = source.map((n) => log.push(`a${n}`) && n);
      const b = source
        .filter((n) => n % 2 === 0)
        .map((n) => `b${n}`)
        .map((text) => log.push(text));
      const c = source.map((n) => log.push(`c${n}`));
      const [first, , , [total]] = await source.pipeline.collect(a, b, c, a.apply(Sum.globally()));
      expect([first, total]).toEqual([RANGE, 1770]);
      expect(log).toEqual(RANGE.flatMap((n) => [`a${n}`, ...(n % 2 ? [] : [`b${n}`]), `c${n}`]));
    },
  );

  test("an error names the step and keeps the user's own error and stack", async () => {
    const failing = rows().apply('Check', (input) =>
      input.map(({ n }) => {
        if (n >= 41) throw Object.assign(new RangeError(`too big: ${n}`), { n });
        return n;
      }),
    );
    const error = await failure(failing.apply(Count.globally()).toArray());
    expect(error).toBeInstanceOf(BeamfuseError);
    expect(error).toMatchObject({
      code: 'USER_CODE',
      step: 'Check/Map',
      message: 'Step "Check/Map" failed: too big: 41',
    });
    expect(error.cause).toBeInstanceOf(RangeError);
    expect(error.cause).toMatchObject({
      n: 41,
      stack: expect.stringContaining('semantics.test.ts'),
    });
  });

  test('reading from null throws as JavaScript does', async () => {
    const lengths = Pipeline.create(options)
      .apply(CsvIO.read(file('s,t\nab,1\n,1\n'), { columns: { s: 'string?' } }))
      .map((row) => row.s!.length);
    expect((await failure(lengths.toArray())).cause).toBeInstanceOf(TypeError);
  });

  test('the first error in input order wins, and no effect follows it', async () => {
    const attempt = async (badRow: number, pureFails: number) => {
      const seen: number[] = [];
      const source = rows(RANGE.map((n) => (n === badRow ? 'bad' : n === pureFails ? -1 : n)));
      const effect = source.map(({ n }) => seen.push(n));
      const pure = source.map(({ n }) => 'x'.repeat(n));
      const error = await failure(source.pipeline.collect(effect, pure));
      return [error.code, seen.length];
    };
    expect(await attempt(30, 31)).toEqual(['BAD_ROW', 30]);
    expect(await attempt(31, 30)).toEqual(['USER_CODE', 31]);
  });

  test.each([false, true])(
    "a DoFn cannot swallow a later step's error (async: %s)",
    async (isAsync) => {
      const forgiving = ParDo.of((row: { n: number }, c: ProcessContext<number>) => {
        try {
          c.output(row.n);
        } catch {
          return;
        }
      });
      const source = rows().apply(forgiving);
      const later = isAsync
        ? source.map(async (n) => BigInt(n / 2))
        : source.map((n) => BigInt(n / 2));
      expect(await failure(later.toArray())).toMatchObject({
        step: 'Map',
        cause: { name: 'RangeError' },
      });
    },
  );

  test('elements arrive whole', async () => {
    const make = ({ n }: { n: number }) => {
      const shared = { n };
      const rich = {
        zero: -0,
        none: undefined,
        big: BigInt(n),
        at: new Date(n),
        set: new Set([n]),
        map: new Map([[n, [n]]]),
      };
      return n % 2 ? { a: shared, b: shared } : n % 3 ? rich : [Uint8Array.of(n), '\ud800'];
    };
    const elements: any[] = await rows().map(make).toArray();
    expect(elements).toStrictEqual(RANGE.map((n) => make({ n })));
    expect(elements[59].a).toBe(elements[59].b);
    const [twice] = await rows()
      .map((row) => ({ a: row, b: row }))
      .toArray();
    expect(twice!.a).toBe(twice!.b);
  });

  test('instances keep their class and private fields through a grouping', async () => {
    class Secret {
      readonly #n: number;
      constructor(n: number) {
        this.#n = n;
      }
      get n() {
        return this.#n;
      }
    }
    const groups = rows()
      .map(({ n }) => ({ key: 0, value: new Secret(n) }))
      .apply(GroupByKey.create());
    expect(
      await groups
        .flatMap(({ value }) => value)
        .map((secret) => secret instanceof Secret && secret.n)
        .toArray(),
    ).toEqual(RANGE);
  });

  inOneProcess(options)(
    'elements that cannot be copied keep their steps on the main thread',
    async () => {
      const { elements, result } = await rows()
        .map(({ n }) => (n < 30 ? n : () => n))
        .toArrayWithResult();
      expect(elements.map((item) => (typeof item === 'number' ? item : item()))).toEqual(RANGE);
      expect(result.plan.steps[1]).toMatchObject({
        rowsOut: 60,
        ...(options.workers === 2 && { backend: 'js-main' }),
      });
    },
  );

  test('rows inside quotes reach no function, even one that would never return', async () => {
    // Every quote stands beside a separator, so nothing shows which of them open a field.
    const record = `4,"\n${'0,x\n'.repeat(12)}"`;
    const halvings = Pipeline.create(options)
      .apply(CsvIO.read(file(`n,note\n${`${record}\n`.repeat(6)}`), { columns: { n: 'integer' } }))
      .map(({ n }) => {
        let count = 0;
        for (; n !== 1; n /= 2) count++;
        return count;
      });
    expect(await halvings.toArray()).toEqual([2, 2, 2, 2, 2, 2]);
  });

  test('a loop over a collection holds the run back, and break ends it', async () => {
    let made = 0;
    let closed = false;
    function* endless() {
      try {
        for (;;) yield made++;
      } finally {
        closed = true;
      }
    }
    for await (const n of Pipeline.create(options).apply(Create.from(endless()))) {
      if (n % 1000 === 0) await new Promise((resolve) => setTimeout(resolve, 5));
      if (n === 5000) break;
    }
    expect([made < 10_000, closed]).toEqual([true, true]);

    const seen: number[] = [];
    const reading = async () => {
      for await (const { n } of rows([...RANGE, 'bad'])) seen.push(n);
    };
    expect(await failure(reading())).toMatchObject({ code: 'BAD_ROW' });
    expect(seen).toEqual(RANGE);
  });

  test('cancel and a signal stop a run', async () => {
    const controller = new AbortController();
    const pipeline = Pipeline.create({ ...options, signal: controller.signal });
    const stopping = pipeline.apply(csv(RANGE)).map(async () => controller.abort('enough'));
    expect(await failure(stopping.toArray())).toMatchObject({ code: 'CANCELLED', cause: 'enough' });
    const run = rows().pipeline.run();
    run.cancel();
    expect(await failure(run)).toMatchObject({ code: 'CANCELLED' });
  });
});

const trips = (options: object) =>
  Pipeline.create(options).apply(
    CsvIO.read(TRIPS, { columns: { total_amount: 'number', store_and_fwd_flag: 'string' } }),
  );

test('functions that capture nothing really run on workers, in several runs at once', async () => {
  const shouted = (options: object) =>
    trips(options).map((t) => t.store_and_fwd_flag.repeat(2) + t.total_amount.toPrecision(3));
  const expected = await shouted(DIRECT).toArray();
  const runs = [1000, 2000, 3000].map((partitionBytes) =>
    shouted({ workers: 2, partitionBytes }).toArrayWithResult(),
  );
  for (const { elements, result } of await Promise.all(runs)) {
    expect(elements).toEqual(expected);
    expect(backends(result.plan)).toEqual(['wasm', 'js-worker']);
    expect(partitionsOnWorkers(result.plan)).toBeGreaterThan(20);
  }
});

test('kernels run on workers too, and no setting changes the bits of a sum', async () => {
  const total = (options: object) =>
    trips(options)
      .map((t) => t.total_amount / 3)
      .apply(Sum.globally());
  const expected = await total(DIRECT).toArray();
  for (const options of WASM_SETTINGS) expect(await total(options).toArray()).toEqual(expected);
  // The main thread works alone until the pool is up.
  await expect
    .poll(
      async () =>
        partitionsOnWorkers(
          await total({ workers: 2, partitionBytes: 500 }).explain({ analyze: true }),
        ),
      { timeout: 30_000 },
    )
    .toBeGreaterThan(0);
});

test('a stage that multiplies its elements streams them rather than buffer them on workers', async () => {
  const many = Pipeline.create({ workers: 2, partitionBytes: 8, memoryLimit: '32MB' })
    .apply(Create.of(1, 2, 3, 4, 5, 6))
    .flatMap((x) => Array.from({ length: 400_000 }, () => x));
  const { elements, result } = await many.toArrayWithResult();
  expect([elements.length, elements.at(-1)]).toEqual([2_400_000, 6]);
  expect(result.plan.steps[1]).toMatchObject({
    backend: 'js-main',
    reason: expect.stringContaining('too many'),
  });
});
