// What comes back from a spill file.

import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Combine, Create, GroupByKey, Join, Pipeline, Sort } from '../../src/index.js';
import { failure, runs } from '../support/index.js';
import { LIMIT, many, spilling, text } from '../support/spill.js';

const PADDING = 20_000;

async function throughSpill(values: unknown[]): Promise<any[]> {
  const all = many(values.length + PADDING, (i) => ({
    key: i < values.length,
    value: i < values.length ? values[i] : text(i),
  }));
  return spilling((p) =>
    p
      .apply(Create.from(all))
      .apply(GroupByKey.create())
      .flatMap(({ key, value }) => (key ? value : null)),
  );
}

test('any data arrives whole', async () => {
  const anything = fc.anything({
    withBigInt: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withNullPrototype: true,
    withSparseArray: true,
    withTypedArray: true,
    withObjectString: true,
    stringUnit: 'binary',
  });
  const values = fc.sample(anything, runs(3000));
  const found = await throughSpill(values);
  values.forEach((value, i) => expect(found[i]).toStrictEqual(value));
});

test('so do classes, cycles, shared parts and unusual properties', async () => {
  class Point {
    constructor(readonly x: number) {}
    get double() {
      return this.x * 2;
    }
  }
  class Tally extends Map<string, number> {
    name = 'tally';
  }
  const mark = Symbol('mark');
  const ring: any = { items: Array.from({ length: 40 }, () => ({})) };
  ring.items.push(ring, ring.items[30]);
  const error = Object.assign(new RangeError('too far', { cause: 1 }), { code: 'FAR' });
  const values = [
    new Point(-0),
    new Tally([['a', 1]]),
    ring,
    error,
    /a(?<b>b)/.exec('cab'),
    /x/gi,
    Buffer.from('abc'),
    new Uint16Array([1, 2, 3]).subarray(1),
    '\ud800',
    Object.defineProperty({ [mark]: 1 }, 'hidden', { value: 2 }),
    JSON.parse('{"__proto__":1,"a\\"];throw 1;//":2}'),
  ];
  const found = await throughSpill(values);
  expect(found).toStrictEqual(values);
  expect(found[0]).not.toBe(values[0]);
  expect([
    found[0].double,
    found[1].get('a'),
    found[3].stack,
    found[4].groups.b,
    found[9].hidden,
  ]).toEqual([-0, 1, error.stack, 'b', 2]);
  expect(found[2].items[40]).toBe(found[2]);
  expect(found[2].items[41]).toBe(found[2].items[30]);
});

test('objects of more shapes than are listed', async () => {
  const values = Array.from({ length: 3000 }, (_, i) => ({ [`name${i}`]: i }));
  expect(await throughSpill(values)).toEqual(values);
});

class Money {
  readonly #cents: number;
  constructor(cents: number) {
    this.#cents = cents;
  }
  get cents() {
    return this.#cents;
  }
}

const nested = (depth: number) => Array.from({ length: depth }).reduce((inner) => [inner], []);

test.each([
  ['an instance of Money', new Money(1)],
  ['a function', { format: () => 1 }],
  ['an instance of WeakMap', new WeakMap()],
  ['an instance of URL', new URL('file:///')],
  ['a Proxy', new Proxy({}, {})],
  ['a symbol', Symbol('x')],
  ['a value that is nested over 1,000 deep', nested(100_000)],
])('%s cannot be spilled', async (words, value) => {
  const error = await failure(throughSpill([value]));
  expect(error).toMatchObject({ code: 'INVALID_ELEMENT', step: 'GroupByKey' });
  expect(error.message).toContain(`cannot spill ${words}`);
  expect(error.message).toContain('withCoder');
});

test('a value at the limit of nesting can', async () => {
  expect(JSON.stringify(await throughSpill([nested(1000)]))).toHaveLength(2004);
});

test('what cannot be spilled may still be grouped in memory, however much there is', async () => {
  const sums = await Pipeline.create()
    .apply(Create.from(many(400_000, (i) => ({ key: i % 2, value: new Money(1) }))))
    .apply(GroupByKey.create())
    .map(({ value }) => [...value].reduce((sum, money) => sum + money.cents, 0))
    .toArray();
  expect(sums).toEqual([200_000, 200_000]);
});

const COUNT = 30_000;
const moneys = (p: Pipeline) =>
  p.apply(Create.from(many(COUNT, (i) => new Money((i * 7919) % COUNT)))).withCoder({
    encode: (money) => text(money.cents),
    decode: (encoded) => new Money(Number(encoded.replaceAll('x', ''))),
  });
const priced = (p: Pipeline, keys: number) =>
  p
    .apply(Create.from(many(COUNT, (i) => i)))
    .map((i) => ({ key: text(i % keys), value: new Money(i) }))
    .withCoder({
      encode: ({ key, value }) => Buffer.from(JSON.stringify([key, value.cents])),
      decode: (bytes) => ({
        key: JSON.parse(String(bytes))[0],
        value: new Money(JSON.parse(String(bytes))[1]),
      }),
    });
const total = (cents: number[]) => cents.reduce((a, b) => a + b);
const ALL_CENTS = (COUNT * (COUNT - 1)) / 2;

test('a coder serves its elements wherever they go', async () => {
  const sorted = await spilling((p) =>
    moneys(p)
      .map((value) => ({ key: value.cents % 100, value: { value } }))
      .apply(GroupByKey.create())
      .flatMap(({ value }) => value)
      .apply(Sort.by(({ value }) => value.cents))
      .map(({ value }) => value.cents),
  );
  expect(sorted).toEqual(Array.from({ length: COUNT }, (_, i) => i));
});

test('a coder of pairs serves a grouping, a join and a combine', async () => {
  expect(
    total(
      await spilling((p) =>
        priced(p, 3)
          .apply(GroupByKey.create())
          .flatMap(({ value }) => value)
          .map(({ cents }) => cents),
      ),
    ),
  ).toBe(ALL_CENTS);
  expect(
    total(
      await spilling((p) =>
        priced(p, COUNT)
          .apply(Join.inner(priced(p, COUNT)))
          .map(({ value }) => value[1].cents),
      ),
    ),
  ).toBe(ALL_CENTS);
  const plus = Combine.perKey<string, Money>((a, b) => new Money(a.cents + b.cents));
  expect(
    total(
      await spilling((p) =>
        priced(p, 9000)
          .apply(plus)
          .map(({ value }) => value.cents),
      ),
    ),
  ).toBe(ALL_CENTS);
});

test("a coder's failure is the step's", async () => {
  const cause = new Error('no');
  const coded = Pipeline.create({ memoryLimit: LIMIT })
    .apply(Create.from(many(COUNT, (i) => new Money(i))))
    .withCoder({
      encode: ({ cents }) => cents,
      decode: () => {
        throw cause;
      },
    });
  expect(await failure(coded.apply(Sort.by(({ cents }) => cents)).toArray())).toMatchObject({
    code: 'USER_CODE',
    cause,
  });
  expect(() => coded.withCoder({} as any)).toThrow(/encode given to withCoder/);
});

test.each([
  ['values', (p: Pipeline) => moneys(p)],
  ['pairs with other keys', (p: Pipeline) => priced(p, COUNT).map(({ value }) => value)],
])("a coder of %s serves a binary function's results", async (_, input) => {
  const sums = await spilling((p) =>
    input(p)
      .map((value) => ({ key: value.cents % 15_000, value }))
      .apply(Combine.perKey((a: Money, b: Money) => new Money(a.cents + b.cents)))
      .map(({ key, value }) => value.cents - 2 * key),
  );
  expect([sums.length, new Set(sums)]).toEqual([15_000, new Set([15_000])]);
});

test.each(['encode', 'decode'])('%s may not be async', async (name) => {
  const coder = {
    encode: ({ cents }: Money) => cents,
    decode: (cents: number) => new Money(cents),
    [name]: async () => 0,
  };
  const sorted = moneys(Pipeline.create({ memoryLimit: LIMIT }))
    .withCoder(coder)
    .apply(Sort.by(() => 0));
  expect((await failure(sorted.toArray())).message).toContain(`${name} may not return a promise`);
});
