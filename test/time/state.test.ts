import { expect, test } from 'vitest';
import {
  Count,
  Create,
  CsvIO,
  DoFn,
  FixedWindows,
  Flatten,
  GroupIntoBatches,
  KV,
  ParDo,
  Pipeline,
  State,
  TestStream,
  Timer,
  TupleTag,
  Window,
  WithKeys,
  WithTimestamps,
  type ProcessContext,
  type TimerContext,
} from '../../src/index.js';
import { DIRECT, failure, file, onEveryRunner } from '../support/index.js';
import { inWindows } from '../support/time.js';

const tens = Window.into(FixedWindows.of(10));

onEveryRunner((options) => {
  const byParity = (...times: number[]) =>
    Pipeline.create(options)
      .apply(Create.from(times))
      .apply(WithTimestamps.of((t) => t))
      .apply(WithKeys.of((t) => t % 2));

  test('every kind of state is per key and window, and elements come in input order', async () => {
    class Everything extends DoFn<KV<number, number>, unknown> {
      readonly previous = State.value<number>();
      readonly bag = State.bag<number>();
      readonly sum = State.combining((a: number, b: number) => a + b);
      readonly count = State.combining({
        createAccumulator: () => 0,
        addInput: (n: number) => n + 1,
        extractOutput: (n: number) => `${n}x`,
      });
      readonly set = State.set<number[]>();
      readonly map = State.map<{ n: number }, number>();
      process({ value }: KV<number, number>, { state, output }: ProcessContext<unknown>) {
        const previous = state(this.previous).read();
        state(this.previous).write(value);
        for (const field of [this.bag, this.sum, this.count]) state<any>(field).add(value);
        state(this.set).add([value]);
        state(this.map).set({ n: value }, (state(this.map).get({ n: value }) ?? 0) + 1);
        const [bag, sum, count] = [
          state(this.bag).read(),
          state(this.sum).read(),
          state(this.count).read(),
        ];
        output([
          previous,
          bag,
          sum,
          count,
          state(this.set).read().length,
          [...state(this.map).read().values()],
        ]);
      }
    }
    expect(
      await byParity(4, 1, 2, 12, 4).apply(tens).apply(ParDo.of(new Everything())).toArray(),
    ).toEqual([
      [undefined, [4], 4, '1x', 1, [1]],
      [undefined, [1], 1, '1x', 1, [1]],
      [4, [4, 2], 6, '2x', 2, [1, 1]],
      [undefined, [12], 12, '1x', 1, [1]],
      [2, [4, 2, 4], 10, '3x', 2, [2, 1]],
    ]);
  });

  test('state can be emptied', async () => {
    class Toggle extends DoFn<KV<number, number>, unknown> {
      readonly set = State.set<number>();
      readonly bag = State.bag<number>();
      process({ value }: KV<number, number>, c: ProcessContext<unknown>) {
        const [set, bag] = [c.state(this.set), c.state(this.bag)];
        if (set.has(value)) {
          set.delete(value);
          bag.clear();
        } else {
          set.add(value);
          bag.add(value);
        }
        c.output([set.isEmpty(), bag.isEmpty()].join());
      }
    }
    expect(await byParity(2, 2, 2).apply(ParDo.of(new Toggle())).toArray()).toEqual([
      'false,false',
      'true,true',
      'false,false',
    ]);
  });

  test("event-time timers fire after the key's elements, in time order, those set by a timer too", async () => {
    const extra = new TupleTag<string>('extra');
    class Alarms extends DoFn<KV<number, number>, string> {
      readonly seen = State.bag<number>();
      readonly early = Timer.eventTime();
      readonly late = Timer.eventTime();
      readonly cleared = Timer.eventTime();
      process({ value }: KV<number, number>, c: ProcessContext<string>) {
        c.state(this.seen).add(value);
        c.timer(this.late).set(c.window.end - 1);
        c.timer(this.early).setRelative(1);
        c.timer(this.cleared).set(0);
        c.timer(this.cleared).clear();
      }
      override *onTimer(c: TimerContext<string, number>) {
        if (c.timerId === 'early' && c.timestamp < 6) c.timer(this.early).set(c.timestamp + 3);
        if (c.timerId === 'late')
          c.outputTo(extra, `${c.key} ${c.timeDomain} ${c.state(this.seen).read().join()}`);
        yield `${c.timerId}@${c.timestamp}`;
      }
    }
    const outputs = byParity(4, 2, 12)
      .apply(tens)
      .apply(ParDo.of(new Alarms()).withOutputTags(extra));
    expect(await inWindows(outputs.main)).toEqual([
      '[0,10) early@3',
      '[0,10) early@6',
      '[0,10) late@9',
      '[10,20) early@13',
      '[10,20) late@19',
    ]);
    expect(await inWindows(outputs.get(extra))).toEqual([
      '[0,10) 0 EVENT_TIME 4,2',
      '[10,20) 0 EVENT_TIME 12',
    ]);
  });

  test('on bounded input, a processing-time timer fires only if it is due', async () => {
    class Later extends DoFn<KV<number, number>, unknown> {
      readonly timer = Timer.processingTime();
      process({ key }: KV<number, number>, c: ProcessContext<unknown>) {
        c.timer(this.timer).set(Date.now() + (key ? 3_600_000 : -1));
      }
      override onTimer(c: TimerContext<unknown>) {
        c.output([c.key, c.timeDomain, c.timestamp]);
      }
    }
    expect(await byParity(1, 2).apply(ParDo.of(new Later())).toArray()).toEqual([
      [0, 'PROCESSING_TIME', 2],
    ]);
  });

  test('state spans all inputs, and is by key even if the DoFn never reads it', async () => {
    class Numbering extends DoFn<unknown, number> {
      readonly count = State.value<number>();
      readonly end = Timer.eventTime();
      process(_: unknown, c: ProcessContext<number>) {
        c.state(this.count).write((c.state(this.count).read() ?? 0) + 1);
        c.timer(this.end).set(c.window.end);
      }
      override onTimer(c: TimerContext<number>) {
        c.output(c.state(this.count).read()!);
      }
    }
    const pipeline = Pipeline.create(options);
    const read = CsvIO.read(file('key,value\na,1\nb,1\na,1\n'), {
      columns: { key: 'string', value: 'number' },
    });
    const both = pipeline.apply(Flatten.of(pipeline.apply(read), pipeline.apply(read)));
    expect((await both.apply(ParDo.of(new Numbering())).toArray()).sort((a, b) => a - b)).toEqual([
      2, 4,
    ]);
  });

  test('GroupIntoBatches fills batches, and flushes the rest with each window', async () => {
    const batches = byParity(0, 2, 1, 4, 6, 8, 10).apply(tens).apply(GroupIntoBatches.ofSize(2));
    expect(await inWindows(batches)).toEqual([
      '[0,10) 0=0,2',
      '[0,10) 0=4,6',
      '[0,10) 1=1',
      '[0,10) 0=8',
      '[10,20) 0=10',
    ]);
  });

  test('state that is not a field, or not on pairs, is an error', async () => {
    const stray = ParDo.of((_, c) => void c.state(State.bag()));
    expect((await failure(byParity(1).apply(stray).toArray())).message).toContain(
      'no state field of the DoFn',
    );
    const unkeyed = byParity(1)
      .map(({ value }): any => value)
      .apply(GroupIntoBatches.ofSize(2));
    expect((await failure(unkeyed.toArray())).message).toContain('{ key, value } pairs');
  });
});

test('on a stream, timers fire as the watermark and the clock pass them', async () => {
  class Watch extends DoFn<KV<string, string>, string> {
    readonly event = Timer.eventTime();
    readonly clock = Timer.processingTime();
    process({ value }: KV<string, string>, c: ProcessContext<string>) {
      c.timer(this.event).set(c.timestamp + 3);
      c.timer(this.clock).setRelative(100);
      c.output(value);
    }
    override onTimer(c: TimerContext<string>) {
      c.output(`${c.timerId}@${c.fireTimestamp}`);
    }
  }
  const element = (value: string, timestamp: number) => ({ value: KV.of('k', value), timestamp });
  const script = TestStream.create()
    .addElements(element('a', 1))
    .advanceWatermarkTo(3)
    .advanceProcessingTime(50)
    .addElements(element('b', 3))
    .advanceWatermarkTo(7)
    .advanceProcessingTime(99)
    .addElements(element('c', 12))
    .advanceProcessingTime(1)
    .advanceWatermarkTo(10)
    .addElements(element('dropped', 9));
  const outputs = Pipeline.create(DIRECT).apply(script).apply(tens).apply(ParDo.of(new Watch()));
  expect(await outputs.toArray()).toEqual(['a', 'b', 'event@6', 'c', 'clock@150', 'event@15']);
  // A pending processing-time timer keeps a later step's window open for what it will emit.
  const regrouped = outputs
    .apply(Window.into(FixedWindows.of(5)))
    .apply(Count.globally().withoutDefaults());
  expect(await inWindows(regrouped)).toEqual(['[0,5) 3', '[5,10) 1', '[10,15) 1', '[15,20) 1']);
});

test('a timer waits for the elements that are at its time', async () => {
  const source = Pipeline.create(DIRECT).apply(
    Create.unbounded([5, 9, 9, 9, 12], { timestamp: (t) => t }),
  );
  const batches = source.apply(tens).apply(WithKeys.of('k')).apply(GroupIntoBatches.ofSize(100));
  expect(await inWindows(batches)).toEqual(['[0,10) k=5,9,9,9', '[10,20) k=12']);
});

test('a timer that sets itself for ever is an error in a window, and can be cancelled outside one', async () => {
  const again = (c: any) => c.timer(looping.timer).setRelative(3);
  const looping = { timer: Timer.eventTime(), process: (_, c) => again(c), onTimer: again };
  const pairs = (signal?: AbortSignal) =>
    Pipeline.create({ signal }).apply(Create.timestamped([{ value: KV.of(1, 1), timestamp: 0 }]));
  expect((await failure(pairs().apply(tens).apply(ParDo.of(looping)).toArray())).message).toContain(
    'Stop at c.window.end',
  );
  expect(
    await failure(pairs(AbortSignal.timeout(200)).apply(ParDo.of(looping)).toArray()),
  ).toMatchObject({ code: 'CANCELLED' });
});
