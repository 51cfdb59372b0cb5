// Made-up names for the zones of the generated trips.

import { pick, seededRandom } from './random.js';

const BOROUGHS = ['North', 'South', 'East', 'West', 'Harbour'];

export function* zoneLines(count: number, seed: number): Generator<string> {
  const random = seededRandom(seed);
  yield 'LocationID,Borough,Zone';
  for (let id = 1; id <= count; id++) yield `${id},${pick(random, BOROUGHS)},Zone ${id}`;
}
