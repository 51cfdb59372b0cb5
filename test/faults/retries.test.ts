import { describe, expect, test } from 'vitest';
import {
  Aggregate,
  Combine,
  Create,
  CsvIO,
  DoFn,
  Metrics,
  ParDo,
  Pipeline,
  State,
  Sum,
  Timer,
  TupleTag,
  type KV,
  type OutputContext,
  type ProcessContext,
  type TimerContext,
} from '../../src/index.js';
import { DIRECT, failure, file, folder, inOneProcess, onEveryRunner } from '../support/index.js';
import { expectSameSpilled, many, range, spilling, text } from '../support/spill.js';

/** A function that throws the first `times` that it gets each argument. */
function flaky(times = 1) {
  const counts = new Map<unknown, number>();
  return (what: unknown) => {
    counts.set(what, (counts.get(what) ?? 0) + 1);
    if (counts.get(what)! <= times) throw new Error(`try ${counts.get(what)} of ${String(what)}`);
  };
}

const NUMBERS = [...range(2500)];
const path = file(`n\n${NUMBERS.join('\n')}\n`);
const calls = Metrics.counter('calls');

onEveryRunner(
  (options) => {
    const numbers = (retries: number) =>
      Pipeline.create({ ...options, retries })
        .apply(CsvIO.read(path, { columns: { n: 'integer' } }))
        .map(({ n }) => n);

    test('a function is tried so many more times, and then its last error is reported', async () => {
      const run = (retries: number, fail = flaky(2)) =>
        numbers(retries)
          .map(async (n) => (calls.inc(), n === 700 && fail(n), n))
          .toArrayWithResult();
      const { elements, result } = await run(2);
      expect(elements).toEqual(NUMBERS);
      expect(result.metrics.counter('calls')).toBe(NUMBERS.length);
      expect(await failure(run(1))).toMatchObject({
        code: 'USER_CODE',
        cause: { message: 'try 2 of 700' },
      });
      expect(await failure(run(0))).toMatchObject({ cause: { message: 'try 1 of 700' } });
    });

    test('what a failed try has emitted, to any output, goes nowhere', async () => {
      const fail = flaky();
      const tag = new TupleTag<number>('negative');
      const out = numbers(1)
        .flatMap(function* (n) {
          yield n;
          if (n % 500 === 0) fail(`yield ${n}`);
        })
        .apply(
          ParDo.of((n: number, c: ProcessContext<number>) => {
            c.output(n);
            c.outputTo(tag, -n - 1);
            if (n % 300 === 0) fail(n);
          }).withOutputTags(tag),
        );
      expect(await out.main.pipeline.collect(out.main, out.get(tag))).toEqual([
        NUMBERS,
        NUMBERS.map((n) => -n - 1),
      ]);
    });

    test.each(['setup', 'startBundle', 'process', 'finishBundle'])(
      'a DoFn that holds elements is replaced when %s throws',
      async (method) => {
        const fail = flaky();
        const log: string[] = [];
        let made = 0;
        class Batcher extends DoFn<number, number> {
          held: number[] = [];
          id = 0;
          visit(name: string) {
            if (name === method) fail(name);
          }
          override setup() {
            this.visit('setup');
            log.push(`setup ${(this.id = this.id || ++made)}`);
          }
          override startBundle() {
            this.visit('startBundle');
          }
          process(n: number, c: ProcessContext<number>) {
            calls.inc();
            if (this.held.push(n) === 7) for (const one of this.held.splice(0)) c.output(one);
            if (n === 1500) this.visit('process');
          }
          override finishBundle(c: OutputContext<number>) {
            for (const one of this.held.splice(0)) c.output(one);
            this.visit('finishBundle');
          }
          override teardown() {
            log.push(`teardown ${this.id}`);
          }
        }
        const { elements, result } = await numbers(1)
          .apply(ParDo.of(new Batcher()))
          .toArrayWithResult();
        expect(elements).toEqual(NUMBERS);
        expect(result.metrics.counter('calls')).toBe(NUMBERS.length);
        expect(log).toEqual([
          'setup 1',
          'teardown 1',
          ...(method === 'setup' ? [] : ['setup 2', 'teardown 2']),
        ]);
      },
    );

    test('workers copy the DoFn whose setup succeeded', async () => {
      const fail = flaky();
      class Scale extends DoFn<number, number> {
        factor = 0;
        override setup() {
          fail('setup');
          this.factor = 2;
        }
        process(n: number) {
          return [n * this.factor];
        }
      }
      expect(await numbers(1).apply(ParDo.of(new Scale())).toArray()).toEqual(
        NUMBERS.map((n) => n * 2),
      );
    });

    test.each([false, true])(
      'state and timers count once; with finishBundle: %s',
      async (isBundled) => {
        const fail = flaky();
        class Totals extends DoFn<KV<number, number>, number[]> {
          readonly total = State.value<{ sum: number }>();
          readonly seen = State.bag<number>();
          readonly end = Timer.eventTime();
          override finishBundle = isBundled ? () => undefined : undefined;
          process({ value }: KV<number, number>, c: ProcessContext<number[]>) {
            const total = c.state(this.total).read() ?? { sum: 0 };
            total.sum += value;
            c.state(this.total).write(total);
            c.state(this.seen).add(value);
            c.timer(this.end).set(value);
            if (value % 1100 === 0) fail(value);
          }
          override onTimer(c: TimerContext<number[]>) {
            c.output([c.state(this.total).read()!.sum, c.state(this.seen).read().length]);
            c.state(this.seen).clear();
            fail(`timer ${String(c.key)}`);
          }
        }
        const totals = numbers(1)
          .map((value) => ({ key: value % 2, value }))
          .apply(ParDo.of(new Totals()));
        expect(await totals.toArray()).toEqual([
          [1249 * 1250, 1250],
          [1250 * 1250, 1250],
        ]);
      },
    );

    test('a combine whose function changes its accumulator and then throws', async () => {
      const fail = flaky();
      const sum = Combine.globally({
        createAccumulator: () => ({ sum: 0 }),
        addInput: (total: { sum: number }, n: number) => (
          (total.sum += n),
          n % 900 === 1 && fail(n),
          total
        ),
        mergeAccumulators: (all) => ({ sum: all.reduce((a, { sum: b }) => a + b, 0) }),
        extractOutput: (total) => (fail('extract'), total.sum),
      });
      const selected = Aggregate.globally({
        sum: Aggregate.sum((n: number) => (n === 5 && fail('select'), n)),
      });
      const input = numbers(1);
      expect(await input.pipeline.collect(input.apply(sum), input.apply(selected))).toEqual([
        [3_123_750],
        [{ sum: 3_123_750 }],
      ]);
    });

    inOneProcess(options)("a later step's failure is not the earlier one's", async () => {
      let before = 0;
      const error = await failure(
        numbers(3)
          .apply(
            ParDo.of(
              (n: number, c: ProcessContext<any>) => (before++, c.output(n === 2 ? 'two' : n)),
            ),
          )
          .apply('Add', Sum.globally())
          .toArray(),
      );
      expect([error.step, error.code, before]).toEqual(['Add', 'INVALID_ELEMENT', 3]);
    });
  },
  [DIRECT, { workers: 1 }, { workers: 2, partitionBytes: 1000 }],
);

test('a DoFn that cannot be copied says so', async () => {
  class Secretive extends DoFn<number, number> {
    #tries = 0;
    process(): void {
      throw new Error(`try ${++this.#tries}`);
    }
  }
  const error = await failure(
    Pipeline.create({ retries: 2 }).apply(Create.of(1)).apply(ParDo.of(new Secretive())).toArray(),
  );
  expect(error.message).toMatch(/try 1\nIt was not tried again: #private/);
});

describe('a DoFn from a module', () => {
  const module = file(
    `import { writeFileSync } from 'node:fs';
    export class Flaky {
      #held = [];
      constructor(folder) { this.folder = folder; }
      process(n, c) {
        if (this.#held.push(n) === 3) for (const one of this.#held.splice(0)) c.output(one);
        if (n % 800 !== 0) return;
        try { writeFileSync(this.folder + '/' + n, '', { flag: 'wx' }); } catch { return; }
        throw new Error('first try');
      }
      finishBundle() { return this.#held.splice(0); }
    }
    export function fan(n, c) { for (let i = 0; i < 30000; i++) c.output({ key: String(n * 30000 + i).padStart(60, 'x'), value: 1 }); }`,
    'fns.mjs',
  );

  test('is made anew on its worker', async () => {
    const { elements, result } = await Pipeline.create({
      retries: 1,
      workers: 2,
      partitionBytes: 4000,
    })
      .apply(Create.from(NUMBERS))
      .apply(ParDo.fromModule(module, 'Flaky', folder()))
      .toArrayWithResult();
    expect(elements).toEqual(NUMBERS);
    expect(result.plan.steps[1]!.backend).toBe('js-worker');
  });

  test.each([0, 1])('spills what it emits before the commit, with %i retries', async (retries) => {
    const fanned = (p: Pipeline) =>
      p
        .apply(Create.of(0, 1, 2, 3, 4, 5))
        .apply(ParDo.fromModule<number, KV<string, number>>(module, 'fan'));
    const options = { retries, workers: 2, partitionBytes: 8 };
    await expectSameSpilled(fanned, 'in order', options);
    expect(
      await spilling(
        (p) =>
          fanned(p)
            .apply(Sum.perKey())
            .map(({ value }) => value)
            .apply(Sum.globally()),
        options,
      ),
    ).toEqual([180_000]);
  });
});

test("a bundle's uncommitted output spills", async () => {
  const fail = flaky();
  const found = await spilling(
    (p) =>
      p.apply(Create.from(many(1, () => 0))).flatMap(function* () {
        yield* range(24_000, text);
        fail('once');
      }),
    { retries: 1 },
  );
  expect(found).toEqual([...range(24_000, text)]);
});

test('state that cannot be put back is not tried again', async () => {
  class Tally {
    #count = 0;
    add = () => ++this.#count;
  }
  const fail = flaky();
  const counting = {
    tally: State.value<Tally>(),
    process({ value }: KV<number, number>, c: ProcessContext<number>) {
      const tally = c.state(this.tally).read() ?? new Tally();
      c.state(this.tally).write(tally);
      c.output(tally.add());
      if (value === 2) fail(value);
    },
  };
  const counts = Pipeline.create({ retries: 1 })
    .apply(Create.of({ key: 0, value: 1 }, { key: 0, value: 2 }))
    .apply(ParDo.of(counting));
  expect((await failure(counts.toArray())).message).toContain('not tried again: it read state');
});

test('a bundle of large elements is short', async () => {
  let bundles = 0;
  const doFn = { process: () => null, finishBundle: () => (bundles++, null) };
  await Pipeline.create({ retries: 1 })
    .apply(Create.from(range(50, () => 'x'.repeat(2 ** 20))))
    .apply(ParDo.of(doFn))
    .toArray();
  expect(bundles).toBeGreaterThan(10);
});

test('a cancel ends the tries', async () => {
  const p = Pipeline.create({ retries: 1e9, signal: AbortSignal.timeout(50) });
  p.apply(Create.of(1)).map(flaky(Infinity));
  expect((await failure(p.run())).code).toBe('CANCELLED');
});
