// Made-up traffic of a web shop, as a server's log and as events.

import { pick, seededRandom } from './random.js';

const SECTIONS = ['items', 'search', 'cart', 'help', 'static/images'];
const COUNTRIES = ['BR', 'DE', 'FR', 'IN', 'JP', 'KE', 'MX', 'US'];

/** In the Common Log Format, from addresses that are set aside for examples. */
export function* logLines(count: number, seed: number): Generator<string> {
  const random = seededRandom(seed);
  const below = (limit: number): number => Math.floor(random() * limit);
  for (let i = 0; i < count; i++) {
    const time = new Date(i * 25).toISOString().slice(11, 19);
    const request = `${pick(random, ['GET', 'GET', 'GET', 'POST'])} /${pick(random, SECTIONS)}/${below(200)}`;
    const status = pick(random, [200, 200, 200, 304, 404]);
    yield `192.0.2.${below(255)} - - [01/Jan/2024:${time} +0000] "${request} HTTP/1.1" ${status} ${below(50_000)}`;
  }
}

export function* eventLines(count: number, seed: number): Generator<string> {
  const random = seededRandom(seed);
  const below = (limit: number): number => Math.floor(random() * limit);
  for (let id = 1; id <= count; id++)
    yield JSON.stringify({
      id,
      type: pick(random, ['view', 'view', 'click', 'purchase']),
      user: { id: below(100_000), place: { country: pick(random, COUNTRIES) } },
      item: { section: pick(random, SECTIONS), price: below(20_000) / 100 },
      tags: SECTIONS.slice(below(5)),
    });
}
