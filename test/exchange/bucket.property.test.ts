import fc from 'fast-check';
import { expect, test } from 'vitest';
import { naturalOrder, type Order } from '../../src/core/order.js';
import { prefixesOf, sortedPlaces } from '../../src/exchange/key-order.js';
import { runs } from '../support/index.js';

const missing = fc.constantFrom(null, undefined);
const orMissing = (keys: fc.Arbitrary<unknown>) =>
  fc.oneof({ arbitrary: keys, weight: 9 }, missing);
const texts = (unit: fc.Arbitrary<string>, start = '') =>
  fc.string({ unit, maxLength: 30 }).map((text) => start + text);

const SCALARS = [
  fc.double(),
  fc.oneof(fc.integer({ min: -3, max: 3 }), fc.boolean(), fc.constantFrom(-0, NaN, Infinity)),
  fc.constantFrom(0, 5e-324, 1e-323, -Infinity),
  fc.constantFrom(1, 1 + 2 ** -52, 1e300, -1.7e308, 1.7e308),
  texts(fc.constantFrom('a', 'b')),
  texts(fc.constantFrom('0', '9', '\0', '\uffff', '😀', '\ud800'), '2018-01-'),
  fc.constantFrom('', 'a', 'ab'),
  fc.bigInt(),
].map(orMissing);

const lists = (key: fc.Arbitrary<unknown>) => fc.array(key, { maxLength: 400, size: 'max' });
const direction = fc.constantFrom<1 | -1>(1, -1);
const scalar = fc.constantFrom(...SCALARS);
const sorts: fc.Arbitrary<[unknown[], Order]> = fc.oneof(
  scalar.chain((key) => fc.tuple(lists(key), direction)),
  fc
    .tuple(scalar, scalar)
    .chain(([a, b]) => fc.tuple(lists(fc.tuple(a, b)), fc.tuple(direction, direction))),
  scalar.chain((item) => fc.tuple(lists(fc.array(item, { maxLength: 3 })), direction)),
);

test('keys come in the order that a stable sort by comparison gives', () => {
  fc.assert(
    fc.property(sorts, ([keys, order]) => {
      const compare = naturalOrder(order);
      const expected = [...keys.keys()].sort((a, b) => compare(keys[a], keys[b]));
      expect([...sortedPlaces(keys, order)]).toEqual(expected);
      const prefixes = prefixesOf(keys, order);
      const inOrder = prefixes ? expected.map((place) => prefixes[place]!) : [];
      expect(inOrder).toEqual(inOrder.toSorted((a, b) => a - b));
    }),
    runs(600),
  );
});

test('times that are written as text get a prefix each', () => {
  const keys = Array.from({ length: 500 }, (_, i) => new Date(i * 7_777_000).toISOString());
  expect(new Set(prefixesOf(keys, 1)).size).toBe(500);
});

test.each([
  ['keys', (i: number) => (i === 77 ? 'a' : i)],
  ['second items', (i: number) => [i % 2, i === 77 ? 'a' : i]],
])('%s of two kinds have no order', (_, keyOf) => {
  const keys = Array.from({ length: 200 }, (__, i) => keyOf(i));
  expect(() => sortedPlaces(keys, 1)).toThrow(/have no order/);
});
