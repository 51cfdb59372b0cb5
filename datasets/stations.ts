// Made-up readings as `station;temperature`, with no header.

import { pick, seededRandom } from './random.js';

const SYLLABLES =
  'ab an bad ber ca do el fu ga hal is jo kra lon mü na os port ri são ta ur vik zan'.split(' ');
const STATIONS = 413;

export function* stationLines(count: number, seed: number): Generator<string> {
  const random = seededRandom(seed);
  const word = (): string =>
    Array.from({ length: 2 + Math.floor(random() * 2.5) }, () => pick(random, SYLLABLES))
      .join('')
      .replace(/^./, (first) => first.toUpperCase());
  const means = new Map<string, number>();
  while (means.size < STATIONS)
    means.set(random() < 0.15 ? `${word()} ${word()}` : word(), random() * 350 - 50);
  const stations = [...means];
  for (let i = 0; i < count; i++) {
    const [name, mean] = pick(random, stations);
    yield `${name};${(Math.round(mean + (random() + random() - 1) * 250) / 10 || 0).toFixed(1)}`;
  }
}
