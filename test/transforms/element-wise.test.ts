import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import {
  Create,
  DoFn,
  Filter,
  FlatMapElements,
  Flatten,
  MapElements,
  ParDo,
  Pipeline,
  SimpleFunction,
  TextIO,
  type OutputContext,
  type ProcessContext,
} from '../../src/index.js';
import { failure, file, inOneProcess, onEveryRunner } from '../support/index.js';

const RANGE = Array.from({ length: 40 }, (_, i) => i);

onEveryRunner((options) => {
  const of = <T>(...values: T[]) => Pipeline.create(options).apply(Create.of(...values));
  const numbers = () => of(...RANGE);

  test('map, filter and flatMap keep the order', async () => {
    const result = numbers()
      .apply(Filter.by((x) => x % 3))
      .apply(FlatMapElements.via((x) => (x > 30 ? null : [x, -x])))
      .apply(MapElements.via((x) => `${x}!`));
    expect(await result.toArray()).toEqual(
      RANGE.filter((x) => x % 3 && x <= 30).flatMap((x) => [`${x}!`, `${-x}!`]),
    );
  });

  test('callbacks get the element only', async () => {
    expect(await of('10', '10', '10').map(parseInt).toArray()).toEqual([10, 10, 10]);
    expect(
      await of(1)
        .map((...args) => args.length)
        .toArray(),
    ).toEqual([1]);
    expect(
      await of(1)
        .map((_, second?: unknown) => second)
        .toArray(),
    ).toEqual([undefined]);
  });

  test('a SimpleFunction keeps its fields', async () => {
    class Scale extends SimpleFunction<number, number> {
      readonly #factor = 10;
      apply(x: number) {
        return x * this.#factor;
      }
    }
    expect(await of(1, 2).apply(MapElements.via(new Scale())).toArray()).toEqual([10, 20]);
  });

  test('Filter compares', async () => {
    const kept = (filter: any, ...values: any[]) =>
      of(...values)
        .apply<any>(filter)
        .toArray();
    expect(await kept(Filter.lessThan(2), 1, 2, 3, NaN)).toEqual([1]);
    expect(await kept(Filter.lessThanEq(2), 1, 2, 3)).toEqual([1, 2]);
    expect(await kept(Filter.greaterThan('b'), 'a', 'b', 'c')).toEqual(['c']);
    expect(await kept(Filter.greaterThanEq(2n), 1n, 2n)).toEqual([2n]);
    expect(await kept(Filter.equal(2), 1, 2, 3)).toEqual([2]);
    expect(await kept(Filter.equal(new Date(5)), new Date(4), new Date(5))).toEqual([new Date(5)]);
  });

  test('a promise is awaited before the next element starts', async () => {
    const log: string[] = [];
    const result = await of(1, 2, 3)
      .filter(async (x) => x !== 2)
      .flatMap(async (x) => [x, x * 10])
      .map(async (x) => {
        log.push(`start ${x}`);
        await setTimeout(x === 1 ? 10 : 0);
        return x;
      })
      .map((x) => log.push(`end ${x}`) && x)
      .toArray();
    expect(result).toEqual([1, 10, 3, 30]);
    expect(log).toEqual(result.flatMap((x) => [`start ${x}`, `end ${x}`]));
  });

  test.each<[string, any]>([
    ['calls', (x, c) => (c.output(x), c.output(c.element + 0.5))],
    ['a destructured output', (x, { output }) => [x, x + 0.5].forEach((y) => output(y))],
    ['a returned array', (x) => [x, x + 0.5]],
    ['a call and a returned Set', (x, c) => (c.output(x), new Set([x + 0.5]))],
    [
      'yields',
      function* (x) {
        yield x;
        yield x + 0.5;
      },
    ],
    [
      'async yields',
      async function* (x) {
        yield x;
        yield await Promise.resolve(x + 0.5);
      },
    ],
    [
      'calls around an await',
      async (x, c) => {
        c.output(x);
        c.output(await Promise.resolve(x + 0.5));
      },
    ],
  ])('a DoFn emits by %s, also into an async step', async (_, process) => {
    const emitted = numbers().apply(ParDo.of({ process }));
    const expected = RANGE.flatMap((x) => [x, x + 0.5]);
    expect(await emitted.toArray()).toEqual(expected);
    expect(await emitted.map(async (x) => x).toArray()).toEqual(expected);
  });

  test("a DoFn's methods run in order, and finishBundle can emit", async () => {
    const log: string[] = [];
    class Total extends DoFn<number, number> {
      total = 0;
      override setup = () => void log.push('setup');
      override startBundle = () => void log.push('start');
      override teardown = () => void log.push('teardown');
      process(x: number) {
        if (x < 0) throw new Error('negative');
        this.total += x;
      }
      override finishBundle(c: OutputContext<number>) {
        c.output(this.total);
      }
    }
    expect(await numbers().apply(ParDo.of(new Total())).toArray()).toEqual([780]);
    await failure(of(-1).apply(ParDo.of(new Total())).toArray());
    expect(log).toEqual(['setup', 'start', 'teardown', 'setup', 'start', 'teardown']);
  });

  test('output after process has finished is an error', async () => {
    let kept: ProcessContext<number> | undefined;
    await of(1)
      .apply(ParDo.of((_, c: ProcessContext<number>) => void (kept = c)))
      .toArray();
    expect(() => kept!.output(1)).toThrow('after process had finished');
  });

  test.each<any>([(x) => x, () => 'text', (x) => ({ x }), (x) => x > 99 && [x]])(
    'flatMap(%s) suggests map',
    async (fn) => {
      for (const transform of [FlatMapElements.via(fn), ParDo.of(fn)]) {
        const error = await failure(numbers().apply('Spread', transform).toArray());
        expect(error).toMatchObject({
          code: 'INVALID_ELEMENT',
          step: 'Spread',
          message: expect.stringContaining('use map'),
        });
      }
    },
  );

  test('Flatten joins branches and sources, and doubles a repeated input', async () => {
    const pipeline = Pipeline.create(options);
    const source = pipeline.apply(Create.from(RANGE));
    const halves = source.map((x) => x + 0.5);
    const lines = pipeline.apply(TextIO.read(file('a\nbb'))).map((line) => line.length);
    const all = pipeline.apply(Flatten.of(source, halves, halves, lines)).map((x) => -x);
    expect(await all.toArray()).toEqual([
      ...RANGE.flatMap((x) => [-x - 0.5, -x - 0.5, -x].sort((a, b) => a - b)),
      -1,
      -2,
    ]);
    expect(await pipeline.apply(Flatten.of()).toArray()).toEqual([]);
    expect(
      await of([1, 2], [], new Set([3]))
        .apply(Flatten.iterables())
        .toArray(),
    ).toEqual([1, 2, 3]);
  });

  test('Create takes iterables, and a generator only once', async () => {
    const pipeline = Pipeline.create(options);
    const set = pipeline.apply(Create.from(new Set([1, undefined, null])));
    expect([await set.toArray(), await set.toArray()]).toEqual([
      [1, undefined, null],
      [1, undefined, null],
    ]);
    const once = pipeline.apply(
      Create.from(
        (async function* () {
          yield* RANGE;
        })(),
      ),
    );
    await once.explain();
    expect(await once.toArray()).toEqual(RANGE);
    expect(await failure(once.toArray())).toMatchObject({ code: 'SOURCE_CONSUMED' });
  });

  inOneProcess(options)("the program's own objects stay themselves", async () => {
    const objects = RANGE.map((id) => ({ id }));
    const kept = await of(...objects)
      .filter((object) => object.id > 0)
      .toArray();
    expect(kept.map((object) => objects.indexOf(object))).toEqual(RANGE.slice(1));
  });
});
