// The steps that generated pipelines are made of. Each is a few transforms, from rows to rows.

import {
  Aggregate,
  CoGroupByKey,
  Combine,
  Count,
  Distinct,
  FixedWindows,
  Flatten,
  GlobalWindows,
  GroupByKey,
  GroupIntoBatches,
  Join,
  Latest,
  Max,
  Mean,
  Metrics,
  ParDo,
  Sample,
  Sessions,
  SlidingWindows,
  Sort,
  Sum,
  Top,
  TupleTag,
  View,
  Window,
  WithKeys,
  WithTimestamps,
  type PCollection,
} from '../../src/index.js';
import { Fare, RANGE, RunningTotal, UntilQuiet, checksum, rowOf } from './functions.js';
import type { Row } from './input.js';

type Rows = PCollection<Row>;
type Key = (row: Row) => any;

/** What a step is given besides its input. */
export interface Choices {
  key: Key;
  /** A small whole number, which picks among a step's forms. */
  pick: number;
  /** A second, short input. */
  other: Rows;
}

export interface Kind {
  /** Its result depends on the order of its input. */
  needsOrder?: true;
  /** The order of its result is unspecified. */
  losesOrder?: true;
  apply: (rows: Rows, choices: Choices) => Rows;
}

export const KEYS: Record<string, Key> = {
  number: (r) => r.k,
  string: (r) => r.s,
  boolean: (r) => r.n > 100,
  array: (r) => [r.k, r.s],
  record: (r) => ({ s: r.s, odd: r.t % 2 }),
  bigint: (r) => BigInt(r.k ?? -1),
  date: (r) => new Date((r.k ?? 0) * 1000),
  mixed: (r) => (r.t % 3 === 0 ? r.s : r.t % 3 === 1 ? r.k : undefined),
};

const oneOf = <T>(pick: number, ...forms: T[]): T => forms[pick % forms.length]!;

const keyed = (rows: Rows, key: Key) => rows.apply(WithKeys.of(key));
const numbers = (rows: Rows, key: Key) => rows.map((r) => ({ key: key(r), value: r.n }));

function combined(rows: Rows, { key, pick }: Choices): Rows {
  const combine = oneOf<any>(
    pick,
    Sum.perKey(),
    Mean.perKey(),
    Max.perKey(),
    Count.perKey(),
    Combine.perKey(RANGE),
  );
  return (numbers(rows, key).apply(combine) as any).map((p: any) => rowOf(p.key, p.value));
}

function grouped(rows: Rows, { key }: Choices): Rows {
  return keyed(rows, key)
    .apply(GroupByKey.create())
    .map((group) => rowOf(group.key, checksum(group.value)));
}

function inWindows(grouping: Kind['apply']): Kind['apply'] {
  return (rows, choices) => {
    const windows = oneOf<any>(
      choices.pick >> 3,
      FixedWindows.of(700),
      SlidingWindows.of(900).every(300),
      Sessions.withGapDuration(60),
    );
    const timed = rows.apply(WithTimestamps.of((r: Row) => r.t)).apply(Window.into(windows));
    return grouping(timed, choices)
      .apply(ParDo.of((r: Row, c: any) => [{ ...r, t: c.window.start + c.timestamp }]))
      .apply(Window.into(new GlobalWindows()))
      .apply(WithTimestamps.of(() => 0));
  };
}

export const KINDS: Record<string, Kind> = {
  filter: {
    apply: (rows, { pick }) =>
      rows.filter(
        oneOf<Key>(
          pick,
          (r) => r.n > pick,
          (r) => r.k !== null,
          (r) => !/^[ab]/i.test(r.s ?? ''),
        ),
      ),
  },
  map: {
    apply: (rows, { pick }) =>
      rows.map(
        oneOf<Key>(
          pick,
          (r) => ({ ...r, n: r.n * 2 - pick }),
          (r) => ({ k: r.k && r.k % 3, s: r.s?.toUpperCase() ?? null, n: r.n, t: r.t }),
          (r) => ({ ...r, s: r.s?.normalize('NFD') ?? 'none' }),
          async (r) => ({ ...r, n: await Promise.resolve(r.n) }),
        ),
      ),
  },
  flatMap: {
    apply: (rows) => rows.flatMap((r) => (r.t % 3 ? [r] : r.t % 2 ? [r, { ...r, n: 1 }] : [])),
  },
  instances: {
    apply: (rows) =>
      rows
        .map((row) => ({ row, fare: new Fare(row.n) }))
        .map(({ row, fare }) => ({ ...row, n: fare.doubled() })),
  },
  effect: {
    needsOrder: true,
    apply(rows) {
      let count = 0;
      return rows.map((r) => ({ ...r, n: count++ }));
    },
  },
  metrics: { apply: (rows) => rows.map((r) => (Metrics.counter('rows').inc(), r)) },
  branches: {
    apply(rows) {
      const [large, odd] = [rows.filter((r) => r.n > 50), rows.filter((r) => r.t % 2 === 1)];
      return rows.pipeline.apply(Flatten.of(large, odd));
    },
  },
  append: {
    losesOrder: true,
    apply: (rows, { other }) => rows.pipeline.apply(Flatten.of(rows, other)),
  },
  tags: {
    apply(rows) {
      const tag = new TupleTag<Row>('negative');
      const split = rows.apply(
        ParDo.of((r: Row, c: any) => (r.n < 0 ? c.outputTo(tag, r) : c.output(r))).withOutputTags(
          tag,
        ),
      );
      const mended = split.get(tag).map((r) => ({ ...r, n: -r.n }));
      return rows.pipeline.apply(Flatten.of(split.main as Rows, mended));
    },
  },
  sideInput: {
    apply(rows, { key, pick, other }) {
      const counts = numbers(oneOf(pick, other, rows), key).apply(Count.perKey());
      const view = counts.apply(View.asMap());
      const look = (r: Row, c: any) => [{ ...r, n: c.sideInput(view).get(key(r)) ?? -1 }];
      return rows.apply(ParDo.of(look).withSideInputs(view));
    },
  },
  state: {
    needsOrder: true,
    apply: (rows, { key }) => keyed(rows, key).apply(ParDo.of(new RunningTotal())),
  },
  timers: {
    needsOrder: true,
    losesOrder: true,
    apply: (rows, { key }) =>
      keyed(rows, key)
        .apply(ParDo.of(new UntilQuiet()))
        .apply(WithTimestamps.of(() => 0)),
  },
  batches: {
    needsOrder: true,
    losesOrder: true,
    apply: (rows, { key }) =>
      keyed(rows, key)
        .apply(GroupIntoBatches.ofSize(3))
        .map((batch) => rowOf(batch.key, checksum(batch.value)))
        .apply(WithTimestamps.of(() => 0)),
  },
  combine: { losesOrder: true, apply: combined },
  accumulate: {
    losesOrder: true,
    apply: (rows, { key, pick }) =>
      (
        numbers(rows, key).apply(
          Combine.perKey(oneOf<any>(pick, RANGE, (a: number, b: number) => Math.min(a, b))),
        ) as any
      ).map((p: any) => rowOf(p.key, p.value)),
  },
  aggregate: {
    losesOrder: true,
    apply: (rows, { key }) =>
      rows
        .apply(
          Aggregate.by(key, {
            sum: Aggregate.sum((r: Row) => r.n / 3),
            first: Aggregate.min((r: Row) => r.t),
            words: Aggregate.countDistinct((r: Row) => r.s),
          }),
        )
        .map(({ key: k, value }) => rowOf(k, value.sum + value.words, value.first)),
  },
  summary: {
    losesOrder: true,
    apply(rows, { key }) {
      // Two doubles cannot hold the sum of these.
      const wide = (r: Row) => r.n * [1e30, 1 / 3, 1e-30][r.t % 3]!;
      const [sum, min, max] = [Aggregate.sum(wide), Aggregate.min(wide), Aggregate.max(wide)];
      return rows
        .apply(Aggregate.by(key, { sum, min, max }))
        .map(({ key: k, value }) =>
          rowOf(
            k,
            ((Math.abs(value.sum) % 1000) | 0) + Math.sign(value.min) + Math.sign(value.max),
          ),
        );
    },
  },
  captured: {
    apply(rows) {
      const bonus = new Map([
        ['a', 5],
        ['é', 7],
      ]);
      return rows.map((r) => ({ ...r, n: r.n + (bonus.get(r.s!) ?? 0) }));
    },
  },
  moments: {
    losesOrder: true,
    apply: (rows, { key, pick }) =>
      rows
        .apply(
          Aggregate.by(key, {
            present: Aggregate.count((r: Row) => r.s),
            spread: oneOf(
              pick,
              Aggregate.variance((r: Row) => r.n / 3),
              Aggregate.corr(
                (r: Row) => r.k,
                (r: Row) => r.n,
              ),
              Aggregate.median((r: Row) => r.k),
            ),
          }),
        )
        .map(({ key: k, value }) => rowOf(k, value.spread || 0, value.present)),
  },
  group: { needsOrder: true, losesOrder: true, apply: grouped },
  windowedCombine: { losesOrder: true, apply: inWindows(combined) },
  windowedGroup: { needsOrder: true, losesOrder: true, apply: inWindows(grouped) },
  distinct: {
    losesOrder: true,
    apply: (rows, { key }) =>
      rows
        .map(key)
        .apply(Distinct.create())
        .map((value) => rowOf(value, 1)),
  },
  best: {
    losesOrder: true,
    apply: (rows, { key, pick }) =>
      rows
        .map((r) => ({ key: key(r), value: r.k === null ? null : r.n }))
        .apply(oneOf<any>(pick, Top.largestPerKey, Top.smallestPerKey)(1 + (pick >> 3)))
        .flatMap((p: any) =>
          p.value.map((n: number | null, place: number) => rowOf(p.key, n ?? 0.5, place)),
        ),
  },
  select: {
    needsOrder: true,
    losesOrder: true,
    apply(rows, { key, pick }) {
      const select = oneOf<() => any>(
        pick,
        () => Top.perKey(2, (a: Row, b: Row) => (a.t % 5) - (b.t % 5)),
        () => Sample.fixedSizePerKey(2, { seed: pick }),
        Latest.perKey,
      );
      return (keyed(rows, key).apply(select()) as any).flatMap((p: any) => [p.value].flat());
    },
  },
  join: {
    losesOrder: true,
    apply(rows, { key, pick, other }) {
      const join = oneOf<any>(pick, Join.inner, Join.left, Join.right, Join.full);
      const right = oneOf<any>(
        pick >> 2,
        keyed(other, key),
        numbers(rows, key).apply(Sum.perKey()),
        numbers(other, key).apply(Sum.perKey()),
      );
      const nullKeys = oneOf(pick >> 3, 'never', undefined, 'never', 'match');
      return (keyed(rows, key).apply(join(right, { nullKeys })) as any).map(
        ({ value: [a, b] }: any) => ({
          k: a ? a.k : -1,
          s: b?.s ?? null,
          n: (a?.n ?? 7) + (b?.n ?? b ?? 11),
          t: a?.t ?? 0,
        }),
      );
    },
  },
  lookUp: {
    losesOrder: true,
    apply: (rows, { key, pick, other }) =>
      (keyed(rows, key).apply(oneOf<any>(pick, Join.inner, Join.left)(keyed(other, key))) as any)
        .map(({ value: [a, b] }: any) => ({ key: b?.k ?? -1, value: a.n + (b?.n ?? 11) }))
        .apply(oneOf<any>(pick >> 1, Sum.perKey(), Top.largestPerKey(1)))
        .map((p: any) => rowOf(p.key, [p.value].flat()[0])),
  },
  words: {
    apply: (rows) =>
      rows
        .flatMap((r) => (r.s ?? '').split(' '))
        .apply(Sort.by((word) => word))
        .map((word) => rowOf(word, 1)),
  },
  coGroup: {
    needsOrder: true,
    losesOrder: true,
    apply: (rows, { key, other }) =>
      rows.pipeline
        .apply(CoGroupByKey.of({ a: keyed(rows, key), b: keyed(other, key) }))
        .map((group) => rowOf(group.key, checksum(group.value.a), checksum(group.value.b))),
  },
  sort: {
    needsOrder: true,
    apply: (rows, { pick }) =>
      rows.apply(
        Sort.by<Row>(
          oneOf<any>(pick, KEYS.number, KEYS.string, KEYS.array, KEYS.bigint, [
            { key: KEYS.boolean, descending: true },
            KEYS.string,
          ]),
          { descending: pick % 8 > 3 },
        ),
      ),
  },
  top: {
    needsOrder: true,
    apply(rows, { pick }) {
      const count = 1 + (pick >> 2);
      const sorted = (key: any) => rows.apply(Sort.by<Row>(key)).take(count);
      return oneOf<() => Rows>(
        pick,
        () => sorted(KEYS.string),
        () => sorted([{ key: KEYS.date, descending: true }, KEYS.string]),
        () =>
          rows
            .apply(Top.of(count, (a: Row, b: Row) => (a.n % 7) - (b.n % 7)))
            .flatMap((best) => best),
        () =>
          rows
            .map((r) => r.n)
            .apply(Top.smallest(count))
            .flatMap((best) => best.map((n) => rowOf(n, n))),
      )();
    },
  },
  take: { needsOrder: true, apply: (rows, { pick }) => rows.take(pick * 3) },
  error: {
    needsOrder: true,
    apply: (rows, { pick }) =>
      rows.map((r) => {
        if (r.t % 200 === pick) throw new RangeError(`no good: ${r.n} at ${r.t}`);
        return r;
      }),
  },
};

/** Gives rows whose order is unspecified the same order on every runner. */
export const inOneOrder = (rows: Rows): Rows => rows.apply(Sort.by((r) => [r.t, r.n, r.s, r.k]));
