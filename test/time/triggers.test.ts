import { expect, test } from 'vitest';
import {
  AfterAll,
  AfterEach,
  AfterFirst,
  AfterPane,
  AfterProcessingTime,
  AfterWatermark,
  Combine,
  Count,
  Distinct,
  FixedWindows,
  GlobalWindows,
  GroupByKey,
  Pipeline,
  Repeatedly,
  Sessions,
  Sum,
  TestStream,
  Window,
  WithKeys,
} from '../../src/index.js';
import { DIRECT } from '../support/index.js';
import { inWindows, panes } from '../support/time.js';

/** `a@1` adds a at time 1 (`a` alone at 1 too), `W10` moves the watermark, and `P5` processing time. */
function stream(script: string) {
  const events = script.split(' ').reduce((sofar, word) => {
    if (word.startsWith('W')) return sofar.advanceWatermarkTo(Number(word.slice(1)));
    if (word.startsWith('P')) return sofar.advanceProcessingTime(Number(word.slice(1)));
    const [value, time = '1'] = word.split('@');
    return sofar.addElements({ value: value!, timestamp: Number(time) });
  }, TestStream.create<string>());
  return Pipeline.create(DIRECT).apply(events.advanceWatermarkToInfinity());
}

const group = (script: string, window: any) =>
  stream(script).apply<any>(window).apply(WithKeys.of('k')).apply(GroupByKey.create());
const tens = () => Window.into(FixedWindows.of(10));
const count = (n: number) => AfterPane.elementCountAtLeast(n);
const delay = (ms: number) => AfterProcessingTime.pastFirstElementInPane().plusDelayOf(ms);
const watermark = () => AfterWatermark.pastEndOfWindow();

// The panes are given for discarding mode; in accumulating mode each also has all before it.
test.each<[string, any, number, string, string[]]>([
  ['the default', undefined, 0, 'a W9 b W10 c', ['ON_TIME 0 a,b last']],
  [
    'the default, with lateness',
    undefined,
    5,
    'a W10 b W14 c W15 d',
    ['ON_TIME 0 a', 'LATE 1 b', 'LATE 2 c'],
  ],
  ['the default, with only late data', undefined, 5, 'W10 a b', ['LATE 0 a', 'LATE 1 b']],
  ['the watermark', watermark(), 0, 'a W5 b W10 c', ['ON_TIME 0 a,b last']],
  [
    'early firings',
    watermark().withEarlyFirings(count(2)),
    0,
    'a b c d e W10',
    ['EARLY 0 a,b', 'EARLY 1 c,d', 'ON_TIME 2 e last'],
  ],
  [
    'early firings that leave nothing',
    watermark().withEarlyFirings(count(2)),
    0,
    'a b W10',
    ['EARLY 0 a,b', 'ON_TIME 1  last'],
  ],
  [
    'late firings',
    watermark().withLateFirings(count(2)),
    5,
    'a W10 b c d W15 e',
    ['ON_TIME 0 a', 'LATE 1 b,c', 'LATE 2 d last'],
  ],
  [
    'early and late firings by the clock',
    watermark().withEarlyFirings(delay(5)).withLateFirings(delay(2)),
    5,
    'a P4 b P1 P9 c W10 d P1 e P1',
    ['EARLY 0 a,b', 'ON_TIME 1 c', 'LATE 2 d,e'],
  ],
  [
    'a repeated count',
    Repeatedly.forever(count(2)),
    0,
    'a b c d e W10',
    ['EARLY 0 a,b', 'EARLY 1 c,d', 'ON_TIME 2 e last'],
  ],
  [
    'a repeated count across the end',
    Repeatedly.forever(count(2)),
    5,
    'a W10 b c d e W15',
    ['ON_TIME 0 a,b', 'LATE 1 c,d', 'LATE 2 e last'],
  ],
  [
    'a repeated delay',
    Repeatedly.forever(delay(5)),
    0,
    'P3 a P4 b P1 c P5 P5',
    ['EARLY 0 a,b', 'EARLY 1 c'],
  ],
  [
    'the first of two',
    Repeatedly.forever(AfterFirst.of(count(3), delay(5))),
    0,
    'a b c P5 d P5 e',
    ['EARLY 0 a,b,c', 'EARLY 1 d', 'ON_TIME 2 e last'],
  ],
  [
    'both of two',
    Repeatedly.forever(AfterAll.of(count(2), delay(5))),
    0,
    'a P5 b c d e P5',
    ['EARLY 0 a,b', 'EARLY 1 c,d,e'],
  ],
  [
    'each in turn',
    AfterEach.inOrder(count(1), count(3), Repeatedly.forever(count(2))),
    0,
    'a b c d e f g h',
    ['EARLY 0 a', 'EARLY 1 b,c,d', 'EARLY 2 e,f', 'EARLY 3 g,h'],
  ],
  [
    'a count until the watermark',
    Repeatedly.forever(count(2)).orFinally(watermark()),
    0,
    'a b W10',
    ['EARLY 0 a,b', 'ON_TIME 1  last'],
  ],
])('%s', async (_, trigger, lateness, script, expected) => {
  const window = (trigger ? tens().triggering(trigger) : tens()).withAllowedLateness(lateness);
  expect(await panes(group(script, window.discardingFiredPanes())).toArray()).toEqual(expected);

  const seen: string[] = [];
  const accumulated = expected.map((pane) =>
    pane.replace(/(?<=\d )[a-z,]*/, (added) => (added && seen.push(added), seen.join())),
  );
  expect(await panes(group(script, window.accumulatingFiredPanes())).toArray()).toEqual(
    accumulated,
  );
  const concatenation = stream(script)
    .apply(window.accumulatingFiredPanes())
    .apply(Combine.globally((a: string, b: string) => `${a},${b}`).withoutDefaults());
  expect(await panes(concatenation).toArray()).toEqual(accumulated);
});

test('elements after the allowed lateness are dropped and counted', async () => {
  const { result } = await group(
    'a W15 b c d@12',
    tens().withAllowedLateness(5),
  ).toArrayWithResult();
  expect(result.metrics.counter('droppedDueToLateness')).toBe(2);
});

test('a pane that was emitted does not change when its accumulator does', async () => {
  const list = {
    createAccumulator: (): string[] => [],
    addInput: (items: string[], item: string) => (items.push(item), items),
    mergeAccumulators: (all: string[][]) => all.flat(),
    extractOutput: (items: string[]) => items,
  };
  const window = Window.into(new GlobalWindows())
    .triggering(Repeatedly.forever(count(1)))
    .accumulatingFiredPanes();
  expect(await stream('a b').apply(window).apply(Combine.globally(list)).toArray()).toEqual([
    ['a'],
    ['a', 'b'],
  ]);
  expect(await stream('a b a').apply(window).apply(Distinct.create()).toArray()).toEqual([
    'a',
    'b',
  ]);
});

test('a global combine of a stream emits at its end, even if it was empty', async () => {
  expect(await stream('a W100 b').apply(Count.globally()).toArray()).toEqual([2]);
  expect(await stream('W100').apply(Count.globally()).toArray()).toEqual([0]);
});

test('a second grouping gets each pane on time, and passes it on', async () => {
  const counts = stream('a b c W10 d').apply(
    tens()
      .triggering(watermark().withEarlyFirings(count(2)).withLateFirings(count(1)))
      .withAllowedLateness(5),
  );
  const total = counts
    .apply(Count.perElement())
    .map(({ value }) => value)
    .apply(Sum.globally().withoutDefaults());
  expect(await panes(total).toArray()).toEqual([
    'EARLY 0 1',
    'EARLY 1 1',
    'EARLY 2 1',
    'ON_TIME 3 0',
    'LATE 4 1',
  ]);
  const plain = stream('a b W10 c@15')
    .apply(tens())
    .apply(Count.perElement())
    .apply(Count.globally().withoutDefaults());
  expect(await inWindows(plain)).toEqual(['[0,10) 2', '[10,20) 1']);
});

test('sessions close as the watermark passes, and late elements join them', async () => {
  const sessions = Window.into(Sessions.withGapDuration(10))
    .withAllowedLateness(50)
    .accumulatingFiredPanes();
  const script = 'a@0 b@18 W12 c@9 W30 d@1 e@40';
  expect(await inWindows(group(script, sessions))).toEqual([
    '[0,10) k=a',
    '[0,28) k=a,b,c',
    '[0,28) k=a,b,c,d',
    '[40,50) k=e',
  ]);
  expect(await panes(group(script, sessions)).toArray()).toEqual([
    'ON_TIME 0 a',
    'ON_TIME 0 a,b,c',
    'LATE 1 a,b,c,d',
    'ON_TIME 0 e last',
  ]);
  const counted = Window.into(Sessions.withGapDuration(10)).triggering(
    Repeatedly.forever(count(3)),
  );
  expect(await panes(group('a@0 b@18 c@9', counted)).toArray()).toEqual(['EARLY 0 a,b,c']);
});

const earlyAndLate = (early: any, late: any) =>
  watermark().withEarlyFirings(early).withLateFirings(late);

// The panes were worked out from Beam's trigger state machines, in runners/core-java.
test.each<[string, any, string, string[]]>([
  [
    'open sessions add their early counts',
    earlyAndLate(count(3), count(1)),
    'a@0 b@18 c@9',
    ['EARLY 0 a,b,c', 'ON_TIME 1  last'],
  ],
  [
    'a reopened session counts early elements from nothing',
    earlyAndLate(count(3), count(1)),
    'a@0 b@0 W10 c@5 d@5 e@5 f@5 W15',
    ['ON_TIME 0 a,b', 'EARLY 0 c,d,e', 'ON_TIME 1 f'],
  ],
  [
    'late elements do not count as early ones',
    earlyAndLate(count(2), count(1)),
    'a@0 W10 b@0 c@5 d@5',
    ['ON_TIME 0 a', 'LATE 1 b', 'EARLY 0 c,d', 'ON_TIME 1  last'],
  ],
  [
    'a reopened session counts late elements from nothing',
    watermark().withLateFirings(count(2)),
    'a@0 W10 b@0 c@5 W15 d@5 e@5',
    ['ON_TIME 0 a', 'ON_TIME 0 b,c', 'LATE 1 d,e'],
  ],
  [
    'a closed session clears the early count of an open one',
    earlyAndLate(count(3), count(1)),
    'a@0 b@18 c@18 W10 d@9 e@9 f@9',
    ['ON_TIME 0 a', 'EARLY 0 b,c,d,e,f', 'ON_TIME 1  last'],
  ],
  [
    'closed sessions add their late counts',
    watermark().withLateFirings(count(3)),
    'a@0 b@18 W30 c@0 d@18 e@9',
    ['ON_TIME 0 a', 'ON_TIME 0 b', 'LATE 0 c,d,e'],
  ],
  [
    'a reopened session forgets its early delay',
    earlyAndLate(delay(5), count(1)),
    'a@0 W10 P9 b@5 c@5 P5',
    ['ON_TIME 0 a', 'EARLY 0 b,c', 'ON_TIME 1  last'],
  ],
  [
    'a reopened session forgets its late delay',
    watermark().withLateFirings(delay(5)),
    'a@0 W10 b@0 c@5 P9 W15 d@5 e@5 P5',
    ['ON_TIME 0 a', 'ON_TIME 0 b,c', 'LATE 1 d,e'],
  ],
  [
    'a reopened session clears the counts inside a compound trigger',
    earlyAndLate(AfterFirst.of(count(3), delay(5)), count(1)),
    'a@0 b@0 W10 c@5 d@5 e@5',
    ['ON_TIME 0 a,b', 'EARLY 0 c,d,e', 'ON_TIME 1  last'],
  ],
  [
    'a sequence that is rewound clears its later counts',
    AfterEach.inOrder(watermark(), Repeatedly.forever(count(2))),
    'a@0 W10 b@0 c@5 W15 d@5 e@5',
    ['ON_TIME 0 a', 'ON_TIME 0 b,c', 'LATE 1 d,e'],
  ],
  [
    'a sequence counts the elements of a session that was a step behind',
    AfterEach.inOrder(count(2), Repeatedly.forever(count(3))),
    'a@0 b@0 c@0 d@18 e@9',
    ['EARLY 0 a,b', 'EARLY 0 c,d,e'],
  ],
])('%s', async (_, trigger, script, expected) => {
  const sessions = Window.into(Sessions.withGapDuration(10))
    .triggering(trigger)
    .withAllowedLateness(50);
  expect(await panes(group(script, sessions)).toArray()).toEqual(expected);
});

test('a binary function makes no pane of nothing', async () => {
  const joined = stream('a b W10').apply(tens().triggering(watermark().withEarlyFirings(count(2))));
  const combine = Combine.globally((a: string, b: string) => a + b).withoutDefaults();
  expect(await panes(joined.apply(combine)).toArray()).toEqual(['EARLY 0 ab']);
});
