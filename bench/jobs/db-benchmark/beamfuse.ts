// Each result goes through a last aggregate that reads it, so that no engine can skip work.

import {
  Aggregate,
  Combine,
  CsvIO,
  GroupByKey,
  Join,
  Pipeline,
  PipelineOptions,
  Sum,
  Top,
  type CombineFn,
  type KV,
  type PCollection,
} from 'beamfuse';
import { FLAGS, INPUT, JOB, SECOND, report, type Answer } from '../report.js';
import { totals } from '../totals.js';

type Row = Record<'id1' | 'id2' | 'id3', string> &
  Record<'id4' | 'id5' | 'id6' | 'v1' | 'v2' | 'v3', number>;
type Left = Record<'id1' | 'id2' | 'id3' | 'v1', number> & { id5: string };
type Right = Record<'id' | 'v2', number> & { name: string };

const pipeline = Pipeline.create(PipelineOptions.fromArgs(FLAGS));
const read = (): PCollection<Row> => pipeline.apply(CsvIO.read<Row>(INPUT));

function medianAndDeviation(given: Iterable<number>): { median: number; deviation: number } {
  const values = Float64Array.from(given).sort();
  const { length } = values;
  const mean = values.reduce((sum, x) => sum + x) / length;
  const squares = values.reduce((sum, x) => sum + (x - mean) ** 2, 0);
  return {
    median: (values[length >> 1]! + values[(length - 1) >> 1]!) / 2,
    deviation: length > 1 ? Math.sqrt(squares / (length - 1)) : 0,
  };
}

type Sums = Record<'n' | 'x' | 'y' | 'xx' | 'yy' | 'xy', number>;

const add = (a: Sums, b: Sums): Sums => ({
  n: a.n + b.n,
  x: a.x + b.x,
  y: a.y + b.y,
  xx: a.xx + b.xx,
  yy: a.yy + b.yy,
  xy: a.xy + b.xy,
});

const SQUARED_CORRELATION: CombineFn<[number, number], Sums, number> = {
  createAccumulator: () => ({ n: 0, x: 0, y: 0, xx: 0, yy: 0, xy: 0 }),
  addInput: (sums, [x, y]) => add(sums, { n: 1, x, y, xx: x * x, yy: y * y, xy: x * y }),
  mergeAccumulators: (all) => [...all].reduce(add),
  extractOutput: ({ n, x, y, xx, yy, xy }) =>
    (n * xy - x * y) ** 2 / ((n * xx - x * x) * (n * yy - y * y)) || 0,
};

function joined<K>(
  how: 'inner' | 'left',
  leftKey: (row: Left) => K,
  rightKey: (row: Right) => K,
): Promise<Answer> {
  const left = pipeline
    .apply(CsvIO.read<Left>(INPUT))
    .map((row) => ({ key: leftKey(row), value: row.v1 }));
  const right = pipeline
    .apply(CsvIO.read<Right>(SECOND))
    .map((row) => ({ key: rightKey(row), value: row.v2 }));
  const pairs: PCollection<KV<K, [number, number | null]>> =
    how === 'inner' ? left.apply(Join.inner(right)) : left.apply(Join.left(right));
  return totals(
    pairs,
    (pair) => pair.value[0],
    (pair) => pair.value[1],
  );
}

const JOBS: Record<string, () => Promise<Answer>> = {
  'sum-by-1': () =>
    totals(
      read()
        .map((r) => ({ key: r.id1, value: r.v1 }))
        .apply(Sum.perKey()),
      ({ value }) => value * value,
    ),
  'sum-by-2': () =>
    totals(
      read()
        .map((r) => ({ key: [r.id1, r.id2], value: r.v1 }))
        .apply(Sum.perKey()),
      ({ value }) => value * value,
    ),
  'sum-and-mean': () =>
    totals(
      read().apply(
        Aggregate.by((r) => r.id3, {
          v1: Aggregate.sum((r) => r.v1),
          v3: Aggregate.mean((r) => r.v3),
        }),
      ),
      ({ value }) => value.v1,
      ({ value }) => value.v3,
    ),
  'three-means': () =>
    totals(
      read().apply(
        Aggregate.by((r) => r.id4, {
          v1: Aggregate.mean((r) => r.v1),
          v2: Aggregate.mean((r) => r.v2),
          v3: Aggregate.mean((r) => r.v3),
        }),
      ),
      ({ value }) => value.v1 + value.v2 + value.v3,
    ),
  'three-sums': () =>
    totals(
      read().apply(
        Aggregate.by((r) => r.id6, {
          v1: Aggregate.sum((r) => r.v1),
          v2: Aggregate.sum((r) => r.v2),
          v3: Aggregate.sum((r) => r.v3),
        }),
      ),
      ({ value }) => value.v1 * value.v2 + value.v3,
    ),
  median: () =>
    totals(
      read()
        .map((r) => ({ key: [r.id4, r.id5], value: r.v3 }))
        .apply(GroupByKey.create())
        .map(({ value }) => medianAndDeviation(value)),
      (group) => group.median,
      (group) => group.deviation,
    ),
  range: () =>
    totals(
      read().apply(
        Aggregate.by((r) => r.id3, {
          high: Aggregate.max((r) => r.v1),
          low: Aggregate.min((r) => r.v2),
        }),
      ),
      ({ value }) => value.high - value.low,
    ),
  'top-2': () =>
    totals(
      read()
        .map((r) => ({ key: r.id6, value: r.v3 }))
        .apply(Top.largestPerKey(2))
        .flatMap(({ value }) => value),
      (v3) => v3,
    ),
  correlation: () =>
    totals(
      read()
        .map((r) => ({ key: { id2: r.id2, id4: r.id4 }, value: [r.v1, r.v2] as [number, number] }))
        .apply(Combine.perKey(SQUARED_CORRELATION)),
      ({ value }) => value,
    ),
  'sum-by-6': () =>
    totals(
      read().apply(
        Aggregate.by((r) => [r.id1, r.id2, r.id3, r.id4, r.id5, r.id6], {
          v3: Aggregate.sum((r) => r.v3),
          rows: Aggregate.count(),
        }),
      ),
      ({ value }) => value.v3,
      ({ value }) => value.rows,
    ),
  'join-small': () =>
    joined(
      'inner',
      (l) => l.id1,
      (r) => r.id,
    ),
  'join-medium': () =>
    joined(
      'inner',
      (l) => l.id2,
      (r) => r.id,
    ),
  'join-left': () =>
    joined(
      'left',
      (l) => l.id2,
      (r) => r.id,
    ),
  'join-string': () =>
    joined(
      'inner',
      (l) => l.id5,
      (r) => r.name,
    ),
  'join-big': () =>
    joined(
      'inner',
      (l) => l.id3,
      (r) => r.id,
    ),
};

report(await JOBS[JOB]!());
