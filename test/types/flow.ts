// Compiled, never run: pipeline.test.ts fails if any line here does not type-check.

import {
  Aggregate,
  Combine,
  Count,
  Create,
  CsvIO,
  DoFn,
  Filter,
  FlatMapElements,
  Flatten,
  GroupByKey,
  JsonIO,
  KV,
  MapElements,
  Max,
  Mean,
  ParDo,
  Pipeline,
  Sum,
  TextIO,
  type PCollection,
  type ProcessContext,
} from 'beamfuse';
import { expectTypeOf } from 'vitest';

declare function elementOf<T>(collection: PCollection<T>): T;

const p = Pipeline.create();
const trips = p.apply(
  CsvIO.read('x', { columns: { zone: 'string', fare: 'number', tip: 'number?', id: 'bigint' } }),
);
type Trip = { zone: string; fare: number; tip: number | null; id: bigint };
expectTypeOf(elementOf(trips)).toEqualTypeOf<Trip>();

const pairs = trips.apply(
  'Pair',
  MapElements.via((t) => KV.of(t.zone, t.tip)),
);
const fares = trips.apply(Filter.by((t) => t.fare > 0)).map(async (t) => t.fare);
expectTypeOf(elementOf(fares)).toEqualTypeOf<number>();
expectTypeOf(elementOf(fares.apply(Filter.greaterThan(3)))).toEqualTypeOf<number>();
expectTypeOf(elementOf(fares.apply(Sum.globally()))).toEqualTypeOf<number>();
expectTypeOf(elementOf(fares.apply(Mean.globally().withoutDefaults()))).toEqualTypeOf<number>();
expectTypeOf(elementOf(fares.apply(Sum.globally().withoutDefaults()))).toEqualTypeOf<number>();
expectTypeOf(elementOf(trips.apply(Count.globally().withoutDefaults()))).toEqualTypeOf<number>();
expectTypeOf(elementOf(fares.apply(Combine.globally((a, b) => a + b)))).toEqualTypeOf<number>();
expectTypeOf(elementOf(trips.map((t) => t.id).apply(Sum.globally()))).toEqualTypeOf<bigint>();
expectTypeOf(elementOf(trips.map((t) => t.zone).apply(Max.globally()))).toEqualTypeOf<string>();
expectTypeOf(
  elementOf(trips.map((t) => t.tip).filter((tip) => tip !== null)),
).toEqualTypeOf<number>();
expectTypeOf(elementOf(pairs.apply(Mean.perKey()))).toEqualTypeOf<KV<string, number>>();
expectTypeOf(elementOf(pairs.apply(Sum.perKey()))).toEqualTypeOf<KV<string, number>>();
expectTypeOf(elementOf(pairs.apply(Count.perKey()))).toEqualTypeOf<KV<string, number>>();
expectTypeOf(elementOf(pairs.apply(GroupByKey.create()))).toEqualTypeOf<
  KV<string, Iterable<number | null>>
>();

const literalPairs = trips.map((t) => ({ key: t.id, value: t.fare }));
expectTypeOf(elementOf(literalPairs.apply(Max.perKey()))).toEqualTypeOf<KV<bigint, number>>();
expectTypeOf(elementOf(literalPairs.apply(Combine.perKey((a, b) => a * b)))).toEqualTypeOf<
  KV<bigint, number>
>();

const report = trips.apply(
  Aggregate.by((t) => t.zone, {
    n: Aggregate.count(),
    cost: Aggregate.sum((t) => t.fare),
    last: Aggregate.max((t) => t.zone),
    tip: Aggregate.mean((t) => t.tip),
  }),
);
expectTypeOf(elementOf(report)).toEqualTypeOf<
  KV<string, { n: number; cost: number; last: string; tip: number }>
>();
const overall = trips.apply(Aggregate.globally({ ids: Aggregate.sum((t) => t.id) }));
expectTypeOf(elementOf(overall)).toEqualTypeOf<{ ids: bigint }>();

const words = p.apply(TextIO.read('x')).apply(FlatMapElements.via((line) => line.match(/\w+/g)));
expectTypeOf(elementOf(words.apply(Count.perElement()))).toEqualTypeOf<KV<string, number>>();
expectTypeOf(
  elementOf(words.map((word) => [word]).apply(Flatten.iterables())),
).toEqualTypeOf<string>();
expectTypeOf(elementOf(p.apply(Flatten.of(words, fares)))).toEqualTypeOf<string | number>();
expectTypeOf(await p.collect(words, fares)).toEqualTypeOf<[string[], number[]]>();
expectTypeOf(elementOf(p.apply(Create.of(1, 2)))).toEqualTypeOf<number>();
expectTypeOf(elementOf(p.apply(Create.of(1, 2)).apply(Filter.lessThan(2)))).toEqualTypeOf<number>();

class Length extends DoFn<string, number> {
  process(word: string, c: ProcessContext<number>): void {
    c.output(word.length);
  }
}
expectTypeOf(elementOf(words.apply(ParDo.of(new Length())))).toEqualTypeOf<number>();
const viaContext = trips.apply(ParDo.of((t, c: ProcessContext<string>) => c.output(t.zone)));
expectTypeOf(elementOf(viaContext)).toEqualTypeOf<string>();
const viaYield = trips.apply(
  ParDo.of(function* (t) {
    yield t.fare;
  }),
);
expectTypeOf(elementOf(viaYield)).toEqualTypeOf<number>();

class Fare extends DoFn<{ fare: number }, number> {
  *process(trip: { fare: number }): Iterable<number> {
    yield trip.fare;
  }
}
expectTypeOf(elementOf(trips.apply(ParDo.of(new Fare())))).toEqualTypeOf<number>();

trips.apply(CsvIO.write('out'));
words.apply(TextIO.write('out'));
// @ts-expect-error -- words are not numbers
words.apply(Sum.globally());
// @ts-expect-error -- nor pairs
words.apply(GroupByKey.create());
// @ts-expect-error -- the DoFn takes strings
fares.apply(ParDo.of(new Length()));
// @ts-expect-error -- no such column
trips.map((t) => t.fair);

const fare = { columns: { fare: 'number?' } } as const;
expectTypeOf(elementOf(p.apply(CsvIO.read('a.csv'))).any).toEqualTypeOf<
  string | number | boolean | null | undefined
>();
expectTypeOf(elementOf(p.apply(CsvIO.read('a.csv', { infer: false })))).toEqualTypeOf<
  Record<string, string>
>();
expectTypeOf(elementOf(p.apply(CsvIO.read<Trip>('a.csv')))).toEqualTypeOf<Trip>();
expectTypeOf(
  elementOf(p.apply(CsvIO.read('a.csv', { ...fare, fileColumn: 'from' }))).from,
).toEqualTypeOf<string>();
expectTypeOf(
  elementOf(p.apply(CsvIO.read('a.csv', { ...fare, keepOthers: true }))).fare,
).toEqualTypeOf<number | null>();
const routed = p.apply(CsvIO.readWithErrors(new Blob([]).stream(), fare));
expectTypeOf(elementOf(routed.rows)).toEqualTypeOf<{ fare: number | null }>();
expectTypeOf(elementOf(routed.errors).line).toEqualTypeOf<number>();
expectTypeOf(elementOf(p.apply(JsonIO.read<Trip>(process.stdin)))).toEqualTypeOf<Trip>();
