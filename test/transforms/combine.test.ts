import { expect, test } from 'vitest';
import {
  Aggregate,
  Combine,
  Count,
  Create,
  CsvIO,
  Flatten,
  GroupByKey,
  KV,
  Max,
  Mean,
  Min,
  Pipeline,
  Sum,
  TextIO,
} from '../../src/index.js';
import { failure, file, inWasmUnlessDirect, onEveryRunner, sortedByKey } from '../support/index.js';

const SALES = 'shop,amount\n' + 'a,1\nb,\na,0.5\n"é""",-2\nb,4\nc,\n,7\n'.repeat(4);
const RANGE = Array.from({ length: 40 }, (_, i) => i);

onEveryRunner((options) => {
  const from = <T>(values: T[]) => Pipeline.create(options).apply(Create.from(values));
  const sales = (content = SALES) =>
    Pipeline.create(options).apply(
      CsvIO.read(file(content), { columns: { shop: 'string?', amount: 'number?' } }),
    );
  const fast = inWasmUnlessDirect(options);

  test.each<[string, any, number[], number, number]>([
    ['Count', Count, [8, 8, 4, 4, 4], 28, 0],
    ['Sum', Sum, [6, 16, 0, 28, -8], 42, 0],
    ['Mean', Mean, [0.75, 4, NaN, 7, -2], 2.1, NaN],
    ['Min', Min, [0.5, 4, Infinity, 7, -2], -2, Infinity],
    ['Max', Max, [1, 4, -Infinity, 7, -2], 7, -Infinity],
  ])('%s per key, globally and of nothing', async (_, combine, perKey, overall, empty) => {
    const pairs = sales().map((t) => ({ key: t.shop, value: t.amount }));
    expect(sortedByKey(await fast(pairs.apply(combine.perKey())))).toEqual(
      ['a', 'b', 'c', null, 'é"'].map((key, i) => ({ key, value: perKey[i] })),
    );
    expect(
      await fast(
        sales()
          .map((t) => t.amount)
          .apply(combine.globally()),
      ),
    ).toEqual([overall]);
    const none = sales()
      .filter((t) => t.shop === 'z')
      .map((t) => t.amount);
    expect(await fast(none.apply(combine.globally()))).toEqual([empty]);
    expect(await fast(none.apply(combine.globally().withoutDefaults()))).toEqual([]);
  });

  test('Aggregate gives several results in one pass', async () => {
    const bySign = sales().apply(
      Aggregate.by((t) => (t.amount ?? 0) > 0, {
        rows: Aggregate.count(),
        twice: Aggregate.sum((t) => (t.amount ?? 0) * 2),
      }),
    );
    expect(sortedByKey(await fast(bySign))).toEqual([
      { key: false, value: { rows: 12, twice: -16 } },
      { key: true, value: { rows: 16, twice: 100 } },
    ]);
    const names = Aggregate.globally({
      first: Aggregate.min((t: any) => t.shop),
      mean: Aggregate.mean(async (t: any) => t.amount),
    });
    expect(await sales().apply(names).toArray()).toEqual([{ first: 'a', mean: 2.1 }]);
    expect(await sales('shop,amount').apply(names).toArray()).toEqual([
      { first: Infinity, mean: NaN },
    ]);
  });

  test('tables grow to hold many keys, long and short', async () => {
    const lines = Array.from({ length: 1500 }, (_, i) => `${i % 750}`.padEnd((i % 750) / 3, 'é'));
    const counts = Pipeline.create(options)
      .apply(TextIO.read(file(lines.join('\n'))))
      .apply(Count.perElement());
    expect(sortedByKey(await fast(counts))).toEqual(
      sortedByKey(lines.slice(0, 750).map((key) => ({ key, value: 2 }))),
    );
    const halves = await fast(from(lines.map((_, i) => i >> 1)).apply(Count.perElement()));
    expect(halves.toSorted((a, b) => a.key - b.key)).toEqual(
      lines.slice(0, 750).map((_, key) => ({ key, value: 2 })),
    );
  });

  test('keys are equal by value', async () => {
    const classes = [
      [0, -0],
      [NaN, NaN],
      [1],
      ['1'],
      [1n],
      [true],
      [null],
      ['\ud800'],
      ['\ud801'],
      [new Date(1), new Date(1)],
      [Uint8Array.of(1), Buffer.of(1)],
      [
        [1, 'a'],
        [1, 'a'],
      ],
      [['1,a']],
      [
        { a: 1, b: [-0] },
        { b: [0], a: 1 },
      ],
      [{ a: '1', b: [0] }],
    ];
    const counts = await from(classes.flat()).apply(Count.perElement()).toArray();
    expect(counts).toEqual(classes.map((equal) => ({ key: equal[0], value: equal.length })));
    expect(await fast(from([-0, NaN, 0, NaN]).apply(Count.perElement()))).toEqual([
      KV.of(0, 2),
      KV.of(NaN, 2),
    ]);
  });

  test('a composite key is counted in JavaScript', async () => {
    const counts = sales()
      .filter((t) => t.shop === 'a')
      .map((t) => [t.shop, t.amount])
      .apply(Count.perElement());
    expect(sortedByKey(await counts.toArray())).toEqual([KV.of(['a', 0.5], 4), KV.of(['a', 1], 4)]);
  });

  test('other kinds of values', async () => {
    const only = async (values: any[], combine: any) =>
      (await from(values).apply<any>(combine.globally()).toArray())[0];
    expect(await only([2n ** 64n, null, 1n], Sum)).toBe(2n ** 64n + 1n);
    expect(await only(['b', null, 'ab'], Min)).toBe('ab');
    expect(await only([new Date(1), new Date(2)], Max)).toEqual(new Date(2));
    expect(await only([0, -0], Min)).toBe(-0);
    expect(await only([1, NaN, 2], Max)).toBeNaN();
  });

  test.each<[any[], any, string]>([
    [[...RANGE, 1n], Sum.globally(), 'both bigints and numbers'],
    [[...RANGE, 'a'], Max.globally(), 'both numbers and strings'],
    [['1'], Mean.globally(), 'the string "1"'],
    [[undefined], Sum.globally(), 'Check the name of the property'],
    [RANGE, Sum.perKey(), '{ key, value } pairs'],
    [RANGE, GroupByKey.create(), '{ key, value } pairs'],
    [[new Map()], Count.perElement(), 'an instance of Map'],
  ])('refuses elements that it would get wrong (%#)', async (values, transform, message) => {
    const error = await failure(from(values).apply<any>('Step', transform).toArray());
    expect(error).toMatchObject({
      code: 'INVALID_ELEMENT',
      step: 'Step',
      message: expect.stringContaining(message),
    });
  });

  test('a binary function combines', async () => {
    expect(
      await from(RANGE)
        .apply(Combine.globally((a, b) => a + b))
        .toArray(),
    ).toEqual([780]);
    expect(
      await from(RANGE)
        .apply(Combine.globally(async (a: number, b: number) => a + b))
        .toArray(),
    ).toEqual([780]);
    expect(
      await from<number>([])
        .apply(Combine.globally((a, b) => a + b))
        .toArray(),
    ).toEqual([null]);
    const greatest = from(RANGE)
      .map((x) => ({ key: x % 2, value: x }))
      .apply(Combine.perKey(Math.max));
    expect(sortedByKey(await greatest.toArray())).toEqual([KV.of(0, 38), KV.of(1, 39)]);
  });

  test('a CombineFn combines, with or without fields', async () => {
    const distinct = {
      createAccumulator: () => new Set<number>(),
      addInput: (seen: Set<number>, x: number) => seen.add(x % 7),
      mergeAccumulators: (all: Set<number>[]) => new Set(all.flatMap((seen) => [...seen])),
      extractOutput: async (seen: Set<number>) => seen.size,
    };
    expect(await from(RANGE).apply(Combine.globally(distinct)).toArray()).toEqual([7]);
    expect(await from<number>([]).apply(Combine.globally(distinct)).toArray()).toEqual([0]);
    const withField = {
      ...distinct,
      modulus: 3,
      addInput(seen: Set<number>, x: number) {
        return seen.add(x % this.modulus);
      },
    };
    expect(await from(RANGE).apply(Combine.globally(withField)).toArray()).toEqual([3]);
  });

  test("GroupByKey keeps a key's values in input order, for reading twice", async () => {
    const groups = from(RANGE)
      .map((x) => ({ key: x % 2, value: x }))
      .apply(GroupByKey.create());
    const twice = await groups
      .map(({ key, value }) => ({ key, value: [...value, ...value] }))
      .toArray();
    expect(sortedByKey(twice)).toEqual(
      [0, 1].map((key) =>
        KV.of(
          key,
          [...RANGE, ...RANGE].filter((x) => x % 2 === key),
        ),
      ),
    );
  });

  test('one combine takes kernels, JavaScript and an earlier combine together', async () => {
    const numbers = from(RANGE);
    const parts = Flatten.of(
      numbers,
      numbers.map((x) => Number(`${x}`)),
      numbers.apply(Sum.globally()),
    );
    expect(await numbers.pipeline.apply(parts).apply(Sum.globally()).toArray()).toEqual([3 * 780]);
  });

  test('Aggregate.count of a function counts the values that are not null', async () => {
    const counts = Aggregate.globally({
      rows: Aggregate.count(),
      amounts: Aggregate.count((t: { amount: number | null }) => t.amount),
      zeros: Aggregate.count(() => 0),
      absent: Aggregate.count(() => undefined),
    });
    expect(await sales().apply(counts).toArray()).toEqual([
      { rows: 28, amounts: 20, zeros: 28, absent: 0 },
    ]);
  });

  test.each<[string, any, any]>([
    ['Min', Min, Aggregate.min],
    ['Max', Max, Aggregate.max],
  ])('%s refuses arrays, which `<` would compare as text', async (name, combine, aggregate) => {
    const arrays = () => from([[10], [100], [9]]);
    for (const results of [
      arrays().apply(combine.globally()),
      arrays()
        .map((value) => KV.of(1, value))
        .apply(combine.perKey()),
      arrays().apply(Aggregate.globally({ best: aggregate((x: unknown) => x) })),
      arrays().apply(Aggregate.by((x) => x[0], { best: aggregate((x: unknown) => x) })),
    ]) {
      expect((await failure(results.toArray())).message).toContain(
        `${name} takes numbers, bigints, strings or Dates, but got an array`,
      );
    }
  });
});

const same = (x: unknown): unknown => x;
const NO_FUNCTIONS: any[] = ['amount', [same], { key: same }, null, 3];

test.each(Object.keys(Aggregate).filter((name) => name !== 'globally'))(
  'Aggregate.%s refuses what is no function',
  (name) => {
    const rest = name === 'by' ? { rows: Aggregate.count() } : undefined;
    for (const given of NO_FUNCTIONS) {
      expect(() => Reflect.get(Aggregate, name)(given, rest)).toThrow(
        `The function given to Aggregate.${name} must be a function, but is`,
      );
    }
  },
);

test.each(['globally', 'perKey'] as const)('Combine.%s says what its argument lacks', (name) => {
  const make: (given: any) => unknown = Combine[name];
  for (const given of [...NO_FUNCTIONS, undefined])
    expect(() => make(given)).toThrow(
      `Combine.${name} must be a function of two values or a CombineFn`,
    );
  expect(() => make({ createAccumulator: same, addInput: same })).toThrow(
    'an object without mergeAccumulators, extractOutput',
  );
  expect(() => make(class Mine {})).toThrow('a class. Pass an instance');
});

test('the built-in combines refuse a function, which they would ignore', () => {
  for (const [family, makers] of Object.entries<any>({ Count, Sum, Mean, Min, Max })) {
    for (const name of Object.keys(makers))
      expect(() => makers[name](same)).toThrow(`${family}.${name} takes no function`);
  }
});
