// Made-up prose whose words, as in real text, are mostly a few common ones.

import { pick, seededRandom } from './random.js';

const SYLLABLES = 'a an ba be da do é fi ka la lo ma mi na ne o ra ri sa so ta the u vi'.split(' ');
const VOCABULARY = 5000;

export function* textLines(count: number, seed: number): Generator<string> {
  const random = seededRandom(seed);
  const words = Array.from({ length: VOCABULARY }, (_, rank) =>
    Array.from({ length: String(rank).length }, () => pick(random, SYLLABLES)).join(''),
  );
  const word = (): string => {
    const skew = random() * random();
    return words[Math.floor(skew * skew * skew * VOCABULARY)]! + (random() < 0.1 ? ',' : '');
  };
  for (let i = 0; i < count; i++) {
    const length = random() < 0.15 ? 0 : 3 + Math.floor(random() * 10);
    const line = Array.from({ length }, word).join(' ');
    yield line.replace(/^./, (first) => first.toUpperCase()).replace(/(.),?$/, '$1.');
  }
}
