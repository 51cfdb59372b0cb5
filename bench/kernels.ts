// npm run bench:kernels: the prebuilt kernels by themselves, on one batch that stays in the cache.

import { readFileSync } from 'node:fs';
import { Bench } from 'tinybench';
import { markdown, node } from './measure.js';

declare const WebAssembly: {
  instantiate(bytes: Uint8Array, imports: object): Promise<{ instance: { exports: unknown } }>;
};

type Kernel = (...args: number[]) => number;
type Kernels = Record<
  | 'allocate'
  | 'scanCsv'
  | 'scanLines'
  | 'readColumn'
  | 'readStrings'
  | 'selectRows'
  | 'createTable'
  | 'groupNumbers'
  | 'groupStrings'
  | 'addSums'
  | 'writeLines',
  Kernel
> &
  Record<
    'CELL_NUMBER' | 'CELL_TIMESTAMP' | 'WRITE_NUMBER' | 'WRITE_CELL' | 'SLOT_BYTES' | 'irregular',
    { value: number }
  > & { memory: { buffer: ArrayBuffer } };

const refuse = (): never => {
  throw new Error('A kernel asked the host, which these inputs should not need.');
};
const bytes = readFileSync(new URL('../../dist/kernels.wasm', import.meta.url));
const k = (await WebAssembly.instantiate(bytes, { host: new Proxy({}, { get: () => refuse }) }))
  .instance.exports as Kernels;

const ROWS = 350;
const COLUMNS = { count: 17, pickup: 1, zone: 7, total: 16 };
const trips = readFileSync(
  node('../../build/datasets/generate.js', ['trips', '1000']).trim(),
  'utf8',
);
const text = `${trips
  .split('\n')
  .slice(1, ROWS + 1)
  .join('\n')}\n`;
const [start, all, zones, totals, times, scratch, columns] = Array.from({ length: 7 }, () =>
  k.allocate(65_536),
) as [number, number, number, number, number, number, number];
const end = start + Buffer.from(k.memory.buffer).write(text, start);
const [byZone, byTime] = [k.createTable(k.SLOT_BYTES.value), k.createTable(0)];
Buffer.from(k.memory.buffer).fill(255, all, all + ROWS * 8);
new Int32Array(k.memory.buffer).set(
  [k.WRITE_CELL.value, times, 0, 0, k.WRITE_NUMBER.value, totals, 0, 0],
  columns >> 2,
);

// Each needs what those before it have left.
const CASES: Record<string, () => number> = {
  'Find lines': () => k.scanLines(start, end, end, ROWS, 1e6),
  'Find 17 fields': () => k.scanCsv(start, end, end, ROWS, 1e6, 44, COLUMNS.count, 0),
  'Read two numbers': () =>
    k.readColumn(ROWS, COLUMNS.zone, k.CELL_NUMBER.value, zones, 0) +
    k.readColumn(ROWS, COLUMNS.total, k.CELL_NUMBER.value, totals, 0),
  'Read a timestamp': () => k.readColumn(ROWS, COLUMNS.pickup, k.CELL_TIMESTAMP.value, scratch, 0),
  'Read a string': () => k.readStrings(ROWS, COLUMNS.pickup, 0, times, 0),
  'Group by a string': () => k.groupStrings(byTime, k.selectRows(ROWS * 8, all), times),
  'Group by a number': () => k.groupNumbers(byZone, k.selectRows(ROWS * 8, all), zones),
  'Sum exactly': () => k.addSums(byZone, ROWS, 0, totals, all, 1),
  'Write a string and a number': () =>
    k.writeLines(0, ROWS, all, k.irregular.value, columns, 2, 44, 1),
};

const bench = new Bench({ time: 300, throws: true });
for (const [name, run] of Object.entries(CASES)) {
  run();
  bench.add(name, () => void run(), { async: false });
}
const rows = (await bench.run()).map(({ name, result }) => {
  if (result.state !== 'completed') throw new Error(`${name} did not finish.`);
  return [name, ((result.latency.p50 * 1e6) / ROWS).toFixed(1)];
});
console.log(markdown(['Kernel', 'Nanoseconds per trip'], rows));
