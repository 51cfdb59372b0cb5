// A step on the main thread writes, by some route, to what an earlier step reads.

import { pathToFileURL } from 'node:url';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import * as b from '../../src/index.js';
import { ROOT, file, folder, node, runs } from '../support/index.js';
import { compare, numbers } from './support.js';

/** Each declares `target`, and has an expression that reads it and a statement that changes it through `t`. */
const STATES = [
  ['const target = new Set();', 'target.has(x % 9)', 't.add(x % 9)'],
  ['const target = new Map();', 'target.get(x % 9) ?? -1', 't.set(x % 9, x)'],
  ['const target = [];', 'target.length', 't.push(x)'],
  ['const target = { deep: { n: 0 } };', 'target.deep.n', 't.deep.n += x'],
  ['const target = {};', 'target.late ?? -1', 'Object.assign(t, { late: x })'],
  ['const target = () => 0;', 'target.cache ?? -1', 'Reflect.set(t, "cache", x)'],
  ['class K { static n = 0; } const target = K;', 'target.n', 't.n++'],
  [
    'class K {} K.prototype.n = 0; const target = new K();',
    'target.n',
    'Object.getPrototypeOf(t).n++',
  ],
  [
    'class K { #n = 0; get n() { return this.#n; } bump() { this.#n++; } } const target = Object.freeze(new K());',
    'target.n',
    't.bump()',
  ],
  ['const target = new Int32Array(2);', 'target[1]', 'new DataView(t.buffer).setInt32(4, x, true)'],
  ['const target = new Date(0);', 'target.getTime()', 't.setTime(x)'],
  ['let n = 0; const target = { bump: () => n++ };', 'n', 't.bump()'],
];

/** Each declares `step`, which calls `change(target, x)`. */
const ROUTES = [
  'const step = (x) => change(target, x);',
  'const step = function () { return (x) => this.change(this.target, x); }.call({ target, change });',
  'const step = function () { return (x) => arguments[1](arguments[0], x); }(target, change);',
  'function call() { return change(arguments[0], arguments[1]); } const step = (x) => call(target, x);',
  'const step = change.bind(null, target);',
  'const step = Function.prototype.call.bind(change, null, target);',
  'const apply = Reflect.apply.bind(null, change, null), step = (x) => apply([target, x]);',
  'globalThis.someHook = (x) => change(target, x); const step = (x) => someHook(x);',
  'Object.defineProperty(globalThis, "hiddenHook", { value: (x) => change(target, x), configurable: true }); const step = (x) => globalThis.hiddenHook(x);',
  'globalThis.someHook = (x) => change(target, x); const step = (x) => globalThis["some" + "Hook"](x);',
  'Object.defineProperty(globalThis, "hiddenHook", { set: (x) => change(target, x), configurable: true }); const step = (x) => (hiddenHook = x);',
  'globalThis.someHook = (x) => change(target, x); const step = (x) => new Function("x", "someHook(x)")(x);',
  'Math.someHook = (x) => change(target, x); const step = (x) => Math.someHook(x);',
  'const step = (x) => eval("change(target, x)");',
  'const e = new (require("node:events"))(); e.on("x", (x) => change(target, x)); const step = (x) => e.emit("x", x);',
  'const e = new EventTarget(); e.addEventListener("x", (v) => change(target, v.x)); const step = (x) => e.dispatchEvent(Object.assign(new Event("x"), { x }));',
  'process.removeAllListeners("someEvent").on("someEvent", (x) => change(target, x)); const step = (x) => process.emit("someEvent", x);',
  'const s = new (require("node:stream").Writable)({ objectMode: true, write(x, _, done) { change(target, x); done(); } }); const step = (x) => s.write(x);',
  'const w = new WeakMap([[change, target]]); const step = (x) => change(w.get(change), x);',
  'const r = new WeakRef(target); const step = (x) => change(r.deref(), x);',
  'const p = Promise.resolve(target); const step = async (x) => change(await p, x);',
  'const g = (function* () { for (;;) change(target, yield); })(); g.next(); const step = (x) => g.next(x);',
  'const o = Object.create(new Proxy({}, { get: (_, x) => change(target, Number(x) || 1) })); const step = (x) => o.any;',
  'const base = { run: (x) => change(target, x) }, o = { __proto__: base, run(x) { return super.run(x); } }; const step = (x) => o.run(x);',
  'let last = 0; const o = { toJSON: () => (change(target, last), 1) }; const step = (x) => ((last = x), JSON.stringify({ o }));',
  'const o = { toString: () => (change(target, 3), "") }; const step = (x) => `${[o]}`;',
  'const step = require("node:util").promisify((x, done) => done(null, change(target, x)));',
  'const step = require("node:vm").runInNewContext("(x) => change(target, x)", { change, target });',
];

afterAll(() => {
  for (const name of ['someHook', 'hiddenHook']) Reflect.deleteProperty(globalThis, name);
  Reflect.deleteProperty(Math, 'someHook');
  process.removeAllListeners('someEvent' as never);
});

const job = ([declaration, read, write]: string[], route: string) =>
  compare(`${declaration} const reader = (x) => [x, ${read}], change = (t, x) => { ${write}; };
    ${route} return [reader, async (pair) => (Math.random(), await step(pair[0]), pair)];`);

test.each(ROUTES)('a write is seen through: %s', async (route) => {
  expect((await job(STATES[0]!, route)).steps[1]!.backend).toBe('js-main');
});

test.each(STATES)('a write is seen in: %s', async (...state) => {
  expect((await job(state, ROUTES[0]!)).steps[1]!.backend).toBe('js-main');
});

test('any state, by any route, gives what the direct runner gives', async () => {
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom(...STATES),
      fc.constantFrom(...ROUTES),
      async (state, route) => {
        await job(state, route);
      },
    ),
    runs(120),
  );
});

test.each([
  'const seen = new Set(), add = seen.add.bind(seen); return [(x) => [x >> 1, seen.has(x >> 1)], (p) => (add(p[0]), p)];',
  'const zones = [{ n: 0 }, { n: 0 }]; return [(x) => ({ zone: zones[x % 2], n: zones[x % 2].n }), (r) => (Math.random(), r.zone.n++, r.n)];',
  'const lists = [[], []]; return [(x) => [lists[x % 2], lists[x % 2].length], ([list, n]) => (list.push(Math.random()), n)];',
  'const all = new Int32Array(2), half = all.subarray(1); return [(x) => half[0], (n) => ((all[1] += 2), n)];',
  'const all = new Int32Array(2), bytes = Buffer.from(all.buffer); return [(x) => all[0], (n) => (bytes.writeInt32LE(n + 1), n)];',
])('a write by another name is seen: %s', async (body) => {
  expect((await compare(body)).steps[1]!.backend).toBe('js-main');
});

test("a sloppy function's `this` may be the global object", async () => {
  const plan = await compare(
    'const seen = new Set(); globalThis.someHook = seen; function add(x) { this.someHook.add(x); } return [(x) => [x % 9, seen.has(x % 9)], (p) => (add(p[0]), p)];',
    '',
  );
  expect(plan.steps[1]!.backend).toBe('js-main');
});

test('a custom sink, its handle and a coder are writers too', async () => {
  const firsts = async (sinkFor) => {
    const [seen, out] = [new Set(), []];
    const fresh = numbers()
      .map((x) => x % 3)
      .filter((x) => !seen.has(x));
    fresh.apply(b.CustomIO.write(sinkFor(seen, out)));
    await fresh.pipeline.run();
    return out;
  };
  expect(
    await firsts((seen, out) => ({ open() {}, write: (_, x) => out.push(x) && seen.add(x) })),
  ).toEqual([0, 1, 2]);
  expect(
    await firsts((seen, out) => ({
      open: () => seen,
      write: (set, x) => out.push(x) && set.add(x),
    })),
  ).toEqual([0, 1, 2]);
  expect(
    await firsts((seen, out) => ({
      open: () => void seen.add(0).add(1),
      write: (_, x) => out.push(x),
    })),
  ).toEqual(Array(20).fill(2));

  const seen = new Set();
  const coded = numbers()
    .map((x) => x % 3)
    .filter((x) => !seen.has(x))
    .map((x) => x)
    .withCoder({ encode: (x) => (seen.add(x), x), decode: (x) => x });
  expect((await coded.pipeline.apply(b.Flatten.of(coded)).explain()).steps[2]!.backend).toBe(
    'js-main',
  );
});

test("a side input may be the program's own object", async () => {
  const seen = new Set<number>();
  const input = numbers();
  const view = input.pipeline.apply(b.Create.of(seen)).apply(b.View.asSingleton());
  const remember = { process: (x, c) => void (c.sideInput(view).add(x), c.output(x)) };
  const firsts = input.map((x) => x % 3).filter((x) => !seen.has(x));
  expect(await firsts.apply(b.ParDo.of(remember).withSideInputs(view)).toArray()).toEqual([
    0, 1, 2,
  ]);
});

// In a program of its own, since the test runner rewrites imports and replaces the console.
const LOGGERS = [
  '(x) => console.log(x)',
  '(x) => console.error("row", x, { config, wanted }, new Date().toISOString(), Date.now())',
  '(x) => console.log(`${x} of ${config.names}`, JSON.stringify(config, null, 2), String(config))',
  '(x) => process.stdout.write(format("%o %d\\n", config, performance.now()))',
  '(x) => process.env.DEBUG && console.log(process.memoryUsage().rss, process.hrtime.bigint())',
  '(x) => appendFileSync(path, inspect(wanted) + Buffer.from("x").toString("hex"))',
  '(x) => fs.appendFileSync(path, money.format(x))',
  '(x) => void log.write(x + "\\n")',
  '(x) => stderr.write(x.toFixed(1))',
  '(x) => ++count % 1000 || console.log(count)',
  '(x) => logger.info(x)',
  '(x) => lines.push(config.names.join() + x)',
  '(x) => new Promise((done) => setTimeout(done, 0))',
];
let plans: Record<string, string>;

beforeAll(async () => {
  const inside = folder();
  file(
    'export const LIMIT = 2; export let level = 0; export const raise = () => level++;',
    'limits.mjs',
    inside,
  );
  const source = `import * as b from '${pathToFileURL(ROOT).href}/dist/index.js';
    import * as fs from 'node:fs';
    import { appendFileSync } from 'node:fs';
    import { format, inspect } from 'node:util';
    import { LIMIT, level, raise } from './limits.mjs';
    const path = new URL('log', import.meta.url), log = fs.createWriteStream(path), { stderr } = process;
    const config = { least: 1, names: ['a'] }, wanted = new Set([2, 3]), lines = [], least = 1;
    const money = new Intl.NumberFormat('en'), hidden = new Proxy({}, { get: () => raise });
    class Logger { #name = 'a'; info(...parts) { console.info(this.#name, ...parts); } }
    const logger = new Logger(), isOdd = (x) => x % 2 === 1;
    let count = 0, unchanged = 1;
    const plans = {}, start = () => b.Pipeline.create().apply(b.Create.of(1, 2, 3));
    const note = async (name, steps) => (plans[name] = (await steps.explain()).steps[1].backend);
    const filtered = () => start().filter((x) => x > config.least && wanted.has(x));
    ${LOGGERS.map((fn) => `await note(${JSON.stringify(fn)}, filtered().map(${fn}));`).join('\n')}
    await note('Log', filtered().apply(b.Log.elements()));
    await note('passed on', start().map((x) => (x > 1 ? config : null)).map((c) => console.log(c?.names.join().trim())));
    await note('constants', start().filter((x) => x > least + LIMIT + unchanged && isOdd(x)).map(() => hidden.any()));
    await note('assigned', start().filter((x) => x > count).map(() => hidden.any()));
    await note('imported', start().filter((x) => x > level).map(() => hidden.any()));
    log.end();
    console.log(JSON.stringify(plans));`;
  const { stdout, stderr } = await node([file(source, 'main.mjs', inside)]);
  expect(stderr).toBe('');
  plans = JSON.parse(stdout);
});

test.each([...LOGGERS, 'Log'])('the steps before it keep their speed: %s', (logger) => {
  expect(plans[logger]).toBe('wasm');
});

test('printing a captured object that a step passes on is no write', () => {
  expect(plans['passed on']).toBe('js-worker');
});

test('code that cannot be followed can assign only to variables that some code assigns to', () => {
  expect(plans).toMatchObject({ constants: 'wasm', assigned: 'js-main', imported: 'js-main' });
});
