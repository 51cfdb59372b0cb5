// A seeded generator of functions. In a rule, a capital letter between « and » stands for:
// N what arithmetic takes, S a string, M a string or nothing, D a Date, E any primitive, I a small index, B statements.

import { pick, seededRandom } from '../../datasets/random.js';
import { NUMBERS, STRINGS, spell } from './rows.js';

/** What generated functions may capture. */
export const CAPTURED = `
  const limit = 2.5, turns = 3, prefix = 'a', enabled = true, none = null, { abs } = Math;
  const settings = { rate: -0.5, name: 'é', nested: { depth: 2 ** 31 }, get twice() { return this.rate * 2; } };
  const rates = [1.5, -0, NaN, null, 'x'], weights = [0.5, 2, -3], floats = new Float64Array([0.25, -1]);
  const byKey = new Map([['a', 1], ['é', 'e'], [0, true], [NaN, 7], [null, -1], [2, null]]);
  const zones = new Map([[1, { name: 'one', size: 1 }], [2, { name: 'two' }], ['a', { name: null, size: -0 }]]);
  const known = new Set(['', '🚕', 5, Infinity, false]), table = { a: 1, 7: 'seven', NaN: 2, null: 3, true: 4 };
  const WORD = /[\\w']+/g;
  const clamp = (x, low = -1, high = limit) => (x < low ? low : x > high ? high : x);
  function nth(items, index) { return items.length > index ? items[index] : '0'; }
  function checked(x) { if (x < 0) throw new RangeError('negative: ' + x); return x; }
  const power = (x, n) => (n === 0 ? 1 : x * power(x, n - 1));
  const scaleBy = (factor) => (x) => x * factor, halve = scaleBy(0.5);
  class Meter { #base = 3; unit = 'km'; cost(x) { return this.#base + this.#extra(x); } #extra(x) { return x * limit; } }
  const START = new Date(Date.UTC(2023, 2, 12, 7)), PAIR = /(?<word>[a-z]+)(?:[ ,](\\d+))?/i;
  const OPS = { '>': (a, b) => a > b, in: (a, b) => b.includes(a) };
  const wheres = [{ column: 'a', op: '>', value: 0 }, { column: 's', op: 'in', value: ['a', '7'] }];
  class Point { z = 1; constructor(x, y) { this.x = x; if (y) this.y = y; } get sum() { return this.x + this.y; } move(by) { this.x += by; return this; } }
  const meter = new Meter(), bound = meter.cost.bind(meter);
`;

const words = (text: string) => text.split(' ');

const LEAVES: Record<string, string[]> = {
  N: [
    ...words(
      't.a t.b t.a t.b t.small t.maybe t.flag x y x y t.missing true null undefined Math.PI Number.EPSILON',
    ),
    ...words(
      'limit turns enabled none settings.rate settings.nested.depth settings.twice weights.length byKey.size',
    ),
  ],
  S: ['t.s', 't.s', 't.s', 'text', "(t.note ?? '')", 'prefix', 'settings.name', 'meter.unit'],
  D: [
    'new Date(1678600800000 + t.small * 1800000)',
    'new Date(1699160400000 + t.a * 1e5)',
    'new Date(t.s)',
  ],
  I: words('t.small t.small (t.small-3) 0 1 2 -1 turns t.a t.maybe'),
  B: ['x++;', '--y;', 'y = x--;', ';', 'if (t.small === 4) OUT(«E»);'],
};

export const RULES: Record<string, string[]> = {
  N: [
    ...words('+ - * / % ** & | ^ << >> >>> < <= > >= == != && || ??').map(
      (op) => `(«N» ${op} «N»)`,
    ),
    ...words('- + ~ ! void').map((op) => `(${op} «N»)`),
    ...words(
      'abs sqrt floor ceil trunc round sign exp expm1 log log1p log2 log10 cbrt sin cos tan',
    ).map((f) => `Math.${f}(«N»)`),
    ...words('asin acos atan sinh cosh tanh asinh acosh atanh fround clz32').map(
      (f) => `Math.${f}(«N»)`,
    ),
    ...words('min max pow atan2 hypot imul').map((f) => `Math.${f}(«N», «N»)`),
    ...words(
      'Number isNaN isFinite Array.isArray Boolean parseFloat parseInt Number.parseFloat',
    ).map((f) => `${f}(«E»)`),
    ...words('isNaN isFinite isInteger isSafeInteger').map((f) => `Number.${f}(«E»)`),
    ...words('=== !== == < >=').map((op) => `(«E» ${op} «E»)`),
    ...words('startsWith endsWith includes indexOf').map((f) => `«S».${f}(«S»)`),
    ...words('startsWith endsWith includes').map((f) => `«S».${f}(«E», «I»)`),
    '(«E» ? «N» : «N»)',
    '(«N», «N»)',
    '(«N» ** 2)',
    '(«N» >>> 3)',
    '((«N» | 0) * 31 + («N» << 5) | 0)',
    '(«S» <= «S»)',
    '(«S» * 2)',
    '«S».length',
    '«M»?.length',
    '«M».length',
    '«M»?.trim().length',
    '«S».charCodeAt(«I»)',
    'parseInt(«S», 10)',
    "«S».split(',').length",
    "Number(«S».split(',')[«I»])",
    "Number(nth(«S».split(','), 1))",
    "«S».split(',').map(Number)[«I»]",
    '(«S».match(WORD) ?? []).length',
    "«S».split(' ').filter(Boolean).length",
    "«S».split(/\\s+/).includes('a')",
    'clamp(«N»)',
    'clamp(«N», «N», «N»)',
    'abs(«N»)',
    'checked(«N»)',
    'power(«N», 3)',
    'halve(«N»)',
    'scaleBy(«N»)(«N»)',
    'meter.cost(«N»)',
    'bound(«N»)',
    'weights[«I»]',
    'floats[+«I»]',
    'weights.at(«I»)',
    '[«N», «N»][+«I»]',
    'known.has(«E»)',
    'byKey.has(«E»)',
    'rates.includes(«E»)',
    'rates.indexOf(«E»)',
    'zones.get(«E»)?.size',
    "['a', 1, NaN].includes(«E»)",
    'Math.max(...weights, «N»)',
    '({ p: «N», ...{ q: «N» } }).q',
    "('p' in («E» ? { p: 1 } : {}))",
    'weights.reduce((sum, w, i) => sum + w * i + «N», 0)',
    'weights.some((w) => w > «N»)',
    'weights.every((w) => w < «N»)',
    'weights.findIndex((w) => w > «N»)',
    'weights.find((w) => w > «N»)',
    'weights.map((w) => w * «N»)[1]',
    ...words('FullYear Month Date Day Hours Minutes Seconds Milliseconds').map(
      (part) => `(«D».get${part}() + «D».getUTC${part}() / 64)`,
    ),
    ...words('FullYear Month Date Hours Minutes UTCMonth UTCSeconds Milliseconds Time').map(
      (part) => `«D».set${part}(«I», «N»)`,
    ),
    '«D».getTimezoneOffset()',
    '(«D» - START)',
    '(«D» < «D»)',
    'isNaN(«D»)',
    'Date.parse(«S»)',
    'Date.UTC(«N», «I», «I»)',
    '«S».lastIndexOf(«S»)',
    '«S».search(/[b-e]\\B/)',
    '/^-?\\d+(?:\\.\\d*)?$/.test(«E»)',
    'PAIR.exec(«S»)?.index',
    'new Point(«N», «N»).move(«N»).sum',
    '(new Point(«N») instanceof Point)',
    'wheres.some(({ column, op, value }) => OPS[op](t[column], value))',
    '(«S» in table)',
    "Object.hasOwn({ a: 1, ...(«E» && { b: 2 }) }, 'b')",
    'Object.values({ b: «N», 1: «N» })[0]',
    '[«N», «N», «N»].filter((n) => n > 0).length',
  ],
  S: [
    ...words('trim trimStart trimEnd toLowerCase toUpperCase toString').map((f) => `«S».${f}()`),
    '«S».slice(«I»)',
    '«S».slice(«I», «I»)',
    '«S».substring(«I», «I»)',
    '«S».charAt(«I»)',
    '«S».concat(«E»)',
    '(«S» + «E»)',
    '`${«E»}:${«S»}`',
    'String(«E»)',
    '(typeof «E»)',
    '(«E» ? «S» : «S»)',
    '(«M» || «S»)',
    '(+«N»).toFixed(t.small)',
    '«S».padStart(t.small * 2, «S»)',
    '«S».padEnd(9)',
    '«S».repeat(t.small)',
    '«S».substr(«I», «I»)',
    "«S».replace('a', «S»)",
    "«S».replaceAll(',', '$&$$')",
    "«S».replace(/(\\w)(\\d)?/g, '$2-$1')",
    '[«E», «E»].join(«S»)',
    '[«S», «S», «S»].reverse().slice(1).concat(«S»).join()',
    "«S».split(',').filter(Boolean).map((w) => w.length).join('+')",
    "«S».split(' ').pop()",
    'Object.keys(Object.fromEntries(Object.entries({ a: «N» }).map(([k, v]) => [k + prefix, v]))).join()',
  ],
  D: [
    'new Date(«E»)',
    'new Date(START)',
    'new Date(2023, 2, 12, t.small, «I»)',
    'new Date(2023, 10, 5, t.small, 30, «N»)',
    "new Date('2023-11-05 0' + t.small + ':30:00')",
    'new Date(«N», «I»)',
  ],
  M: [
    't.note',
    '«S»',
    '«S»[«I»]',
    '«S».at(«I»)',
    "«S».split(',')[«I»]",
    "«S».split(', ').at(-1)",
    "«S».split('é')[1]",
    '«S».split(/[^\\p{L}]+/u)[«I»]',
    '«S».split(/[,;é]/)[«I»]',
    '«S».match(/\\S+/g)?.[«I»]',
    'zones.get(«E»)?.name',
    '«D».toJSON()',
    '«S».match(PAIR)?.[2]',
    '«S».match(PAIR)?.groups.word',
  ],
  E: [
    '«N»',
    '«N»',
    '«S»',
    '«M»',
    '(«E» && «E»)',
    '(«E» ?? «E»)',
    '(«E» + «E»)',
    'rates[«I»]',
    'byKey.get(«E»)',
    'table[«E»]',
    '({ a: «N», 1: «S» })[«S»]',
  ],
  B: [
    ...words('= += -= *= %= |= ||= &&= ??=').map((op) => `x ${op} «N»;`),
    'text = «S»;',
    'text = «D».toISOString();',
    '{ const o = { n: «N» }, same = o; if («E») o.n = «N»; if («E») same.m = 1; else delete o.n; x = o.n; y = same.m; }',
    '{ const o = {}; if («E») Object.assign(o, { a: «E» }, null); for (const k in o) text += k; }',
    '{ const list = []; if («E») list.push(«S»); if («E») list.unshift(«S»); text = list.join() + list.length; }',
    '{ const d = «D», held = [d]; if («E») d.setDate(d.getDate() + «I»); y = held[0].getTime(); }',
    '[x, y] = [y, «N»];',
    "{ const [p, , q = 'none'] = «S».split(','); text = p + q; }",
    'if («E») { «B» } else { «B» }',
    'if («E») { «B» return; }',
    'if («E») OUT(«E»);',
    '{ const z = «N»; { let x = z; «B» } }',
    'switch («N») { case 1: «B» case 0: «B» if («E») break; default: «B» case 5: x = 7; }',
    "if («E» && t.small === 5) throw new Error('at ' + «E»);",
    'try { x = checked(«N»); «B» } catch { «B» }',
    'try { y = checked(t.small - 1); } catch (error) { text = error.message; }',
    'block: { if («E») break block; «B» }',
    '{ const bump = (by) => (y += by); bump(«N»); if («E») bump(1); }',
    'for (let i = 0; i < 3; i++) { x += i; «B» }',
    'for (let i = 0; i < turns; i++) { if («E») continue; y += i; if («E») break; }',
    'for (const w of weights) { if (w > «N») break; y += w; }',
    'weights.forEach((w) => { x += w; });',
    'for (let i = 0; i < t.small; i++) { x = «N»; y += i; }',
    'for (let i = 0; i < t.small; i++) { if («E») continue; if («E») break; [x, y] = [y, x]; }',
    '{ let n = t.small + 1; while (n !== 1) { n = n % 2 ? 3 * n + 1 : n / 2; y++; } }',
    '{ let n = 0; do { text = text.slice(1) + n; } while (++n < t.small); }',
    'outer: for (let i = 0; i < t.small; i++) for (let j = 0; j <= i; j++) { if («E») continue outer; if (j === 3) break outer; y += j; }',
    'for (let i = t.small; ; i--) { if (i < 0) break; if («E») return; x = checked(i - 1 + t.small); }',
    '{ let best = null; for (let i = 0; i < t.small; i++) if (best === null || weights[i] > best) best = weights[i]; x = best; }',
    'for (let i = 0; i < t.s.length; i++) y = (y * 31 + t.s.charCodeAt(i)) | 0;',
  ],
  /** Only for a DoFn. */
  T: [
    "for (const w of t.s.split(' ')) if (w) c.output(w);",
    'for (const w of t.s.match(WORD) ?? []) { if («E») continue; c.output([w, x]); c.output(w.length); }',
    't.s.split(/\\s/).forEach((w) => c.output(w.toUpperCase()));',
    'return t.s.split(/[^\\p{L}]+/u).filter((w) => w.length > 0).map((w) => ({ w, n: «N» }));',
  ],
};

export interface Generated {
  /** An expression, whose free names are in CAPTURED. */
  source: string;
  isDoFn: boolean;
  isNumeric: boolean;
  rules: Set<string>;
}

const ALL_RULES = Object.entries(RULES).flatMap(([kind, rules]) =>
  rules.map((rule) => [kind, rule] as const),
);
const FORCED = 3;

/** So many functions use every rule at least once. */
export const FUNCTIONS_PER_ROUND = Math.ceil(ALL_RULES.length / FORCED);

export function generate(seed: number, index: number): Generated {
  const random = seededRandom(seed + index * 7919);
  const rules = new Set<string>();
  const forced = Array.from(
    { length: FORCED },
    (_, i) => ALL_RULES[(index + i * FUNCTIONS_PER_ROUND) % ALL_RULES.length]!,
  );
  const isDoFn = forced.some(([kind]) => kind === 'T') || random() < 0.3;
  const prefersNumbers = random() < 0.5;

  const leaf = (kind: string): string => {
    if (kind === 'N' && random() < 0.2) return `(${spell(pick(random, NUMBERS))})`;
    if (kind === 'S' && random() < 0.2) return JSON.stringify(pick(random, STRINGS));
    return LEAVES[kind]
      ? pick(random, LEAVES[kind])
      : kind === 'M'
        ? 't.note'
        : leaf(prefersNumbers ? 'N' : pick(random, ['N', 'S', 'M']));
  };
  const fill = (rule: string, depth: number): string =>
    rule.replace(/«(.)»/g, (_, kind: string) => {
      if (depth <= 0 || !RULES[kind] || random() < 0.3) return fill(leaf(kind), 0);
      return use(pick(random, RULES[kind]), depth - 1);
    });
  // A label may not be inside its namesake.
  const use = (rule: string, depth: number): string => (
    rules.add(rule),
    fill(rule.replaceAll('block', `block${depth}`), depth)
  );

  const statements = forced.map(([kind, rule], i) =>
    'BT'.includes(kind) ? use(rule, 1) : `r${i} = ${use(rule, 2)};`,
  );
  const last = statements.findIndex((statement) => statement.startsWith('return'));
  const ending = last < 0 ? '' : statements.splice(last, 1)[0];
  const body = `let { a: x, nothing: y = t.b, s: text } = t, r0, r1, r2; ${statements.join(' ')} ${fill('«B»', 2)} OUT({ x, y, text, r: [r0, r1, r2] }); ${ending}`;
  const source = `(t, c) => { ${body.replaceAll('OUT(', isDoFn ? 'c.output(' : 'return (')} }`;
  return {
    source,
    isDoFn,
    isNumeric: forced.every(([kind]) => kind !== 'S' && kind !== 'M'),
    rules,
  };
}
