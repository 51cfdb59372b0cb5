import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Create, Pipeline, Sum } from '../../src/index.js';
import { inWasmUnlessDirect, onEveryRunner, runs } from '../support/index.js';

const MAX = Number.MAX_VALUE;

/** Exact decimal arithmetic, rounded by the language's own parser. */
function reference(values: number[]): number {
  let units = 0n;
  for (let value of values) {
    let doublings = 0n;
    for (; !Number.isInteger(value); doublings++) value *= 2;
    units += BigInt(value) << (1074n - doublings);
  }
  return Number(`${units * 5n ** 1074n}e-1074`);
}

onEveryRunner((options) => {
  const sum = async (values: number[]) => {
    const total = Pipeline.create(options).apply(Create.from(values)).apply(Sum.globally());
    return (await inWasmUnlessDirect(options)(total))[0];
  };

  test.each([
    [[], 0],
    [[-0], 0],
    [Array.from({ length: 10 }, () => 0.1), 1],
    [[1e100, 1, -1e100], 1],
    [[1e100, 1e50, 1, 1e-50, -1e100, -1e50, -1], 1e-50],
    [[2 ** 53, 1], 2 ** 53],
    [[2 ** 53, 1, 2 ** -500], 2 ** 53 + 2],
    [[MAX, MAX, -MAX], MAX],
    [[MAX, MAX], Infinity],
    [[-MAX, -(2 ** 970)], -Infinity],
    [[MAX, 2 ** 970, -5e-324], MAX],
    [[5e-324, 1e300, 5e-324, -1e300], 1e-323],
    [[Infinity, 1], Infinity],
    [[Infinity, -MAX, -MAX], Infinity],
    [[Infinity, -Infinity], NaN],
    [[1, NaN], NaN],
  ])('the sum of %j is %d', async (values, expected) => {
    expect(await sum(values)).toBe(expected);
  });

  test('a sum is the exact one, rounded once', async () => {
    const doubles = fc.array(fc.double({ noNaN: true, noDefaultInfinity: true }), {
      maxLength: 30,
    });
    const cancelling = fc
      .tuple(doubles, doubles)
      .map(([a, b]) => [...a, ...b, ...a.map((x) => -x)]);
    await fc.assert(
      fc.asyncProperty(fc.oneof(doubles, cancelling), async (values) => {
        expect(await sum(values)).toBe(reference(values));
      }),
      runs(40),
    );
  });
});
