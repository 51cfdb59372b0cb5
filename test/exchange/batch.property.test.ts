import fc from 'fast-check';
import { expect, test } from 'vitest';
import { KnownObjects } from '../../src/batch/known-objects.js';
import { BatchReader, BatchReaders } from '../../src/batch/reader.js';
import { BatchWriter, batchOf } from '../../src/batch/writer.js';
import { areEqualKeys } from '../../src/core/key-hash.js';
import { KeyIndex } from '../../src/core/key-index.js';
import { encodeKey } from '../../src/core/keys.js';
import { Bucket } from '../../src/exchange/bucket.js';
import { bucketOf } from '../../src/exchange/hash.js';
import { RowList } from '../../src/exchange/rows.js';
import { Coders } from '../../src/spill/codec/coders.js';
import { Arena } from '../../src/wasm/arena.js';
import { Machine } from '../../src/wasm/machine.js';
import { runs } from '../support/index.js';

const codec = () => new KnownObjects().codec(new Coders());
const arena = new Arena(new Machine());
const text = fc.oneof(
  fc.string(),
  fc.string({ unit: 'binary', maxLength: 90 }),
  fc.constant('\ud800'),
);
const cell = fc.oneof(
  fc.double(),
  text,
  fc.boolean(),
  fc.date(),
  fc.constantFrom(null, undefined, 5n),
);
const plain = { noNullPrototype: true };
const usual = fc.record(
  { a: cell, b: fc.option(fc.tuple(cell, fc.record({ c: cell }, plain))) },
  plain,
);
const odd = fc.anything({
  withMap: true,
  withSet: true,
  withSparseArray: true,
  withTypedArray: true,
  withNullPrototype: true,
});
const value = fc.oneof(
  { arbitrary: usual, weight: 5 },
  { arbitrary: odd, weight: 1 },
  { arbitrary: cell, weight: 1 },
);

function roundTrip(values: unknown[]): any[] {
  const shared = codec();
  const reader = BatchReader.of(batchOf(values, shared), shared);
  return values.map((_, row) => reader.get(0, row));
}

test('each bucket gives back its rows, whole and in order', () => {
  const rows = fc.array(fc.tuple(fc.nat(7), value, value), {
    minLength: 1,
    maxLength: 150,
    size: 'max',
  });
  const property = fc.property(fc.array(rows, { minLength: 1, maxLength: 3 }), (batches) => {
    const shared = codec();
    const writer = new BatchWriter(shared, 2, 8);
    for (const written of batches) {
      for (const [bucket, first, second] of written) {
        writer.put(0, first);
        writer.put(1, second);
        writer.endRow(bucket);
      }
      const { header, bytes, starts, counts } = writer.take();
      const reader = new BatchReader(header, shared);
      const read = [...counts].flatMap((count, bucket) => {
        if (count > 0) reader.open(bytes, starts[bucket]!);
        return Array.from({ length: count }, (_, row) => [
          bucket,
          reader.get(0, row),
          reader.get(1, row),
        ]);
      });
      expect(read).toStrictEqual(written.toSorted((a, b) => a[0] - b[0]).map((row) => [...row]));
    }
  });
  fc.assert(property, runs(100));
});

/** The column as JavaScript reads it and as the kernels do, and the bytes of a lane. */
function throughExchange(column: (number | null)[]) {
  const shared = codec();
  const writer = new BatchWriter(shared, 2, 4);
  for (const [row, number] of column.entries()) {
    writer.put(0, row % 3);
    writer.put(1, number);
    writer.endRow(Math.floor((row * 4) / column.length));
  }
  const { header, bytes } = writer.take();
  const piece = { header, bytes, start: 0, end: bytes.length, base: 0 };
  const rows = new RowList([piece], new BatchReaders(shared));
  const first = new Bucket(rows, arena).vector({ field: 1, steps: [], holds: 'numbers' }) >> 3;
  return {
    read: rows.keys(1),
    unpacked: [...arena.machine.views.f64.subarray(first, first + column.length)],
    width: rows.segments[0]!.segment.laneWidth - Number(column.length > 1),
  };
}

test.each<[(number | null)[], number]>([
  [[0, 0, null], 0],
  [[-128, null, 127], 1],
  [[-129, 0], 2],
  [[128, 0], 2],
  [[327.67, -0.05, 3], 2],
  [[-(2 ** 31), 2 ** 31 - 1], 4],
  [[99.999999, 0.1], 4],
  [[2 ** 31, 0], 8],
  [[0.1 + 0.2, 1], 8],
  [[-0, 1], 8],
  [[NaN, 1], 8],
])('the lanes of %j take %d bytes', (column, width) => {
  expect(throughExchange(column)).toMatchObject({ read: column, width });
});

test('a narrowed lane keeps its bits', () => {
  const columns = fc.tuple(fc.nat(34), fc.nat(10)).chain(([bits, decimals]) => {
    const whole = fc.integer({ min: -(2 ** bits), max: 2 ** bits });
    const scaled = whole.map((number) => number / 10 ** decimals);
    const rare = fc.oneof(fc.double(), fc.constant(null));
    return fc.array(fc.oneof({ arbitrary: scaled, weight: 30 }, rare), { minLength: 1 });
  });
  const property = fc.property(columns, (column) => {
    const { read, unpacked } = throughExchange(column);
    expect(read).toEqual(column);
    expect(unpacked).toEqual(column.map((number) => number ?? NaN));
  });
  fc.assert(property, runs(500));
});

test('columns lose nothing that a row of the same form may have', () => {
  const part = { n: 1 };
  const hidden = Object.defineProperty({ a: { n: 2 }, b: [1, 2] }, 'id', { value: 7 });
  const [, twice, match, unseen, reordered] = roundTrip([
    { a: { n: 0 }, b: [1, 2] },
    { a: part, b: [part, 2] },
    { a: null, b: /(b)/.exec('ab') },
    hidden,
    { b: [1, 2], a: null },
  ]);
  expect(twice.a).toBe(twice.b[0]);
  expect(match.b.index).toBe(1);
  expect(unseen.id).toBe(7);
  expect(Object.keys(reordered)).toEqual(['b', 'a']);
});

test('a property name is only ever a name', () => {
  const row = JSON.parse('{"__proto__": 1, "a\\"]; throw 1; //": "${x}"}');
  expect(Object.entries(roundTrip([row])[0])).toEqual(Object.entries(row));
});

test.each([
  [0, -0],
  [NaN, Number('x')],
  [{ a: 1, b: [null, 'x'] }, Object.assign(Object.create(null), { b: [null, 'x'], a: 1 })],
  [Array(1), [undefined]],
  [new Date(5), new Date(5)],
  [Buffer.from('ab'), Uint8Array.of(97, 98)],
])('the equal keys %o and %o have one bucket', (a, b) => {
  expect(encodeKey(a)).toBe(encodeKey(b));
  expect(bucketOf(a, 4096)).toBe(bucketOf(b, 4096));
});

test.each<[string, (i: number) => unknown]>([
  ['whole numbers', (i) => i],
  ['times', (i) => i * 3_600_000],
  ['strings', (i) => `id${i}`],
  ['arrays', (i) => [i % 160, Math.floor(i / 160)]],
  ['records', (i) => ({ a: i % 160, b: Math.floor(i / 160) })],
])('%s fill the buckets evenly', (_, keyOf) => {
  const counts = new Uint32Array(256);
  for (let i = 0; i < 25_600; i++) counts[bucketOf(keyOf(i), 256)]!++;
  expect(Math.max(...counts)).toBeLessThan(160);
});

test('keys are equal by their parts exactly when their encodings are', () => {
  const { key } = fc.letrec((tie) => ({
    key: fc.oneof(
      { maxDepth: 2 },
      fc.constantFrom<unknown>(
        0,
        -0,
        NaN,
        '0',
        0n,
        null,
        undefined,
        false,
        new Date(0),
        Uint8Array.of(0),
      ),
      fc.array(tie('key'), { maxLength: 2 }),
      fc.dictionary(fc.constantFrom('0', 'a', 'b'), tie('key'), { maxKeys: 2 }),
    ),
  }));
  const property = fc.property(fc.array(key, { minLength: 60, maxLength: 60 }), (keys) => {
    const index = new KeyIndex();
    const texts = [...new Set(keys.map((each) => encodeKey(each)))];
    expect(keys.map((each) => index.idOf(each))).toEqual(
      keys.map((each) => texts.indexOf(encodeKey(each))),
    );
    for (const other of keys)
      expect(areEqualKeys(keys[0], other)).toBe(encodeKey(keys[0]) === encodeKey(other));
  });
  fc.assert(property, runs(200));
});
