// Tables in the shapes that the public benchmark duckdblabs/db-benchmark describes.

import { seededRandom } from './random.js';

function shuffled(count: number, random: () => number): Uint32Array {
  const order = new Uint32Array(count);
  for (let i = 0; i < count; i++) {
    const j = Math.floor(random() * (i + 1));
    order[i] = order[j]!;
    order[j] = i;
  }
  return order;
}

const measure = (random: () => number): number => Math.floor(random() * 1e8) / 1e6;

/** `id3` and `id6` have a value for each 100 rows, and the other keys 100 values. */
export function* groupLines(count: number, seed: number): Generator<string> {
  const random = seededRandom(seed);
  const upTo = (most: number): number => 1 + Math.floor(random() * most);
  const name = (most: number, digits: number): string =>
    `id${String(upTo(most)).padStart(digits, '0')}`;
  const many = Math.ceil(count / 100);
  yield 'id1,id2,id3,id4,id5,id6,v1,v2,v3';
  for (let i = 0; i < count; i++)
    yield `${name(100, 3)},${name(100, 3)},${name(many, 10)},${upTo(100)},${upTo(100)},${upTo(many)},${upTo(5)},${upTo(15)},${measure(random)}`;
}

/** It has keys, as integers and as strings, for right sides of 10 rows, of a thousandth of its own, and of as many. */
export function* leftLines(count: number, seed: number): Generator<string> {
  const random = seededRandom(seed);
  const [small, medium] = [10, Math.ceil(count / 1000)];
  yield 'id1,id2,id3,id4,id5,id6,v1';
  for (const big of shuffled(count, random)) {
    const keys = [Math.floor(random() * small), Math.floor(random() * medium), big];
    yield `${keys.join(',')},id${keys.join(',id')},${measure(random)}`;
  }
}

/** Its keys are unique, and nine in ten are among the left side's. */
export function* rightLines(count: number, seed: number): Generator<string> {
  const random = seededRandom(seed + 1);
  yield 'id,name,v2';
  for (const place of shuffled(count, random)) {
    const id = place + Math.floor(count / 10);
    yield `${id},id${id},${measure(random)}`;
  }
}
