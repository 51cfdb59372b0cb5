import { expect, test } from 'vitest';
import {
  Create,
  DoFn,
  FixedWindows,
  GroupIntoBatches,
  Pipeline,
  ParDo,
  State,
  Timer,
  Window,
  WithTimestamps,
  type KV,
  type ProcessContext,
  type TimerContext,
} from '../../src/index.js';
import { DIRECT } from '../support/index.js';
import { expectSameSpilled, many, spilling, text } from '../support/spill.js';

const ROWS = 24_000;
const input = (p: Pipeline, keys: number) =>
  p
    .apply(
      Create.from(
        many(ROWS, (i) => ({ key: i % 3 ? (i * 7919) % keys : [(i * 31) % keys], value: i })),
      ),
    )
    .apply(WithTimestamps.of(({ value }) => (value * 13) % 5000));

class Everything extends DoFn<KV<unknown, number>, unknown> {
  readonly last = State.value<string[]>();
  readonly bag = State.bag<string>();
  readonly boxes = State.bag<{ n: number; pad: string }>();
  readonly set = State.set<unknown>();
  readonly map = State.map<number, string[]>();
  readonly sum = State.combining((a: number, b: number) => a + b);
  readonly soon = Timer.eventTime();
  readonly late = Timer.eventTime();
  readonly past = Timer.processingTime();

  process({ key, value: i }: KV<unknown, number>, c: ProcessContext<unknown>): void {
    const [last, set, map] = [c.state(this.last), c.state(this.set), c.state(this.map)];
    c.output([
      key,
      last.read()?.[0],
      set.has({ n: i % 700 }),
      map.get(i % 90)?.length,
      c.state(this.sum).read(),
    ]);
    // Changed in place, with no write.
    if (last.read()) last.read()![0] = text(i);
    else last.write([text(i)]);
    if (map.has(i % 90)) map.get(i % 90)!.push('x');
    else map.set(i % 90, [text(i)]);
    c.state(this.bag).add(text(i));
    c.state(this.sum).add(i);
    if (c.state(this.boxes).isEmpty()) c.state(this.boxes).add({ n: 0, pad: text(i).repeat(20) });
    c.output(c.state(this.boxes).read()[0]!.n++);
    if (i % 26 === 0) set.delete(set.read()[0]);
    if (i % 4 === 0) set.delete({ n: (i + 1) % 700 });
    else set.add({ n: i % 700 });
    if (i % 11 === 0) map.delete((i + 5) % 90);
    if (i % 997 === 0) c.output(JSON.stringify([set.read(), [...map.read()]]));
    c.timer(this.soon).set(c.timestamp);
    if (i % 5 === 0) c.timer(this.soon).clear();
    if (i % 7 === 0) c.timer(this.past).set(i % 100);
  }

  override onTimer(c: TimerContext<unknown>): void {
    c.output([
      c.key,
      c.timerId,
      c.fireTimestamp,
      c.window,
      c.state(this.bag).read(),
      c.state(this.set).read(),
      JSON.stringify([...c.state(this.map).read()]),
    ]);
    if (c.timerId === 'soon') c.timer(this.late).set(Math.min(c.timestamp + 700, c.window.end - 1));
    if (c.timerId === 'late')
      for (const field of [this.last, this.bag, this.set, this.map, this.sum])
        c.state<any>(field).clear();
  }
}

test.each([4, 200, 9001])(
  'state and timers of every kind, under %i keys, in the same order',
  (keys) => expectSameSpilled((p) => input(p, keys).apply(ParDo.of(new Everything())), 'in order'),
);

test('state under windows', () =>
  expectSameSpilled(
    (p) =>
      input(p, 301)
        .apply(Window.into(FixedWindows.of(100)))
        .apply(ParDo.of(new Everything())),
    'in order',
  ));

test('GroupIntoBatches', () =>
  expectSameSpilled(
    (p) =>
      input(p, 5003)
        .map(({ key, value }) => ({ key, value: text(value) }))
        .apply(GroupIntoBatches.ofSize(4)),
    'in order',
  ));

test('state that is spilled counts once when calls are tried again', async () => {
  const failed = new Set<string>();
  const failOnce = (what: string) => {
    if (failed.size < failed.add(what).size) throw new Error(what);
  };
  class Flaky extends Everything {
    override process(pair: KV<unknown, number>, c: ProcessContext<unknown>): void {
      super.process(pair, c);
      if (pair.value % 13 === 0) failOnce(String(pair.value));
    }

    override onTimer(c: TimerContext<unknown>): void {
      super.onTimer(c);
      if (c.fireTimestamp % 3 === 0) failOnce(JSON.stringify([c.key, c.timerId]));
    }
  }
  const expected = await input(Pipeline.create(DIRECT), 200)
    .apply(ParDo.of(new Everything()))
    .toArray();
  const found = await spilling((p) => input(p, 200).apply(ParDo.of(new Flaky())), { retries: 1 });
  expect(failed.size).toBeGreaterThan(1900);
  expect(JSON.stringify(found) === JSON.stringify(expected)).toBe(true);
});
