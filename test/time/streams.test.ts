import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import {
  AfterProcessingTime,
  Count,
  Create,
  FixedWindows,
  Flatten,
  GlobalWindows,
  PAssert,
  ParDo,
  Pipeline,
  Repeatedly,
  Sum,
  TestStream,
  View,
  Window,
  type ProcessContext,
} from '../../src/index.js';
import { DIRECT, failure, program } from '../support/index.js';
import { inWindows } from '../support/time.js';

const tens = Window.into(FixedWindows.of(10));
const scripted = (...times: number[]) =>
  TestStream.create().addElements(...times.map((time) => ({ value: time, timestamp: time })));

test('the wasm runner says that a stream needs the direct one', async () => {
  for (const source of [scripted(1), Create.unbounded([1])]) {
    const error = await failure(Pipeline.create().apply(source).toArray());
    expect(error).toMatchObject({
      code: 'INVALID_PIPELINE',
      message: expect.stringContaining("runner: 'direct'"),
    });
  }
});

test('an endless source emits windows as its watermark passes, and stops with take', async () => {
  let closed = false;
  async function* ticks() {
    try {
      yield* [1, 12, 8, 15, 9];
      for (let time = 16; ; time++) yield time;
    } finally {
      closed = true;
    }
  }
  const source = Pipeline.create(DIRECT).apply(
    Create.unbounded(ticks(), { timestamp: (time) => time, maxDelay: 5 }),
  );
  const counts = source.apply(tens).apply(Count.globally().withoutDefaults()).take(3);
  expect([await inWindows(counts), closed]).toEqual([
    ['[0,10) 2', '[10,20) 6', '[20,30) 10'],
    true,
  ]);
});

test('the wall clock fires a trigger while the source is silent, and break ends the run', async () => {
  async function* quiet() {
    yield* [1, 2];
    await new Promise(() => undefined);
  }
  const soon = Repeatedly.forever(AfterProcessingTime.pastFirstElementInPane().plusDelayOf(20));
  const sums = Pipeline.create(DIRECT)
    .apply(Create.unbounded(quiet()))
    .apply(Window.into(new GlobalWindows()).triggering(soon))
    .apply(Sum.globally());
  let total = 0;
  for await (const sum of sums) if ((total += sum) === 3) break;
  expect(total).toBe(3);
});

test("a source's error names its step", async () => {
  async function* broken() {
    yield 1;
    await setTimeout(1);
    throw new Error('disconnected');
  }
  const error = await failure(
    Pipeline.create(DIRECT).apply('Feed', Create.unbounded(broken())).toArray(),
  );
  expect(error).toMatchObject({ step: 'Feed', cause: { message: 'disconnected' } });
});

test('the slowest input holds the watermark, and bounded input joins in', async () => {
  const pipeline = Pipeline.create(DIRECT);
  const ahead = pipeline.apply(scripted(1).advanceWatermarkTo(100));
  const behind = pipeline.apply(
    scripted(2).advanceWatermarkTo(3).advanceWatermarkTo(4).addElements({ value: 4, timestamp: 4 }),
  );
  const bounded = pipeline.apply(Create.timestamped([{ value: 8, timestamp: 8 }]));
  const sums = pipeline
    .apply(Flatten.of(ahead, behind, bounded))
    .apply(tens)
    .apply(Sum.globally().withoutDefaults());
  PAssert.that(sums).containsInAnyOrder([15]);
  expect(await sums.toArray()).toEqual([15]);
});

test('an element waits for the side input of its window, and is still on time', async () => {
  const source = Pipeline.create(DIRECT)
    .apply(scripted(1, 3).advanceWatermarkTo(10).addElements({ value: 12, timestamp: 12 }))
    .apply(tens);
  const total = source.apply(Sum.globally().withoutDefaults()).apply(View.asSingleton());
  const shares = source.apply(
    ParDo.of((x, c: ProcessContext<number>) => c.output(x / c.sideInput(total))).withSideInputs(
      total,
    ),
  );
  expect(await inWindows(shares)).toEqual(['[0,10) 0.25', '[0,10) 0.75', '[10,20) 1']);
  expect(await shares.apply(Sum.globally().withoutDefaults()).toArray()).toEqual([1, 1]);
});

test("a window's groups and state are freed when it expires", async () => {
  const { code, stdout, stderr } = await program(
    `
    const payloads = [];
    class Keep extends b.DoFn {
      bag = b.State.bag();
      process(pair, c) { c.state(this.bag).add(pair.value); c.output(pair); }
    }
    const alive = async () => {
      await new Promise((resolve) => setImmediate(resolve));
      gc();
      return payloads.filter((ref) => ref.deref()).length;
    };
    async function* source() {
      for (let time = 0; time < 1000; time++) {
        const pair = { key: 'k' + time, value: { time } };
        payloads.push(new WeakRef(pair.value));
        yield pair;
      }
      console.log(await alive());
    }
    const p = b.Pipeline.create({ runner: 'direct' });
    p.apply(b.Create.unbounded(source(), { timestamp: (pair) => pair.value.time }))
      .apply(b.Window.into(b.FixedWindows.of(10)).withAllowedLateness(20).accumulatingFiredPanes())
      .apply(b.ParDo.of(new Keep()))
      .apply(b.GroupByKey.create());
    await p.run();`,
    ['--expose-gc'],
  );
  expect([code, stderr]).toEqual([0, '']);
  // Three windows are still open.
  expect(Number(stdout)).toBeGreaterThanOrEqual(30);
  expect(Number(stdout)).toBeLessThan(60);
});

test('a view of a stream is shown when its trigger would fire', async () => {
  const sizes = (window: typeof tens) => {
    const source = Pipeline.create(DIRECT)
      .apply(Create.unbounded([1, 2, 3], { timestamp: (t) => t }))
      .apply(window);
    const all = source.apply(View.asList());
    return source
      .apply(ParDo.of((_, c) => c.output(c.sideInput(all).length)).withSideInputs(all))
      .toArray();
  };
  expect(await sizes(tens)).toEqual([3, 3, 3]);
  expect(
    await sizes(tens.triggering(Repeatedly.forever(AfterProcessingTime.pastFirstElementInPane()))),
  ).toEqual([1, 2, 3]);
});

test('with arrival times, the watermark moves while the source is silent', async () => {
  async function* quiet() {
    yield 7;
    await new Promise(() => undefined);
  }
  const sums = Pipeline.create(DIRECT)
    .apply(Create.unbounded(quiet()))
    .apply(tens)
    .apply(Sum.globally().withoutDefaults());
  expect(await sums.take(1).toArray()).toEqual([7]);
});
