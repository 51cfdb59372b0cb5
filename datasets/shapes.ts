// Files of other shapes than the trips: quoted text, another dialect, long numbers, many columns.

import { seededRandom } from './random.js';
import { textLines } from './text.js';
import { tripLines } from './trips.js';

/** Every review is quoted. Some have quotes in them, and most have a line break. */
export function* reviewLines(count: number, seed: number): Generator<string> {
  const random = seededRandom(seed);
  const sentences = [...textLines(4000, seed)].filter(Boolean);
  const sentence = (): string => sentences[Math.floor(random() * sentences.length)]!;
  yield 'id,review,price';
  for (let id = 1; id <= count; id++) {
    const first = random() < 0.2 ? `""${sentence()}""` : sentence();
    yield `${id},"${first}${random() < 0.8 ? `\n${sentence()}` : ''}",${Math.floor(random() * 1e4) / 100}`;
  }
}

/** The trips with their columns reversed, semicolons and CRLF. */
export function* exportLines(count: number, seed: number): Generator<string> {
  for (const line of tripLines(count, seed)) yield `${line.split(',').reverse().join(';')}\r`;
}

/** Doubles of either sign with all their digits, as a program prints them. */
export function* pointLines(count: number, seed: number): Generator<string> {
  const random = seededRandom(seed);
  const coordinate = (): number => ((random() + random() / 2 ** 32) * 2 - 1) * 180;
  yield 'cell,x,y';
  for (let i = 0; i < count; i++)
    yield `${Math.floor(random() * 100)},${coordinate()},${coordinate()}`;
}

export function* wideLines(count: number, seed: number): Generator<string> {
  const random = seededRandom(seed);
  const row = (cell: (column: number) => string | number): string =>
    Array.from({ length: 200 }, (_, i) => cell(i)).join(',');
  yield row((i) => `c${i}`);
  for (let i = 0; i < count; i++)
    yield row((column) => Math.floor(random() * 1000) / (column % 2 ? 10 : 1));
}
