// The kernels that group and sort a bucket, against JavaScript's comparisons.

import fc from 'fast-check';
import { expect, test } from 'vitest';
import { KnownObjects } from '../../src/batch/known-objects.js';
import { BatchReaders } from '../../src/batch/reader.js';
import { batchOf } from '../../src/batch/writer.js';
import { KeyIndex } from '../../src/core/key-index.js';
import { naturalOrder, type Order } from '../../src/core/order.js';
import { groupRows, groupingKeys, sortRows, sortingKeys } from '../../src/exchange/bucket-keys.js';
import { Bucket } from '../../src/exchange/bucket.js';
import { RowList } from '../../src/exchange/rows.js';
import { Coders } from '../../src/spill/codec/coders.js';
import { Arena } from '../../src/wasm/arena.js';
import { Machine } from '../../src/wasm/machine.js';
import { runs } from '../support/index.js';

const arena = new Arena(new Machine());
const codec = new KnownObjects().codec(new Coders());

/** In several batches, each of which finds its own form. */
function bucketOf(keys: unknown[]): Bucket {
  const pieces = [keys.slice(0, 3), keys.slice(3, 90), keys.slice(90)]
    .filter(({ length }) => length > 0)
    .map((some) => batchOf(some, codec))
    .map(({ header, bytes }) => ({ header, bytes, start: 0, end: bytes.length, base: 0 }));
  return new Bucket(new RowList(pieces, new BatchReaders(codec)), arena);
}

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
  fc.oneof(
    fc.nat(3),
    fc.nat(3).map((time) => new Date(time)),
  ),
  texts(fc.constantFrom('a', 'b')),
  texts(fc.constantFrom('0', '\0', '\uffff', '\ue000', '\ud7ff', '😀', 'é'), '2018-01-'),
  fc.nat(40).map((length) => 'a'.repeat(length)),
  fc.constantFrom('', 'a', 'ab'),
  fc.oneof(fc.bigInt({ min: -120n, max: 120n }), fc.bigInt()),
].map(orMissing);

const lists = (key: fc.Arbitrary<unknown>) =>
  fc.array(key, { minLength: 1, maxLength: 400, size: 'max' });
const direction = fc.constantFrom<1 | -1>(1, -1);
const scalar = fc.constantFrom(...SCALARS);
const sorts: fc.Arbitrary<[unknown[], Order]> = fc.oneof(
  scalar.chain((key) => fc.tuple(lists(key), direction)),
  fc
    .tuple(scalar, scalar)
    .chain(([a, b]) => fc.tuple(lists(fc.tuple(a, b)), fc.tuple(direction, direction))),
  scalar.chain((item) =>
    fc.tuple(lists(orMissing(fc.tuple(item, orMissing(fc.tuple(item))))), direction),
  ),
);

test('keys come in the order that a stable sort by comparison gives', () => {
  fc.assert(
    fc.property(sorts, ([keys, order]) => {
      const compare = naturalOrder(order);
      const bucket = bucketOf(keys);
      expect([...bucket.readList(sortRows(bucket, sortingKeys(bucket, order)!))]).toEqual(
        [...keys.keys()].sort((a, b) => compare(keys[a], keys[b])),
      );
    }),
    runs(600),
  );
});

test('keys get the numbers that a table gives them', () => {
  const part = fc.oneof(...SCALARS.slice(1, 5), ...SCALARS.slice(-2));
  const record = fc.record({ a: part, b: orMissing(fc.tuple(part)) }, { noNullPrototype: true });
  const all = fc.oneof(scalar.chain(lists), lists(part), lists(fc.oneof(part, record)));
  fc.assert(
    fc.property(all, (keys) => {
      const [bucket, index] = [bucketOf(keys), new KeyIndex()];
      expect([...bucket.readList(groupRows(bucket, groupingKeys(bucket)!).ids)]).toEqual(
        keys.map((key) => index.idOf(key)),
      );
    }),
    runs(600),
  );
});

test.each<[string, (i: number) => unknown]>([
  ['a lone surrogate', (i) => (i === 77 ? '\ud800' : 'a')],
  ['bytes', (i) => [i === 77 ? Uint8Array.of(1) : 1]],
  ['an array of another length', (i) => (i < 3 ? [1] : [1, 2])],
  ['the same properties in another order', (i) => (i < 3 ? { a: 1, b: 2 } : { b: 2, a: 1 })],
])('keys with %s are left to JavaScript', (_, keyOf) => {
  const keys = Array.from({ length: 200 }, (__, i) => keyOf(i));
  expect(groupingKeys(bucketOf(keys))).toBeUndefined();
  expect(sortingKeys(bucketOf(keys), 1)).toBeUndefined();
});

test.each<[string, (i: number) => unknown]>([
  ['keys', (i) => (i === 77 ? 'a' : i)],
  ['second items', (i) => [i % 2, i === 77 ? 'a' : i]],
])('%s of two kinds are left to JavaScript, which has the message', (_, keyOf) => {
  const keys = Array.from({ length: 200 }, (__, i) => keyOf(i));
  expect(sortingKeys(bucketOf(keys), 1)).toBeUndefined();
});
