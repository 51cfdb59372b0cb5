// Each job as a loop by hand over uDSV's rows, on one thread.

import { closeSync, createReadStream, openSync, writeSync } from 'node:fs';
import { inferSchema, initParser, type Parser } from 'udsv';
import { INPUT, JOB, OUTPUT, report, type Answer } from './report.js';
import { shiftCode } from './shift-code.js';

type Row = Record<number, string>;

async function eachRow(use: (row: Row) => void, hasHeader = true): Promise<void> {
  let parser: Parser | undefined;
  for await (const chunk of createReadStream(INPUT, 'utf8') as AsyncIterable<string>) {
    parser ??= initParser(
      inferSchema(chunk, hasHeader ? undefined : { header: () => [], col: ';' }),
    );
    parser.chunk<string[]>(chunk, parser.stringArrs, use);
  }
  parser?.end();
}

/** `fill` calls `add` for each value. */
async function byKey(
  result: 'sum' | 'mean',
  fill: (row: Row, add: (key: string | number, value: number) => void) => void,
): Promise<Answer> {
  const totals = new Map<string | number, { sum: number; count: number }>();
  const add = (key: string | number, value: number): void => {
    let total = totals.get(key);
    if (!total) totals.set(key, (total = { sum: 0, count: 0 }));
    total.sum += value;
    total.count++;
  };
  await eachRow((row) => fill(row, add));
  return Array.from(totals, ([key, { sum, count }]) => [key, result === 'sum' ? sum : sum / count]);
}

const JOBS: Record<string, () => Promise<Answer>> = {
  taxi: () =>
    byKey('mean', (row, add) => {
      const miles = +row[4]!;
      if (miles > 0) add(+row[7]!, +row[16]! / miles);
    }),
  tour: () =>
    byKey('sum', (row, add) => {
      const cost = +row[16]!;
      add(cost >= 15 ? 'true' : 'false', cost);
    }),

  async stations() {
    const stations = new Map<string, { min: number; sum: number; max: number; count: number }>();
    await eachRow((row) => {
      const degrees = +row[1]!;
      let station = stations.get(row[0]!);
      if (!station)
        stations.set(row[0]!, (station = { min: degrees, sum: 0, max: degrees, count: 0 }));
      station.min = Math.min(station.min, degrees);
      station.max = Math.max(station.max, degrees);
      station.sum += degrees;
      station.count++;
    }, false);
    return Array.from(stations, ([name, { min, sum, max, count }]) => [
      name,
      min,
      sum / count,
      max,
    ]);
  },

  async pickups() {
    const counts = new Map<string, number>();
    await eachRow((row) => counts.set(row[1]!, (counts.get(row[1]!) ?? 0) + 1));
    return [
      ['all', counts.size, [...counts.values()].reduce((sum, count) => sum + count * count, 0)],
    ];
  },

  quoted: () => byKey('sum', (row, add) => add('all', +row[2]!)),

  async write() {
    const descriptor = openSync(OUTPUT, 'w');
    let text = 'pickup,miles,total\n';
    await eachRow((row) => {
      const miles = +row[4]!;
      if (miles > 1) text += `${row[1]},${miles},${+row[16]!}\n`;
      if (text.length < 65_536) return;
      writeSync(descriptor, text);
      text = '';
    });
    writeSync(descriptor, text);
    closeSync(descriptor);
    return [];
  },

  regex: () => byKey('sum', (row, add) => add(shiftCode(row[1]!, row[2]!), +row[16]!)),
  export: () =>
    byKey('mean', (row, add) => {
      const fare = +row[6]!;
      if (fare > 0) add(+row[8]!, +row[3]! / fare);
    }),
  digits: () => byKey('mean', (row, add) => add(+row[0]!, Math.abs(+row[1]! - +row[2]!))),
  wide: () => byKey('sum', (row, add) => add(+row[10]!, +row[101]! * +row[199]!)),
};

report(await JOBS[JOB]!());
