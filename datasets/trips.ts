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

const MINUTES = Array.from(
  { length: 31 * 1440 },
  (_, n) =>
    `2018-01-${TWO_DIGITS[Math.floor(n / 1440) + 1]} ${TWO_DIGITS[Math.floor(n / 60) % 24]}:${TWO_DIGITS[n % 60]}:`,
);
const VENDORS = [1, 2];
const PASSENGERS = [1, 1, 1, 1, 1, 1, 2, 2, 3, 4, 5, 6];
const LONG_RATES = [1, 1, 2, 3];
const PAYMENTS = [1, 1, 1, 1, 1, 1, 1, 2, 2, 2];
const EXTRAS = [0, 0, 0, 50, 50, 100];

function time(seconds: number): string {
  return MINUTES[Math.floor(seconds / 60)]! + TWO_DIGITS[seconds % 60]!;
}

// Printing a fraction is the slowest part of a trip.
const printed = new Map<number, string>();

function dollars(cents: number): string {
  let text = printed.get(cents);
  if (text === undefined) printed.set(cents, (text = String(cents / 100)));
  return text;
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
  const payment = isRefund ? 3 : pick(random, PAYMENTS);

  const fare = 250 + 50 * Math.round(hundredths / 20 + seconds / 240);
  const extra = pick(random, EXTRAS);
  const tip = payment === 1 ? Math.round(fare * (0.1 + 0.15 * random())) : 0;
  const tolls = isLong && random() < 0.5 ? 576 : 0;
  const total = fare + extra + 50 + tip + tolls + 30;
  const charge = (cents: number): string => dollars(isRefund ? 0 - cents : cents);

  return [
    pick(random, VENDORS),
    time(pickup),
    time(pickup + seconds),
    pick(random, PASSENGERS),
    `${Math.floor(hundredths / 100) || ''}.${TWO_DIGITS[hundredths % 100]}`,
    isLong ? pick(random, LONG_RATES) : 1,
    random() < 0.005 ? 'Y' : 'N',
    zone(),
    zone(),
    payment,
    charge(fare),
    charge(extra),
    charge(50),
    charge(tip),
    charge(tolls),
    charge(30),
    charge(total),
  ].join(',');
}

/** The header, then `count` trips. */
export function* tripLines(count: number, seed: number): Generator<string> {
  const random = seededRandom(seed);
  yield HEADER;
  for (let i = 0; i < count; i++) yield trip(random);
}
