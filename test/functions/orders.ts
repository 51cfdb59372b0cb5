// A shop's export, untidy in the usual ways, as a CSV file and as the rows that it holds.

import { pick, seededRandom } from '../../datasets/random.js';
import { CsvIO } from '../../src/index.js';
import { file } from '../support/index.js';

const random = seededRandom(18);
const one = <T>(...choices: T[]) => pick(random, choices);
const whole = (below: number) => Math.floor(random() * below);

function order(id: number) {
  const time = Date.UTC(2023, 0, 1) + whole(730 * 86_400) * 1000;
  const iso = new Date(time).toISOString();
  const name = one(
    'ada lovelace',
    ' Alan Turing ',
    'GRACE HOPPER',
    'Émile Borel',
    'Li',
    'J. R. Ng',
  );
  const price = whole(250_000) / 100;
  return {
    id,
    name,
    email: one('Ada@Example.com', 'alan@test.org ', 'g.hopper+x@mail.example.net', 'n/a'),
    phone: one('(555) 010-1234', '555.010.9876', '+1 555 010 4455', null),
    country: one('US', 'us', 'DE', 'FR', 'JP', 'BR'),
    zip: String(whole(99_999)),
    sku: `${one('AB', 'CD', 'XYZ')}-${1000 + whole(9000)}-${one('S', 'M', 'L')}`,
    status: one('paid', 'Paid', 'refunded', 'pending', 'cancelled'),
    quantity: 1 + whole(9),
    price,
    discount: one(null, null, 0.1, 0.15, 0.335),
    amount: one(`$${price.toLocaleString('en-US')}`, String(price), `${price} USD`, 'N/A'),
    time,
    created: iso,
    shipped: one(iso.slice(0, 19).replace('T', ' '), iso.slice(0, 19).replace('T', ' '), null),
    day: iso.slice(0, 10),
    usDate: `${iso.slice(5, 7)}/${iso.slice(8, 10)}/${iso.slice(0, 4)}`,
    tags: one('new;gift', 'sale', 'gift; bulk ;sale', null),
    url: `https://${one('shop', 'www')}.example.com/${one('a/b.html', 'items/42', '')}?ref=${one('ad', 'mail%20x')}&n=${id}`,
    extra: one('{"gift":true,"n":2}', '{"n":5}', '{}', 'oops'),
    active: one('yes', 'no', 'Y', 'TRUE', '0'),
    lat: 40 + whole(1000) / 1000,
    lon: -74 + whole(1000) / 1000,
  };
}

export type Order = ReturnType<typeof order>;

export const ORDERS = Array.from({ length: 1500 }, (_, id) => order(id));

const cell = (value: unknown) =>
  typeof value === 'string'
    ? `"${value.replaceAll('"', '""')}"`
    : JSON.stringify(value ?? undefined);

const columns = Object.fromEntries(
  Object.keys(ORDERS[0]!).map((name) => {
    const values = ORDERS.map((row) => row[name]);
    const type = typeof values.find((value) => value !== null);
    return [name, values.includes(null) ? `${type}?` : type];
  }),
) as any;

export const READ_ORDERS: any = CsvIO.read(
  file(
    [Object.keys(columns), ...ORDERS.map((row) => Object.values(row).map(cell))]
      .map((cells) => cells.join())
      .join('\n'),
  ),
  { columns },
);
