// The rows that generated pipelines read. Every generated step takes and gives such rows.

import fc from 'fast-check';
import { Create, CsvIO, JsonIO, type PCollection, type Pipeline } from '../../src/index.js';
import { file } from '../support/index.js';

/** Two keys that may be null, a value and a time. */
export interface Row {
  k: number | null;
  s: string | null;
  n: number;
  t: number;
}

export interface Input {
  format: 'csv' | 'json' | 'array';
  count: number;
  keys: number;
  /** The share of the rows that have the first key, and of those that have none. */
  skew: number;
  nulls: number;
  seed: number;
}

export const inputs = (counts: fc.Arbitrary<number>): fc.Arbitrary<Input> =>
  fc.record({
    format: fc.constantFrom('csv', 'csv', 'csv', 'json', 'array'),
    count: counts,
    keys: fc.constantFrom(1, 4, 30, 2000),
    skew: fc.constantFrom(0, 0, 0.9),
    nulls: fc.constantFrom(0, 0.1, 0.5),
    seed: fc.integer({ min: 1, max: 1e6 }),
  });

const WORDS = ['a', 'B', 'é', '10', '9', 'x,y', 'say "no"', 'two\nlines', '😀'];

function rowsOf({ count, keys, skew, nulls, seed }: Input): Row[] {
  const random = () => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647;
  const key = () => (random() < nulls ? null : random() < skew ? 0 : Math.floor(random() * keys));
  const word = (id: number | null) =>
    id === null ? null : `${WORDS[id % WORDS.length]}${id < WORDS.length ? '' : id}`;
  return Array.from({ length: count }, (_, i) => ({
    k: key(),
    s: word(key()),
    n: Math.floor(random() * 2000 - 500) / 4,
    t: i * 10 + Math.floor(random() * 400),
  }));
}

function toCsv(rows: Row[]): string {
  const quoted = (s: string | null) => (s === null ? '' : `"${s.replaceAll('"', '""')}"`);
  return `k,s,n,t\n${rows.map(({ k, s, n, t }) => `${k ?? ''},${quoted(s)},${n},${t}\n`).join('')}`;
}

/** Writes the input once, and gives the function that reads it in any pipeline. */
export function prepare(
  input: Input,
  inside: string,
  name: string,
): (p: Pipeline) => PCollection<Row> {
  const rows = rowsOf(input);
  if (input.format === 'array') return (p) => p.apply(Create.from(rows));
  if (input.format === 'json') {
    const path = file(
      rows.map((row) => `${JSON.stringify(row)}\n`).join(''),
      `${name}.jsonl`,
      inside,
    );
    return (p) => p.apply(JsonIO.read<Row>(path));
  }
  const path = file(toCsv(rows), `${name}.csv`, inside);
  const columns = { k: 'integer?', s: 'string?', n: 'number', t: 'integer' } as const;
  return (p) => p.apply(CsvIO.read(path, { columns }));
}
