// Sorts and windows, over four times the limit.

import { describe, expect, test } from 'vitest';
import {
  CoGroupByKey,
  Create,
  FixedWindows,
  GlobalWindows,
  GroupByKey,
  Mean,
  ParDo,
  Pipeline,
  Sessions,
  SlidingWindows,
  Sort,
  Window,
  WithTimestamps,
  type PCollection,
  type ProcessContext,
} from '../../src/index.js';
import { failure } from '../support/index.js';
import { LIMIT, ROWS, expectSameSpilled, many, pairs, scatter, text } from '../support/spill.js';

const withWindow = (input: PCollection<any>) =>
  input.apply(
    ParDo.of((x: unknown, c: ProcessContext<unknown>) => [[c.window, c.timestamp, c.pane, x]]),
  );

describe('Sort', () => {
  const KEYS: Record<string, (i: number) => any> = {
    numbers: (i) =>
      [scatter(i) - 9000.5, i % 7, -0, 0, Infinity, -Infinity, NaN, null, undefined][i % 9],
    strings: (i) =>
      ['', 'a', 'a\0', 'ab', '\x7f', '\uffff', '😀', '\ud800', null, `2018-${scatter(i)}`][i % 10],
    'bigints among numbers': (i) =>
      [
        2n ** 64n + BigInt(i % 5),
        2 ** 64,
        -(2n ** 64n) - BigInt(i % 3),
        5n,
        5,
        10n ** 400n,
        Infinity,
        -(10n ** 400n),
      ][i % 8],
    'Dates and booleans': (i) => [new Date(scatter(i)), new Date(NaN), true, false][i % 4],
    arrays: (i) => [scatter(i) % 50, 'x'],
    'arrays of any length, with nulls and arrays inside': (i) =>
      i % 11 === 0
        ? null
        : [[i % 3, null][i % 2], ['a', 'a\0', ''].slice(i % 4), NaN].slice(0, i % 5),
  };
  for (const descending of [false, true])
    test.each(Object.keys(KEYS))(`by %s${descending ? ', descending' : ''}`, (name) =>
      expectSameSpilled(
        (p) =>
          p
            .apply(Create.from(many(ROWS, (i) => ({ i, pad: text(i) }))))
            .apply(Sort.by(({ i }) => KEYS[name]!(i), { descending })),
        'in order',
      ),
    );

  test.each([
    ['strings among numbers', (i: number) => (i < ROWS - 1 ? i : 'x')],
    ['strings among the numbers of arrays', (i: number) => [0, i < ROWS - 1 ? i : 'x']],
    ['arrays among numbers', (i: number) => (i < ROWS - 1 ? i : [i])],
    ['objects', (i: number) => ({ i })],
  ])('%s have no order', async (_, key) => {
    const sorted = Pipeline.create({ memoryLimit: LIMIT })
      .apply(Create.from(many(ROWS, (i) => i)))
      .apply(Sort.by(key as any));
    expect(await failure(sorted.toArray())).toMatchObject({
      code: 'INVALID_ELEMENT',
      message: expect.stringContaining('no order'),
    });
  });

  test('by several keys, each in its own direction', () =>
    expectSameSpilled(
      (p) =>
        p
          .apply(Create.from(many(ROWS, (i) => ({ i, pad: text(i) }))))
          .apply(
            Sort.by([
              { key: ({ i }) => KEYS.strings!(i % 9), descending: true },
              ({ i }) => (i % 9 === 1 ? 'a kind that meets no other' : [i % 5, null][i % 2]),
              { key: ({ i }) => [i % 7, i % 4].slice(i % 3), descending: true },
            ]),
          ),
      'in order',
    ));

  test('take stops it', () =>
    expectSameSpilled(
      (p) =>
        pairs(p, scatter)
          .apply(Sort.by(({ key }) => key as number))
          .take(3),
      'in order',
    ));
});

describe.each([
  ['fixed windows', () => FixedWindows.of(3000)],
  ['sliding windows', () => SlidingWindows.of(10_000).every(5000)],
  ['sessions', () => Sessions.withGapDuration(9)],
])('under %s', (_, windows) => {
  const input = (p: Pipeline, keys: number) =>
    p
      .apply(Create.from(many(ROWS, (i) => ({ key: text(scatter(i) % keys), value: text(i), i }))))
      .apply(WithTimestamps.of(({ i }) => scatter(i) + Math.floor(scatter(i) / 500) * 20 - 5000))
      .apply(Window.into(windows()));

  test.each([2, 9000])('GroupByKey of %i keys', (keys) =>
    expectSameSpilled(
      (p) => input(p, keys).apply(GroupByKey.create()).apply(withWindow),
      'in any order',
    ),
  );

  test('a combine', () =>
    expectSameSpilled(
      (p) =>
        input(p, 9000)
          .map(({ key, i }) => ({ key, value: i }))
          .apply(Mean.perKey())
          .apply(withWindow),
      'in any order',
    ));

  test('Sort, with the earliest window first', () =>
    expectSameSpilled(
      (p) =>
        input(p, 7)
          .apply(Sort.by(({ key }) => key))
          .apply(withWindow),
      'in order',
    ));

  test('a join', () =>
    expectSameSpilled(
      (p) =>
        p
          .apply(CoGroupByKey.of({ a: input(p, 3), b: input(p, 4) }))
          .apply(Window.into(new GlobalWindows())),
      'in any order',
    ));
});
