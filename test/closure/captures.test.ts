// Closures and classes on real workers. Each case is built twice, and must give what calling its twin gives.

import { describe, expect, test } from 'vitest';
import * as b from '../../src/index.js';
import { failure, forced, partitionsOnWorkers } from '../support/index.js';
import { INPUT, compare, numbers } from './support.js';

test.each([
  'const unit = "km", big = 2n ** 70n; return (x) => x.toFixed(1) + unit + big;',
  'const o = { list: [1, , { deep: -0 }], when: new Date(5), bytes: new Uint8Array([7]) }; o.self = o; return (x) => [o.self.list[x % 3], JSON.stringify([o.when, o.bytes]), 1 in o.list];',
  'const m = new Map([[1, new Set([2])]]); return (x) => [...(m.get(x) ?? [])].join();',
  'const re = /(\\d)(\\d)/, all = /\\d/g; return (x) => [re.exec(String(x))?.[2], String(x).replace(all, "#").normalize()];',
  'const even = (n) => n === 0 || odd(n - 1), odd = (n) => n !== 0 && even(n - 1); return (x) => even(x);',
  'function* upTo(n) { while (n--) yield n; } return (x) => [...upTo(x % 4)];',
  'const client = { socket: require("node:net"), pad: 4 }; return (x) => String(x).padStart(client.pad).normalize();',
  'const a = {}, set = new Set([a]), pick = [a, {}]; return [(x) => pick.concat()[x % 2], (o) => set.has(o)];',
  'class P { constructor(x) { this.x = x; } get twice() { return this.x * 2; } } return [(x) => new P(x), (p) => p instanceof P && p.twice.toString(2)];',
  'class A { #k = 2; static z = 1; f(x) { return this.#g(x) + A.z; } #g(x) { return x * this.#k; } } class B extends A { f(x) { return super.f(x).toFixed(); } } const o = new B(); return (x) => o.f(x);',
  'let made = 0; class A { static { made++; } #n = 0\n #add() { this.#n++ }\n *[Symbol.iterator]() { this.#add(); yield this.#n; } } state = () => made; return (x) => [...new A()];',
  'class V { #a; #b = 1; constructor(a) { this.#a = a; } get sum() { return this.#a + this.#b; } } return (x) => [new V(x).sum, Object.keys(new V(x))];',
  'class Odd extends Error {} return (x) => { try { if (x % 2) throw new Odd("odd"); } catch (e) { return e instanceof Odd && e.message; } return x.toString(2); };',
  'function Old(x) { this.x = x; } Old.prototype.f = function () { return this.x + 1; }; return (x) => new Old(x).f();',
  'const pad = ((n, x) => x.toString(n)).bind(null, 3); return pad;',
  'const stack = [], use = (s, x) => { Array.of(s)[0].push(x); return Array.of(s)[0].pop(); }; return (x) => use(stack, x);',
  'const ops = { a: (x) => x + 1, b: Math.sqrt }; return (x) => ops[x % 2 ? "a" : "b"](x);',
  'const o = Object.freeze(Object.assign(Object.create(null), { k: 1 })); return (x) => Object.entries(o).flat().concat(x);',
  'return (x) => [x].concat(b.KV.of("k", x));',
  'const w = new WeakMap(), key = {}; w.set(key, 1); return (x) => w.get(key);',
  'const f = new Intl.NumberFormat("en"); return (x) => f.format(x * 1000);',
  'const s = Symbol(); return (x) => s === s;',
  'const u = new URL("http://a/b"); return (x) => u.host;',
])('on workers: %s', async (body) => {
  const plan = await compare(body);
  expect(plan.steps.slice(1), String(plan)).toMatchObject(
    plan.steps.slice(1).map(() => ({ backend: 'js-worker' })),
  );
  // The originals take the first partition of a function that may keep state.
  expect(partitionsOnWorkers(plan)).toBe(
    String(plan).includes('only JavaScript can run') ? 11 : 12,
  );
});

test.each([
  'const k = 3, o = { limits: { high: 9 } }; return (x) => Math.min(x * k, o.limits.high);',
  'const names = new Map([[1, { name: "a" }]]); return (x) => b.KV.of(names.get(x)?.name ?? "other", x);',
  'const debug = false, odd = (x) => x.toFixed(); return (x) => (debug ? odd(x) : x);',
  'const bands = [{ upTo: 10, rate: 1 }, { upTo: 30, rate: 2 }]; return (x) => { for (const { upTo, rate } of bands) if (x < upTo) return rate; };',
  'const seen = [], o = { k: 2, label: "x" }; return [(x) => x * o.k, (x) => seen.push(o.label + x)];',
  'const o = { k: 2 }, { isDeepStrictEqual } = require("node:util"); return [(x) => x * o.k, (x) => isDeepStrictEqual(x, 2)];',
])('in WebAssembly: %s', async (body) => {
  const plan = await compare(body);
  expect(plan.steps[1], String(plan)).toMatchObject({ backend: 'wasm', rowsInJs: 0 });
});

test.each([
  ['let n = 0; state = () => n; return (x) => x + n++;', 'assigns to `n`'],
  [
    'const seen = new Set(); state = () => seen; return (x) => seen.add(x % 7).size;',
    'changes `seen`',
  ],
  [
    'const o = { a: { n: 0 } }; const bump = (t) => ++t.n; return (x) => bump(o.a);',
    'changing `o`',
  ],
  [
    'const m = new Map([[0, { n: 0 }]]); return (x) => { const e = m.get(0); return (e.n += x); };',
    'changing `m`',
  ],
  [
    'const next = (() => { let i = 0; return () => i++; })(); return (x) => next();',
    'changing `i`',
  ],
  [
    'class C { #n = 0; next() { return this.#n++; } } const c = new C(); return (x) => c.next();',
    'changing `c`',
  ],
  // These writes show only when they happen, late in the input.
  [
    'const o = { n: 0 }; state = () => o; return (x) => (x > 30 ? Object.assign(o, { n: o.n + x }).n : o.n);',
    'changed `o`',
  ],
  [
    'const log = []; state = () => log; return (x) => (x % 25 === 24 && [log].forEach((l) => l.push(x)), log.length);',
    'changed `log`',
  ],
  ['const re = /4/g; return (x) => re.test(String(x));', 'changed `re`'],
  ['const t = new Int32Array(1); return (x) => ([t].concat()[0][0] += x);', 'changed `t`'],
  [
    'const o = { k: 1 }; return [(x) => x * o.k, (x) => ([o].concat()[0].k = x % 5 + 2)];',
    'changed `o`',
  ],
  [
    'class C { static made = 0; constructor() { this.id = C.made++; } } return (x) => new C().id;',
    'changed `C`',
  ],
  // A later step, on the main thread, changes what an earlier one reads.
  [
    'let best = -1; return [(x) => (x * 7) % 11 > best, (up) => (up && best++, best)];',
    'may change `best`',
  ],
  [
    'const seen = new Set(); return [(x) => (seen.has(x % 9) ? -1 : x % 9), (x) => seen.add(x).size];',
    'may change `seen`',
  ],
  [
    'let k = 1; const e = new (require("node:events"))(); e.on("x", () => k++); return [(x) => x * k, (x) => (e.emit("x"), x)];',
    'may change `k`',
  ],
  [
    'let k = 1; const p = new Proxy({}, { get: () => k++ }); return [(x) => x * k, (x) => x + p.any];',
    'may change `k`',
  ],
  ['const { existsSync } = require("node:fs"); return (x) => existsSync("/" + x);', '`existsSync`'],
  ['const p = new Proxy({}, { get: () => 1 }); return (x) => p.any;', 'Proxy'],
  ['const noisy = (x) => (Math.random(), x); return (x) => noisy(x);', '`Math.random`'],
  [
    'class P { #x = 1; get x() { return this.#x; } } return [(x) => new P(), (p) => (Math.random(), p.x)];',
    'cannot be copied',
  ],
])('on the main thread: %s', async (body, reason) => {
  const plan = await compare(body);
  expect(plan.steps[1]).toMatchObject({
    backend: 'js-main',
    reason: expect.stringContaining(reason),
  });
});

test('captured values are read anew by each run', async () => {
  let factor = 1;
  const offsets = new Map([[0, 100]]);
  const scaled = numbers().map((x) => x * factor + (offsets.get(x) ?? 0));
  const texts = scaled.map((x) => x.toFixed(factor));
  factor = 2;
  expect((await texts.toArray()).slice(0, 2)).toEqual(['100.00', '2.00']);
  factor = 3;
  offsets.set(1, 10);
  expect((await texts.toArray()).slice(0, 2)).toEqual(['100.000', '13.000']);
});

test('a later stage sees what an earlier one wrote', async () => {
  let total = 0;
  const first = numbers().map((x) => (total += x));
  const second = first.pipeline.apply(b.Create.from(INPUT)).map((x) => x + total);
  expect((await first.pipeline.collect(first, second))[1][1]).toBe(1771);
});

test('a variable that is not yet declared is the error that JavaScript makes it', async () => {
  const error = await failure(
    numbers()
      .map((x) => x + late)
      .toArray(),
  );
  const late = 1;
  expect(error.cause).toBeInstanceOf(ReferenceError);
});

test('captured objects arrive as themselves, and instances with their class', async () => {
  const zones = [
    { name: 'a', at: () => 1 },
    { name: 'b', at: () => 2 },
  ];
  class Trip {
    constructor(readonly zone: (typeof zones)[number]) {}
    label() {
      return this.zone.name;
    }
  }
  const { elements, result } = await numbers()
    .map((x) => ({ trip: new Trip(zones[x % 2]!) }))
    .toArrayWithResult();
  expect(partitionsOnWorkers(result.plan)).toBe(12);
  expect(elements[59]!.trip).toBeInstanceOf(Trip);
  expect([elements[59]!.trip.zone === zones[1], elements[58]!.trip.label()]).toEqual([true, 'a']);
});

test('a small input whose function is slow is shared out', async () => {
  const rounds = 2e6;
  const slow = (x: number) => {
    let sum = 0;
    for (let i = 0; i < rounds; i++) sum += Math.sin(i + x);
    return sum.toFixed(3);
  };
  const { elements, result } = await numbers({ partitionBytes: undefined })
    .map(slow)
    .toArrayWithResult();
  expect([elements.length, elements[59], partitionsOnWorkers(result.plan) > 0]).toEqual([
    60,
    slow(59),
    true,
  ]);
});

describe('a DoFn', () => {
  const run = async (doFn: b.DoFn<number, any>) => {
    const { elements, result } = await numbers().apply(b.ParDo.of(doFn)).toArrayWithResult();
    return {
      elements,
      result,
      step: result.plan.steps[1]!,
      onWorkers: partitionsOnWorkers(result.plan),
    };
  };

  test('is copied after its setup, which runs once and may do anything', async () => {
    const calls: string[] = [];
    class Lookup extends b.DoFn<number, string> {
      #names = new Map<number, string>();
      override async setup() {
        calls.push('setup');
        this.#names = await Promise.resolve(new Map([[59, 'last']]));
      }
      process(x: number, c: b.ProcessContext<string>) {
        if (this.#names.has(x)) c.output(this.#names.get(x)!);
      }
      override finishBundle(c: { output(x: string): void }) {
        c.output('end');
      }
      override teardown() {
        calls.push('teardown');
      }
    }
    expect((await numbers().apply(b.ParDo.of(new Lookup())).explain()).steps[1]!.backend).toBe(
      'js-worker',
    );
    expect(await run(new Lookup())).toMatchObject({
      elements: ['last', 'end'],
      step: { backend: 'wasm', rowsInJs: 0 },
    });
    expect(calls).toEqual(['setup', 'teardown']);
  });

  class Batches extends b.DoFn<number, number[]> {
    batch: number[] = [];
    process(x: number, c: b.ProcessContext<number[]>) {
      if (this.batch.push(x) === 3) this.finishBundle(c);
    }
    override finishBundle(c: { output(x: number[]): void }) {
      c.output(this.batch);
      this.batch = [];
    }
  }

  test('that resets its fields for each bundle runs on workers', async () => {
    const { elements, step, onWorkers } = await run(new Batches());
    expect([elements.flat(), elements.length, step.backend, onWorkers]).toEqual([
      INPUT,
      24,
      'js-worker',
      12,
    ]);
  });

  test('that carries a field from bundle to bundle stays whole', async () => {
    class Total extends b.DoFn<number, number> {
      sum = 0;
      process(x: number) {
        this.sum += x;
      }
      override finishBundle(c: { output(x: number): void }) {
        c.output(this.sum);
      }
    }
    class Numbering extends b.DoFn<number, number> {
      next = 0;
      *process() {
        yield this.next++;
      }
    }
    expect(await run(new Total())).toMatchObject({
      elements: [1770],
      step: { backend: 'js-main' },
    });
    expect(await run(new Numbering())).toMatchObject({
      elements: INPUT,
      step: { backend: 'js-main', reason: expect.stringContaining('`this.next`') },
    });
  });

  test('does not lose what it puts in an outer array', async () => {
    const outer: number[] = [];
    class Collect extends b.DoFn<number, never> {
      readonly into = outer;
      process(x: number) {
        this.into.push(x);
      }
      override finishBundle() {}
    }
    await run(new Collect());
    expect(outer).toEqual(INPUT);
  });

  test('counts its metrics once, on workers', async () => {
    class Measured extends b.DoFn<number, number> {
      readonly odd = b.Metrics.counter('odd');
      process(x: number) {
        if (x % 2) this.odd.inc();
        b.Metrics.distribution('x').update(x);
        b.Metrics.gauge('last').set(x);
      }
    }
    const { result, onWorkers } = await run(new Measured());
    const { metrics } = result;
    expect([
      onWorkers,
      metrics.counter('odd'),
      metrics.gauge('last'),
      metrics.distribution('x'),
    ]).toEqual([12, 30, 59, { count: 60, sum: 1770, min: 0, max: 59, mean: 29.5 }]);
  });
});

test('a CombineFn with fields is lifted to workers', async () => {
  const scale = { by: 10 };
  const fn = {
    start: 0,
    createAccumulator() {
      return { sum: this.start };
    },
    addInput: (total: { sum: number }, x: number) => ({ sum: total.sum + x * scale.by }),
    mergeAccumulators: (totals: { sum: number }[]) =>
      totals.reduce((a, c) => ({ sum: a.sum + c.sum })),
    extractOutput: (total: { sum: number }) => total.sum,
  };
  const { elements, result } = await numbers(forced())
    .apply(b.Combine.globally(fn))
    .toArrayWithResult();
  expect([elements, partitionsOnWorkers(result.plan)]).toEqual([[17_700], 12]);
});
