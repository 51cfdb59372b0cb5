// A copy on a worker cannot be told from the original, or else the step stays on the main thread.

import fc from 'fast-check';
import { expect, test } from 'vitest';
import { partitionsOnWorkers, program, runs } from '../support/index.js';
import { compare } from './support.js';

const attempt = (code: string) =>
  `(() => { try { return ${code}; } catch (e) { return e.name; } })()`;

test.each([
  'class Base { hi() { return 1; } } class A {} Object.setPrototypeOf(A.prototype, Base.prototype); return (x) => [new A() instanceof Base, new A().hi().toString(2)];',
  'class Base { static k = 2; } class A {} Object.setPrototypeOf(A, Base); return (x) => [[A][0].k.toString(2), new A() instanceof Base];',
  'class A { a = 1; } class B { b = 2; } class C extends A {} Object.setPrototypeOf(C, B); return (x) => [{ ...new C() }, new C() instanceof A];',
  'const f = (x) => x; Object.setPrototypeOf(f, Object.assign(() => 0, { scale: 3 })); return (x) => String([f][0].scale * x).normalize();',
  'class V { #n; constructor(n) { this.#n = n; } get n() { return this.#n; } } return (x) => Object.assign(new V(x), new V(-1)).n;',
  `class A { static #n = 1; static n() { return this.#n; } } class B extends A {} return function (x) { return ${attempt('[B].concat()[0].n()')}; };`,
  `class A { static #n = 1; static n() { return this.#n; } } class B extends A {} return (x) => ${attempt('[B][0].n()')};`,
  `class A { #n = 1; n() { return this.#n; } } const a = new A(); return function (x) { return ${attempt('[a][0].n.call({})')}; };`,
  `const o = Object.seal({ a: 1 }); return function (x) { return [${attempt('([o][0].b = 1)')}, ${attempt('delete [o][0].a')}]; };`,
  `const o = Object.preventExtensions([1]); return function (x) { return ${attempt('[o][0].push(x)')}; };`,
  `const o = Object.defineProperty({}, 'a', { value: 1, enumerable: true }); return function (x) { return ${attempt('delete [o][0].a')}; };`,
  `const a = Object.defineProperty([1, 2], 0, { writable: false }); return function (x) { return ${attempt('([a][0][0] = 1)')}; };`,
  'const a = Object.defineProperty([1, 2], 0, { get() { return this[1] * 2; } }); return (x) => a[x % 2];',
  'class Even { static [Symbol.hasInstance](o) { return o.n % 2 === 0; } } const o = { n: 2 }; return (x) => o instanceof Even;',
])('copied exactly: %s', async (body) => {
  const plan = await compare(body);
  expect(plan.steps[1]!.backend, String(plan)).toBe('js-worker');
  expect(partitionsOnWorkers(plan)).toBe(12);
});

test.each([
  [
    'class A { #n = 1; get a() { return this.#n; } } class B extends A { #n = 2; get b() { return this.#n; } } return (x) => new B().a - new B().b;',
    'private #n',
  ],
  [
    'const mix = (Base, v) => class extends Base { #n = v; sum() { return this.#n + (super.sum?.() ?? 0); } }; const C = mix(mix(class {}, 1), 10); return (x) => new C().sum();',
    'private #n',
  ],
  [
    'const all = new Uint8Array(4), half = all.subarray(2); return (x) => { const [a, h] = [all, half].concat(); a[2] = x; const seen = h[0]; a[2] = 0; return seen; };',
    'shares its buffer',
  ],
  [
    'const half = new Uint8Array(4).subarray(2); return (x) => [half].concat()[0].byteOffset;',
    'shares its buffer',
  ],
  [
    'const t = Object.assign(new Uint8Array(1), { scale: 3 }); return (x) => t.scale * x;',
    'added properties',
  ],
  ['class A {} const p = new Proxy(new A(), {}); return (x) => p instanceof A;', '`p`'],
  ['function* g() {} g.prototype.tag = 1; return (x) => [g][0]().tag;', 'generator'],
  [
    'let n = 0; const a = Object.defineProperty([0], 0, { get: () => n++ }); return (x) => a[x * 0];',
    '`n`',
  ],
])('not copied: %s', async (body, reason) => {
  expect((await compare(body)).steps[1]).toMatchObject({
    backend: 'js-main',
    reason: expect.stringContaining(reason),
  });
});

test.each([
  ['Array.prototype.extra = 7', '(x) => { let n = 0; for (const key in [x]) n++; return n; }'],
  ['Array.prototype.extra = 7', '(x) => "ex" + "tra" in [x]'],
  ['String.prototype.extra = 7', '(x) => String(x)["ex" + "tra"]'],
  ['Object.getPrototypeOf(Int8Array.prototype).extra = 7', '(x) => new Int8Array(x).extra'],
  ['Object.getPrototypeOf(Object.getPrototypeOf([].keys())).extra = 7', '(x) => [x].keys().extra'],
  ['RangeError.prototype.name = "Other"', '(x) => String(new RangeError(x))'],
  ['delete String.prototype.bold', '(x) => typeof String(x).bold'],
  ['Object.setPrototypeOf(Number.prototype, { extra: 7 })', '(x) => [x][0].extra'],
])('a built-in prototype keeps its change: %s; %s', async (patch, fn) => {
  const { stdout, stderr } = await program(`
    const input = Array.from({ length: 40 }, (_, i) => i), fn = ${fn};
    const run = () => b.Pipeline.create({ workers: 2, partitionBytes: 40 }).apply(b.Create.from(input)).map(fn).toArray();
    await run();
    ${patch};
    console.log(JSON.stringify([await run(), input.map((x) => fn(x))]));`);
  const [actual, expected] = JSON.parse(stdout || JSON.stringify([stderr]));
  expect(actual).toEqual(expected);
});

test.each([
  [
    'new Map(Array.from({ length: 150_000 }, (_, i) => [i, { id: i, tags: [i] }]))',
    'big.get(k).id',
  ],
  ['Array.from({ length: 4e6 }, (_, i) => i)', 'big[k]'],
  ['Object.fromEntries(Array.from({ length: 400_000 }, (_, i) => ["k" + i, i]))', 'big["k" + k]'],
  ['new Int32Array(3e7).map((_, i) => i)', 'big[k]'],
  ['new Int32Array(3e7).map((_, i) => i)', '[big].concat()[0][k]'],
  [
    'Array.from({ length: 60 }, (_, i) => Buffer.alloc(1e6, i + 48).toString())',
    'Number(big[k][0])',
  ],
])('data that fills much of the heap is not copied: %s; %s', async (data, read) => {
  const { stdout, stderr } = await program(
    `const big = ${data};
    console.log(await b.Pipeline.create({ workers: 2, partitionBytes: 8 }).apply(b.Create.of(1, 2, 3)).map((k) => ${read}).toArray());`,
    ['--max-old-space-size=128'],
  );
  expect([stdout, stderr]).toEqual(['[ 1, 2, 3 ]\n', '']);
});

const NODES = 4;
const place = fc.integer({ min: 0, max: NODES - 1 }).map((i) => `n${i}`);
const key = fc.constantFrom('"a"', '"b"', '0', '1');
const held = fc.oneof(place, fc.constantFrom('1', '-0', '"s"', 'null', 'undefined', '2n'));
const filled = (template: (...parts: any[]) => string, ...parts: fc.Arbitrary<unknown>[]) =>
  fc.tuple(...parts).map((values) => template(...values));

const shape = fc.constantFrom(
  '{}',
  '{ a: 1 }',
  'Object.create(null)',
  '[1, 2]',
  '[1, , 3]',
  'new Map([[1, 2]])',
  'new Set([1])',
  'new Date(5)',
  '/a/',
  '() => 1',
  'new Uint8Array(bytes)',
  'new Uint8Array(bytes, 1)',
  'new Uint8Array(2)',
);
const edit = fc.oneof(
  filled((o, k, v) => `Reflect.set(${o}, ${k}, ${v})`, place, key, held),
  filled(
    (o, k, v, e, w, c) =>
      `Reflect.defineProperty(${o}, ${k}, { value: ${v}, enumerable: ${e}, writable: ${w}, configurable: ${c} })`,
    place,
    key,
    held,
    fc.boolean(),
    fc.boolean(),
    fc.boolean(),
  ),
  filled(
    (o, k, v) => `Reflect.defineProperty(${o}, ${k}, { get: () => ${v}, enumerable: true })`,
    place,
    key,
    held,
  ),
  filled((o, p) => `Reflect.setPrototypeOf(${o}, ${p})`, place, place),
  filled(
    (o, lock) => `Object.${lock}(${o})`,
    place,
    fc.constantFrom('freeze', 'seal', 'preventExtensions'),
  ),
);
/** Each leaves its object as it was, so that only the copy's likeness decides. */
const probe = fc.oneof(
  filled((o, k) => `typeof ${o}[${k}]`, place, key),
  filled((o, k, p) => `${o}[${k}] === ${p}`, place, key, place),
  filled((o, k) => `${k} in ${o}`, place, key),
  filled((o) => `Object.keys(${o})`, place),
  filled((o) => `Object.keys({ ...${o} })`, place),
  filled((o) => `JSON.stringify(${o})`, place),
  filled((o) => `[...${o}].length`, place),
  filled((o) => `((o) => ((o.fresh = 1), delete o.fresh))([${o}][0])`, place),
  filled(
    (o, k) => `((o) => Object.hasOwn(o, ${k}) && typeof (o[${k}] = o[${k}]))([${o}][0])`,
    place,
    key,
  ),
  filled(
    (o, p) =>
      `((o, p) => { if (typeof o[1] !== "number" || !Object.hasOwn(o, 1)) return 0; o[1]++; const seen = typeof p[0] === "number" && p[0]; o[1]--; return seen; })([${o}][0], [${p}][0])`,
    place,
    place,
  ),
);

/** Fails if the generated programs hardly ever reach a worker. */
async function holdsOnWorkers(bodies: fc.Arbitrary<string>, count: number) {
  let copied = 0;
  await fc.assert(
    fc.asyncProperty(bodies, async (body) => {
      if ((await compare(body)).steps[1]!.backend !== 'js-main') copied++;
    }),
    runs(count),
  );
  expect(copied).toBeGreaterThan(count / 4);
}

test('any graph of objects reads as on the direct runner', async () => {
  const bodies = filled(
    (shapes, edits, probes) => `const bytes = new ArrayBuffer(3);
      ${shapes.map((made, i) => `const n${i} = ${made};`).join(' ')}
      ${edits.map((code) => `${attempt(code)};`).join('\n')}
      return function (x) { return [${probes.map(attempt)}]; };`,
    fc.array(shape, { minLength: NODES, maxLength: NODES }),
    fc.array(edit, { maxLength: 6 }),
    fc.array(probe, { minLength: 1, maxLength: 3 }),
  );
  await holdsOnWorkers(bodies, 200);
});

const MEMBERS = [
  '#p = ID; p() { return this.#p; }',
  '#qID = ID; get q() { return this.#qID; } set q(v) { this.#qID = v; }',
  '#mID() { return ID; } m() { return this.#mID() + (super.m?.() ?? 0) * 10; }',
  'get #gID() { return ID; } g() { return this.#gID; }',
  'f = ID;',
  'h = () => this.f;',
  'static s = ID;',
  'static #tID = ID; static t() { return this.#tID; }',
  'toJSON() { return ID; }',
];
const type = fc.constantFrom('C0', 'C1', 'C2');
const instance = fc.oneof(
  filled((c) => `new ${c}()`, type),
  fc.constantFrom('made', '[made][0]'),
);
const classProbe = fc.oneof(
  filled(
    (o, use) => `${o}${use}`,
    instance,
    fc.constantFrom('.p()', '.q', '.m()', '.g()', '.f', '.h()'),
  ),
  filled((c, use) => `${c}${use}`, type, fc.constantFrom('.s', '.t()', '.name')),
  filled((o, c) => `${o} instanceof ${c}`, instance, type),
  filled((o) => `JSON.stringify(${o})`, instance),
  filled((c, o) => `Object.assign(Object.assign(new ${c}(), { q: x }), ${o}).q`, type, instance),
  filled((o, p) => `${o}.p.call(${p})`, instance, instance),
);

test('any family of classes behaves as on the direct runner', async () => {
  const bodies = filled(
    (classes, links, made, probes) => `
      ${classes.map(([members, isDerived], i) => `class C${i} ${i && isDerived ? `extends C${i - 1}` : ''} { ${members.join(' ').replaceAll('ID', i + 1)} }`).join('\n')}
      const made = new ${made}();
      ${links.map(([a, c, part]) => `Reflect.setPrototypeOf(${a}${part}, ${c}${part});`).join('\n')}
      return function (x) { return [${probes.map(attempt)}]; };`,
    fc.array(fc.tuple(fc.subarray(MEMBERS), fc.boolean()), { minLength: 3, maxLength: 3 }),
    fc.array(fc.tuple(type, type, fc.constantFrom('', '.prototype')), { maxLength: 2 }),
    type,
    fc.array(classProbe, { minLength: 1, maxLength: 3 }),
  );
  await holdsOnWorkers(bodies, 200);
});
