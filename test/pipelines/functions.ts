// The functions and classes that generated steps use.

import { DoFn, State, Timer } from '../../src/index.js';
import type { Row } from './input.js';

/** Tells apart keys of different kinds that print alike. */
const show = (key: any): string =>
  typeof key === 'object' ? JSON.stringify(key) : `${typeof key} ${key}`;

export function rowOf(key: unknown, n: number, t = 0): Row {
  const s = show(key);
  return { k: s.length % 5, s, n, t };
}

/** Differs if the order does. */
export function checksum(rows: Iterable<Row>): number {
  let sum = 0;
  for (const { n, t } of rows) sum = (sum * 31 + Math.round(n * 4) + t) % 9973;
  return sum;
}

export class Fare {
  amount: number;
  constructor(amount: number) {
    this.amount = amount;
  }
  doubled() {
    return this.amount * 2;
  }
}

export class RunningTotal extends DoFn<any, Row> {
  total = State.value<number>();
  process({ value }: any, c: any) {
    const total = (c.state(this.total).read() ?? 0) + value.n;
    c.state(this.total).write(total);
    c.output({ ...value, n: total });
  }
}

export class UntilQuiet extends DoFn<any, Row> {
  held = State.bag<Row>();
  quiet = Timer.eventTime();
  process({ value }: any, c: any) {
    c.state(this.held).add(value);
    c.timer(this.quiet).set(value.t);
  }
  override onTimer(c: any) {
    c.output(rowOf(c.key, checksum(c.state(this.held).read()), c.timestamp));
  }
}

export const RANGE = {
  createAccumulator: () => [Infinity, -Infinity],
  addInput: ([low, high]: any, n: number) => [Math.min(low, n), Math.max(high, n)],
  mergeAccumulators: (all: any) =>
    [...all].reduce((a, b) => [Math.min(a[0], b[0]), Math.max(a[1], b[1])]),
  extractOutput: ([low, high]: any) => high - low,
};
