// Made-up trips in the layout, and with the number spellings, of New York's yellow-taxi files.
// Only exactly rounded arithmetic is used, so a seed gives the same bytes on every machine.

import { pick, seededRandom } from './random.js';

const HEADER =
  'VendorID,tpep_pickup_datetime,tpep_dropoff_datetime,passenger_count,trip_distance,RatecodeID,' +
  'store_and_fwd_flag,PULocationID,DOLocationID,payment_type,fare_amount,extra,mta_tax,' +
  'tip_amount,tolls_amount,improvement_surcharge,total_amount';

const ZONES = 265;
const MONTH_SECONDS = 30 * 86_400;
const TWO_DIGITS = Array.from({ length: 100 }, (_, n) => String(n).padStart(2, '0'));

function time(seconds: number): string {
  const part = (unit: number, wrap: number, first = 0): string =>
    TWO_DIGITS[(Math.floor(seconds / unit) % wrap) + first]!;
  return `2018-01-${part(86_400, 31, 1)} ${part(3600, 24)}:${part(60, 60)}:${part(1, 60)}`;
}

function trip(random: () => number): string {
  // A few zones are far busier than the rest.
  const zone = (): number => 1 + ((Math.floor(random() * random() * ZONES) * 97) % ZONES);
  const pickup = Math.floor(random() * MONTH_SECONDS);
  const isLong = random() < 0.08;
  const hundredths =
    random() < 0.007 ? 0 : Math.ceil((isLong ? random() * 2200 : random() * random() * 600) + 20);
  const seconds = Math.floor(60 + hundredths * (1.5 + 2 * random()));
  const isRefund = random() < 0.001;
  const payment = isRefund ? 3 : pick(random, [1, 1, 1, 1, 1, 1, 1, 2, 2, 2]);

  const fare = 250 + 50 * Math.round(hundredths / 20 + seconds / 240);
  const extra = pick(random, [0, 0, 0, 50, 50, 100]);
  const tip = payment === 1 ? Math.round(fare * (0.1 + 0.15 * random())) : 0;
  const tolls = isLong && random() < 0.5 ? 576 : 0;
  const charges = [fare, extra, 50, tip, tolls, 30];
  const total = charges.reduce((sum, cents) => sum + cents);
  const dollars = [...charges, total].map((cents) => (isRefund ? -cents : cents) / 100);

  return [
    pick(random, [1, 2]),
    time(pickup),
    time(pickup + seconds),
    pick(random, [1, 1, 1, 1, 1, 1, 2, 2, 3, 4, 5, 6]),
    `${Math.floor(hundredths / 100) || ''}.${TWO_DIGITS[hundredths % 100]}`,
    isLong ? pick(random, [1, 1, 2, 3]) : 1,
    random() < 0.005 ? 'Y' : 'N',
    zone(),
    zone(),
    payment,
    ...dollars,
  ].join(',');
}

/** The header, then `count` trips. */
export function* tripLines(count: number, seed: number): Generator<string> {
  const random = seededRandom(seed);
  yield HEADER;
  for (let i = 0; i < count; i++) yield trip(random);
}
