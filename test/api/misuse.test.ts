import { expect, test } from 'vitest';
import {
  AfterAll,
  AfterEach,
  AfterFirst,
  AfterPane,
  AfterProcessingTime,
  AfterWatermark,
  CoGroupByKey,
  Count,
  Create,
  FixedWindows,
  Flatten,
  GlobalWindows,
  GroupByKey,
  GroupIntoBatches,
  Join,
  KV,
  Latest,
  ParDo,
  Pipeline,
  Regex,
  Repeatedly,
  Sessions,
  SlidingWindows,
  TestStream,
  TextIO,
  Timer,
  Top,
  View,
  Window,
} from '../../src/index.js';

const pairs = (): any => Pipeline.create().apply(Create.of(KV.of(1, 1)));
const tens = Window.into(FixedWindows.of(10));
const sessions = Window.into(Sessions.withGapDuration(10));
const count = AfterPane.elementCountAtLeast(2);
const watermark = AfterWatermark.pastEndOfWindow();
const doFn = (fields: object) => ParDo.of({ process() {}, ...fields });
const beside = (make: (a: any, b: any) => any, window: any) => {
  const input = pairs();
  return input.pipeline.apply(make(input.apply(tens), input.apply(window)));
};
const withSide = (main: any, side: any) => {
  const input = pairs();
  return input.apply(main).apply(doFn({}).withSideInputs(input.apply(side).apply(View.asList())));
};

test.each<[() => unknown, string]>([
  [
    () => Pipeline.create().apply(Create.of<any>(1)).apply(GroupIntoBatches.ofSize(2)),
    'WithKeys.of',
  ],
  [
    () =>
      Pipeline.create()
        .apply(TextIO.read('x'))
        .apply(tens)
        .apply(GroupIntoBatches.ofSize(2) as any),
    'WithKeys.of',
  ],
  [() => pairs().apply(sessions).apply(GroupIntoBatches.ofSize(2)), 'fixed or global windows'],
  [() => pairs().apply(doFn({ alarm: Timer.eventTime() })), 'no onTimer'],
  [() => pairs().apply(tens).apply(Count.globally()), 'withoutDefaults'],
  [() => pairs().apply(sessions).apply(Top.largest(1)), 'withoutDefaults'],
  [() => pairs().apply(tens).apply(Latest.globally()), 'withoutDefaults'],
  [
    () => beside((a, b) => Flatten.of(a, b), Window.into(FixedWindows.of(20))),
    'windows of 10 ms and in windows of 20 ms',
  ],
  [() => beside((a, b) => Flatten.of(a, b), tens.withAllowedLateness(1)), 'the same Window.into'],
  [() => beside((a, b) => CoGroupByKey.of({ a, b }), sessions), 'the same Window.into'],
  [() => pairs().apply(Join.inner(pairs())), 'another pipeline'],
  [() => pairs().apply(doFn({}).withSideInputs(pairs().apply(View.asList()))), 'another pipeline'],
  [() => doFn({}).withSideInputs(pairs()), 'View.asList'],
  [() => pairs().apply(doFn({ windowType: 'interval' })), 'Window.into(FixedWindows'],
  [
    () =>
      pairs()
        .apply(tens)
        .apply(doFn({ windowType: 'global' })),
    'new GlobalWindows()',
  ],
  [() => withSide(Window.into(new GlobalWindows()), tens), 'cannot tell which window'],
  [() => withSide(tens, sessions), 'cannot tell which window'],
  [() => Window.into(SlidingWindows.of(10) as any), '.every('],
  [() => Regex.find(/(a)/, 2), 'one that the pattern has'],
  [() => FixedWindows.of(0), 'milliseconds from 1'],
  [() => TestStream.create().advanceWatermarkTo(5).advanceWatermarkTo(4), 'cannot go back'],
  [() => TestStream.create().addElements(1 as any), 'a timestamp must be'],
])('misuse %# fails at once, and says what to change', (misuse, message) => {
  expect(misuse).toThrow(
    expect.objectContaining({ name: 'BeamfuseError', message: expect.stringContaining(message) }),
  );
});

test.each([
  [count, 0],
  [AfterProcessingTime.pastFirstElementInPane(), 0],
  [watermark, 1],
  [watermark.withEarlyFirings(count), 1],
  [AfterFirst.of(watermark, count), 0],
  [AfterAll.of(count, count), 0],
  [AfterEach.inOrder(count, count), 0],
  [Repeatedly.forever(count).orFinally(count), 0],
])(
  'trigger %#, which can finish and so lose data, is refused at the grouping',
  (trigger, lateness) => {
    const windowed = pairs().apply(tens.triggering(trigger).withAllowedLateness(lateness));
    for (const grouping of [GroupByKey.create(), Count.perKey()])
      expect(() => windowed.apply(grouping)).toThrow('Repeatedly.forever');
  },
);
