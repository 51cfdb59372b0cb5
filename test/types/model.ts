// Compiled, never run, as flow.ts is: the catalogue, DoFns in full, windows and options.

import {
  AfterPane,
  AfterWatermark,
  Aggregate,
  CoGroupByKey,
  Create,
  Distinct,
  DoFn,
  FixedWindows,
  Flatten,
  GroupIntoBatches,
  Join,
  Keys,
  KvSwap,
  Latest,
  Log,
  PAssert,
  ParDo,
  Partition,
  Pipeline,
  PipelineOptions,
  Regex,
  Reshuffle,
  Sample,
  Sort,
  State,
  Sum,
  TestStream,
  Timer,
  Top,
  TupleTag,
  Values,
  View,
  Window,
  WithKeys,
  WithTimestamps,
  type KV,
  type PCollection,
  type ProcessContext,
  type TimerContext,
} from 'beamfuse';
import { expectTypeOf } from 'vitest';

interface Trip {
  zone: number;
  id: string;
  miles: number;
}

declare const trips: PCollection<Trip>;
declare const words: PCollection<string>;
declare const pairs: PCollection<KV<number, string>>;
declare const flags: PCollection<KV<number, boolean>>;

/** Fails to compile unless the collection's elements are exactly of this type. */
declare function gives<Expected>(): <Actual>(
  collection: PCollection<Actual>,
  ...mismatch: (<T>() => T extends Actual ? 1 : 2) extends <T>() => T extends Expected ? 1 : 2
    ? []
    : [Actual]
) => void;

// @ts-expect-error -- the check itself can fail
gives<unknown>()(words);

const options = PipelineOptions.fromArgs([], {
  input: { type: 'string', default: 'x' },
  size: { type: 'number', required: true },
  mode: { type: 'string', choices: ['a', 'b'] },
  tags: { type: 'string[]', default: [] },
  loud: { type: 'boolean' },
});
expectTypeOf([
  options.input,
  options.size,
  options.mode,
  options.tags,
  options.loud,
] as const).toEqualTypeOf<
  readonly [string, number, 'a' | 'b' | undefined, string[], boolean | undefined]
>();
const p = Pipeline.create(options);
Pipeline.create({ runner: 'direct', mine: 1 });

gives<KV<number, Trip>>()(trips.apply(WithKeys.of((t) => t.zone)));
gives<KV<'all', Trip>>()(trips.apply(WithKeys.of('all')));
gives<number>()(pairs.apply(Keys.create()));
gives<string>()(pairs.apply(Values.create()));
gives<KV<string, number>>()(pairs.apply(KvSwap.create()));
gives<Trip>()(trips.apply(Partition.of(2, (t) => t.zone % 2))[1]);
gives<string>()(words.apply(Regex.find(/a/)));
gives<KV<string, string>>()(words.apply(Regex.findKV(/(a)(b)/, 1, 2)));
gives<Trip>()(
  trips.apply(Log.elements()).apply(Distinct.create()).apply(Reshuffle.create()).take(1),
);
gives<Trip>()(trips.apply(Sort.by((t) => t.miles, { descending: true })).apply(Sample.any(1)));
gives<string[]>()(words.apply(Top.largest(3)));
gives<string[]>()(words.apply(Top.smallest(3).withoutDefaults()));
gives<Trip[]>()(trips.apply(Top.of(3, (a, b) => a.miles - b.miles)));
gives<KV<number, string[]>>()(pairs.apply(Top.largestPerKey(3)));
gives<KV<number, string[]>>()(pairs.apply(Top.perKey(3, (a, b) => a.length - b.length)));
gives<Trip>()(trips.apply(Sample.fixedSizeGlobally(3, { seed: 1 })).apply(Flatten.iterables()));
gives<Trip[]>()(trips.apply(Sample.fixedSizeGlobally(3).withoutDefaults()));
gives<KV<number, string[]>>()(pairs.apply(Sample.fixedSizePerKey(3)));
gives<Trip>()(trips.apply(Latest.globally()));
gives<Trip>()(trips.apply(Latest.globally().withoutDefaults()));
gives<KV<number, string>>()(pairs.apply(Latest.perKey()));
gives<KV<number, string[]>>()(pairs.apply(GroupIntoBatches.ofSize(3)));
gives<KV<number, { pairs: Iterable<string>; flags: Iterable<boolean> }>>()(
  p.apply(CoGroupByKey.of({ pairs, flags })),
);
gives<KV<number, [string, boolean]>>()(pairs.apply(Join.inner(flags)));
gives<KV<number, [string, boolean | null]>>()(pairs.apply(Join.left(flags)));
gives<KV<number, [string | null, boolean | null]>>()(pairs.apply(Join.full(flags)));
gives<bigint>()(trips.map((t) => BigInt(t.zone)).apply(Sum.globally().withoutDefaults()));
gives<{ spread: number; zones: number; quartiles: number[] }>()(
  trips.apply(
    Aggregate.globally({
      spread: Aggregate.stddev((t) => t.miles),
      zones: Aggregate.countDistinct((t) => t.zone),
      quartiles: Aggregate.approximateQuantiles((t) => t.miles),
    }),
  ),
);

const early = AfterWatermark.pastEndOfWindow().withEarlyFirings(AfterPane.elementCountAtLeast(1));
gives<Trip>()(
  trips
    .apply(WithTimestamps.of((t) => t.miles))
    .apply(Window.into(FixedWindows.of(1)).triggering(early).accumulatingFiredPanes()),
);
gives<string>()(p.apply(Create.timestamped([{ value: 'a', timestamp: 1 }])));
gives<Date>()(p.apply(Create.unbounded([new Date()], { timestamp: (date) => date })));
gives<string>()(
  p.apply(
    TestStream.create().addElements({ value: 'a', timestamp: 1 }).advanceWatermarkToInfinity(),
  ),
);

const invalid = new TupleTag<string>('invalid');
const zones = pairs.apply(View.asMap());
const [list, single, multi] = [
  words.apply(View.asList()),
  words.apply(View.asSingleton()),
  pairs.apply(View.asMultimap()),
];
const defaulted = words.apply(View.asSingleton().withDefaultValue(''));

class Price extends DoFn<Trip, number> {
  override windowType = 'global';
  readonly seen = State.bag<Trip>();
  readonly expiry = Timer.eventTime();

  process(trip: Trip, c: ProcessContext<number>): void {
    expectTypeOf(c.sideInput(zones)).toEqualTypeOf<ReadonlyMap<number, string>>();
    expectTypeOf(c.sideInput(multi)).toEqualTypeOf<ReadonlyMap<number, readonly string[]>>();
    expectTypeOf(c.sideInput(list)).toEqualTypeOf<readonly string[]>();
    expectTypeOf([c.sideInput(single), c.sideInput(defaulted)]).toEqualTypeOf<string[]>();
    expectTypeOf(c.state(this.seen).read()).toEqualTypeOf<Trip[]>();
    c.outputTo(invalid, trip.id);
    // @ts-expect-error -- the tag takes strings
    c.outputTo(invalid, trip.miles);
  }

  override onTimer(c: TimerContext<number, string>): void {
    c.output(c.key.length);
  }
}
const priced = trips.apply(ParDo.of(new Price()).withSideInputs(zones).withOutputTags(invalid));
gives<number>()(priced.main);
gives<string>()(priced.get(invalid));
gives<number>()(
  trips.apply(
    ParDo.of((t: Trip, c: ProcessContext<number>) => c.output(t.miles)).withSideInputs(zones),
  ),
);
gives<number>()(
  trips.apply(
    ParDo.of((t: Trip, c: ProcessContext<number>) => c.output(t.miles)).withOutputTags(invalid),
  ).main,
);

PAssert.that(words)
  .containsInAnyOrder(['a'])
  .satisfies((all) => all[0]?.length === 1);
// @ts-expect-error -- they are strings
PAssert.that(words).containsInAnyOrder([1]);
// @ts-expect-error -- the keys differ
pairs.apply(Join.inner(words.apply(WithKeys.of((word) => word))));
