// Programs that call packages and Node's classes, each compared with a plain loop. They run as Node runs them, unbundled.

import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { Create, Pipeline } from '../../src/index.js';
import { file, node } from '../support/index.js';

/** `make` is the source of a function that gives the step's function, and optionally what shows its state. */
const BODY = (make: string) => `
  const input = Array.from({ length: 6000 }, (_, i) => i);
  const make = ${make};
  const [[fn, state], [twin, twinState]] = [make(), make()].map((made) => [made].flat());
  const logged = [];
  console.warn = (...args) => logged.push(args);
  b.Pipeline.create({ workers: 2, partitionBytes: 1600 }).apply(b.Create.from(input)).map(fn).toArrayWithResult().then(({ elements, result }) => {
    const actual = [elements, state?.(), logged.splice(0)];
    assert.deepStrictEqual(actual, [input.map((i) => twin(i)), twinState?.(), logged]);
    console.log(JSON.stringify({ ...result.plan.steps[1], onWorkers: +/(\\d+) on workers/.exec(result.plan)[1] }));
  });`;

async function run(make: string, imports: Record<string, string> = {}, type = 'module') {
  const all = Object.entries({ '* as b': 'beamfuse', assert: 'node:assert', ...imports });
  const head = all.map(([names, from]) =>
    type === 'module'
      ? `import ${names} from '${from}';`
      : `const ${names.replace('* as ', '')} = require('${from}');`,
  );
  const { code, stdout, stderr } = await node([
    `--input-type=${type}`,
    '-e',
    `${head.join('\n')}\n{${BODY(make)}}`,
  ]);
  expect(code, stderr).toBe(0);
  return JSON.parse(stdout);
}

const ON_WORKERS: Record<string, [make: string, imports?: Record<string, string>]> = {
  'dayjs, with plug-ins and a locale': [
    `() => { [utc, timezone, custom].forEach((plugin) => dayjs.extend(plugin)); dayjs.locale(de);
      return (i) => [dayjs.utc(i * 1e8).add(1, 'month').format('dddd D MMMM YY'), +dayjs('3.' + (1 + i % 12) + '.2020', 'D.M.YYYY'), i % 50 || dayjs(i * 1e8).tz('Europe/Paris').format()]; }`,
    {
      dayjs: 'dayjs',
      utc: 'dayjs/plugin/utc.js',
      timezone: 'dayjs/plugin/timezone.js',
      custom: 'dayjs/plugin/customParseFormat.js',
      de: 'dayjs/locale/de.js',
    },
  ],
  'dayjs objects as results': ['() => (i) => dayjs(i * 1e7)', { dayjs: 'dayjs' }],
  'date-fns, with default options': [
    `() => { fns.setDefaultOptions({ locale: fr, weekStartsOn: 3 });
      return (i) => [fns.format(fns.startOfWeek(i * 1e8), 'PPPP'), fns.parse('2020-' + (1 + i % 14), 'yyyy-M', 0).getTime()]; }`,
    { '* as fns': 'date-fns', '{ fr }': 'date-fns/locale/fr' },
  ],
  'lodash, with a mixin and chains': [
    `() => { _.mixin({ twice: (x) => x * 2 });
      return (i) => [_.twice(i), _.get({ a: [{ b: i }] }, 'a[0].b'), _([3, i % 7, 1]).sortBy().uniq().value(), _.cloneDeep({ at: new Date(i) }), _.isPlainObject({}), _.round(i / 7, 2), _.kebabCase('Row ' + i)]; }`,
    { _: 'lodash' },
  ],
  'zod, with messages of its own and a late first error': [
    `() => { z.config({ customError: (issue) => 'bad ' + issue.code });
      const Row = z.object({ n: z.coerce.number().refine((n) => n < 3000 || n % 9), at: z.iso.date().transform((text) => new Date(text)), kind: z.union([z.literal('a'), z.null()]).default('a') });
      return (i) => { try { return Row.parse({ n: '' + i, at: '2024-01-0' + (1 + i % 9) }); } catch (error) { return [error instanceof z.ZodError, error.message]; } }; }`,
    { '{ z }': 'zod' },
  ],
  'decimal.js, as it was set': [
    `() => { Decimal.set({ precision: 7, rounding: Decimal.ROUND_DOWN }); const rate = new Decimal('1.0825');
      return (i) => [rate.times(i).dividedBy(3), Decimal.sqrt(i).toFixed(3), new Decimal(i % 9).exp().toString()]; }`,
    { Decimal: 'decimal.js' },
  ],
  'hashes, Buffer and TextEncoder': [
    `() => { const key = Buffer.from('secret'), encoder = new TextEncoder();
      return (i) => [crypto.createHmac('sha1', key).update(encoder.encode('é' + i)).digest('base64url'), createHash('md5').update('' + i).digest()]; }`,
    { crypto: 'node:crypto', '{ createHash }': 'node:crypto' },
  ],
  'URL and URLSearchParams': [
    `() => { const base = new URL('https://example.com/a/');
      return (i) => [new URL('../' + i + '?q=a b', base).href, new URLSearchParams({ i }).toString()]; }`,
  ],
  Intl: [
    `() => { const money = new Intl.NumberFormat('de-CH', { style: 'currency', currency: 'CHF' }), order = new Intl.Collator('sv', { numeric: true });
      const day = new Intl.DateTimeFormat('en-US', { timeZone: 'Asia/Tokyo', weekday: 'short', hour: 'numeric', hour12: false });
      return (i) => [money.format(i / 3), day.format(i * 1e7), order.compare('a' + i, 'a50')]; }`,
  ],
  'a warning on a rare row': [
    "() => (i) => { if (i % 2500 === 2499) console.warn('odd', { i }); return i; }",
  ],
  'a warning whose error is caught': [
    '() => (i) => { try { if (i === 4000) console.warn(i); return 1; } catch { return 2; } }',
  ],
  'a rare write in a helper': [
    '() => { let seen = 0; const note = () => seen++; return [(i) => (i === 3000 ? note() : seen), () => seen]; }',
  ],
  'a cache that fills': [
    '() => { const f = _.memoize((k) => k * 2); return (i) => f(i % 10 + (i > 3000)); }',
    { _: 'lodash' },
  ],
  'a growing cache, marked pure': [
    '() => { const cache = new Map(); return b.pure((i) => cache.get(i >> 1) ?? (cache.set(i >> 1, i >> 2), i >> 2)); }',
  ],
  'a helper that is marked pure': [
    '() => { const f = b.pure(_.memoize((k) => k * 2)); return (i) => f(i) + 1; }',
    { _: 'lodash' },
  ],
  'a variable that two functions set and restore': [
    '() => { let depth = 0; function show() { return depth; } function within(f) { depth++; try { return f(); } finally { depth--; } } return (i) => (i % 2 ? within(show) : show()); }',
  ],
  'a polyfill that it does not use': [
    "() => { Array.prototype.second = function () { return this[1]; }; return (i) => _.camelCase('a ' + i); }",
    { _: 'lodash' },
  ],
  'a pure function whose settings change late': [
    "() => { const settings = { k: 1 }, events = new EventEmitter().on('reload', () => settings.k++), f = b.pure((x) => _.multiply(x, settings.k)); return (i) => (i === 3000 && events.emit('reload'), f(i)); }",
    { _: 'lodash', EventEmitter: 'node:events' },
  ],
  'a property that is hidden late': [
    "() => { const o = { a: 1 }, hide = (it) => Object.defineProperty(it, 'a', { enumerable: false }); return (i) => (i === 3000 && hide(o), JSON.stringify(o) + _.add(i, 0)); }",
    { _: 'lodash' },
  ],
  'an array that cannot be copied, and is only tested': [
    '() => { class Tags extends Array {} const all = [new Tags(), 3]; return (i) => Array.isArray(all[i % 2]) || _.toString(i); }',
    { _: 'lodash' },
  ],
  "a Buffer's own memory": [
    '() => { const bytes = Buffer.alloc(4, 7); return (i) => _.add(i, new DataView(bytes.buffer).getUint32(0)); }',
    { _: 'lodash' },
  ],
  'process.env, and a global of the program': [
    "() => { process.env.UNIT = 'km'; globalThis.factor = 3; return (i) => i * factor + process.env.UNIT; }",
  ],
};

const ON_MAIN: Record<string, [make: string, reason: RegExp, imports?: Record<string, string>]> = {
  'a counter in a package': [
    '() => { let base; const next = () => +_.uniqueId() - (base ??= +_.uniqueId()); return (i) => next(); }',
    /keeps changing .*lodash/,
    { _: 'lodash' },
  ],
  'a growing cache': [
    '() => { const f = _.memoize((k) => k * 2); return [(i) => f(i), () => f.cache.size]; }',
    /keeps changing `f`.*pure\(\)/,
    { _: 'lodash' },
  ],
  'a warning on many rows': [
    '() => (i) => (i % 50 || console.warn(i), i)',
    /`console` on too many rows/,
  ],
  'two counters that look alike': [
    '() => { const counter = () => { let n = 0; return { up: () => ++n, down: () => --n }; }; const [a, c] = [counter(), counter()]; return (i) => [a.up(), c.up(), a.down(), c.down()]; }',
    /a write to `n`/,
  ],
  'a seeded Math.random': [
    '() => { const draw = () => Math.random(); Math.random = () => 4; return (i) => draw() + i; }',
    /Math\.random/,
  ],
  'a polyfill under a computed key': [
    "() => { Array.prototype.second = function () { return this[1]; }; const call = (name) => [1, 2][name](); return () => call('second'); }",
    /patched/,
  ],
  'state in a WeakMap': [
    '() => { const counts = new WeakMap(), key = {}; const next = () => counts.set(key, (counts.get(key) ?? 0) + 1).get(key); return () => next(); }',
    /keeps changing/,
  ],
  'results that a WeakSet knows': [
    '() => { const made = new WeakSet(); const mark = (o) => (made.add(o), o); return (i) => mark({ i }); }',
    /cannot be copied/,
  ],
  'a hash that is kept open': [
    "() => { const hash = createHash('md5'); return [(i) => void (i % 3 || hash.update('' + i)), () => hash.digest('hex')]; }",
    /`hash`/,
    { '{ createHash }': 'node:crypto' },
  ],
  'a URL that it changes': [
    "() => { const url = new URL('http://example.com'); const set = (i) => url.searchParams.append('i', i); return (i) => (i % 100 || set(i), url.href.length); }",
    /keeps changing `url`/,
  ],
  'two Buffers over the same bytes': [
    "() => { const all = Buffer.alloc(8), low = all.subarray(0, 4); const hex = (x) => { all.writeUInt32LE(x); const text = low.toString('hex'); all.fill(0); return text; }; return (i) => hex(i); }",
    /shares its bytes/,
  ],
  'a Buffer with a property': [
    "() => { const key = Object.assign(Buffer.from('k'), { label: 'a' }); return (i) => key.label + i; }",
    /`key`/,
  ],
  "a patch to one of Node's classes": [
    "() => { Buffer.prototype.toJSON = () => 'bytes'; return (i) => JSON.stringify([Buffer.from('' + i)]); }",
    /Buffer\.prototype\.toJSON/,
  ],
  'a caught message that quotes a variable': [
    '() => { let handler = null; const set = (f) => (handler = f); return (i) => { try { return i < 0 ? set(i) : handler(i); } catch ({ message }) { return message; } }; }',
    /quotes its code/,
  ],
  'a caught assertion': [
    '() => (i) => { try { assert(i % 7 > 0); } catch (error) { return error.message; } }',
    /quotes its code/,
  ],
  'a test of the type of what cannot be copied': [
    '() => { const view = new DataView(new ArrayBuffer(2)); return (i) => [i, types.isDataView(view)]; }',
    /`view`/,
    { '{ types }': 'node:util' },
  ],
  'a promise that nothing waits for': [
    '() => { const report = async (i) => console.warn(i); return (i) => (i % 20 || report(i), i); }',
    /`report`/,
  ],
};

describe.each(['module', 'commonjs'])('in a %s', (type) => {
  test.each(Object.keys(ON_WORKERS))('%s: on workers', { timeout: 60_000 }, async (name) => {
    const [make, imports] = ON_WORKERS[name]!;
    const step = await run(make, imports, type);
    expect(step.backend, step.reason).toBe('js-worker');
    expect(step.onWorkers).toBeGreaterThan(20);
  });
});

test.each(Object.keys(ON_MAIN))('%s: on the main thread', { timeout: 60_000 }, async (name) => {
  const [make, reason, imports] = ON_MAIN[name]!;
  expect(await run(make, imports)).toMatchObject({
    backend: 'js-main',
    reason: expect.stringMatching(reason),
  });
});

test.each([
  ['* as scope', 'scope.within(() => scope.depth)'],
  ['{ within, depth as level }', 'within(() => level)'],
])('an exported variable is live when it is imported as %s', async (names, call) => {
  const module = file(
    'export let depth = 0; export function within(f) { depth++; try { return f(); } finally { depth--; } }',
    'scope.mjs',
  );
  const step = await run(`() => () => ${call}`, { [names]: pathToFileURL(module).href });
  expect(step.reason).toContain('a write to `depth`');
});

test('a WeakMap has its entries for the objects that an earlier step emits', async () => {
  const kinds = Object.freeze([Object.freeze({ name: 'a' }), Object.freeze({ name: 'b' })]);
  const ranks = new WeakMap(kinds.map((kind, i) => [kind, i]));
  const ids = Array.from({ length: 6000 }, (_, i) => i);
  const { elements, result } = await Pipeline.create({ workers: 2, partitionBytes: 1600 })
    .apply(Create.from(ids))
    .map((i) => kinds[i % 2]!)
    .map((kind) => ranks.get(kind))
    .toArrayWithResult();
  expect(elements).toEqual(ids.map((i) => i % 2));
  expect(result.plan.steps[2]!.backend).toBe('js-worker');
});

test('sloppy code stays sloppy', async () => {
  const make = `() => { const frozen = Object.freeze({ n: 1 });
    function set(x) { arguments[0] = 2; try { frozen.n = x; } catch { return 'threw'; } return [x, typeof this]; }
    return (i) => set.call(i, i); }`;
  expect(await run(make, {}, 'commonjs')).toMatchObject({ backend: 'js-worker' });
});

test.each([
  'delete Object.prototype.__proto__',
  'BigInt.prototype.toJSON = function () { return `${this}`; }',
  'Array.prototype.second = function () { return this[1]; }',
  "Object.groupBy = () => ({}); Array.prototype[Symbol.for('polyfill')] = true",
])('a function that it cannot affect stays in WebAssembly after %s', async (patch) => {
  expect(await run(`() => { ${patch}; return (i) => [Math.abs(i), i.toFixed(1)]; }`)).toMatchObject(
    { backend: 'wasm' },
  );
});

test('a patched toJSON is called by JSON.stringify, under any name', async () => {
  const patch = "Date.prototype.toJSON = () => 'a date'; const { stringify } = JSON;";
  for (const call of ['JSON.stringify', 'stringify'])
    expect(await run(`() => { ${patch} return (i) => ${call}([new Date(i)]); }`)).toMatchObject({
      backend: 'js-main',
    });
});
