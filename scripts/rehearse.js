// Runs a few ordinary pipelines on the fresh bundles, and prints the bytecode of what they called.

import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';

// A function that has had machine code is saved with a mark, and gets it again on its first call.
setFlagsFromString('--no-sparkplug');

const { load, loaded } = createRequire(import.meta.url)('../dist/load.cjs');
const { Aggregate, Count, CsvIO, Mean, Pipeline, PipelineOptions, Sum, TextIO } =
  load('./beamfuse.cjs');

const LEAST_PRICE = 2;

/**
 * @param {string} folder
 * @param {string[]} flags
 * @returns {Promise<void>}
 */
async function rehearse(folder, flags) {
  const path = join(folder, 'sales.csv');
  const start = () => Pipeline.create(PipelineOptions.fromArgs(flags));
  const columns = { shop: 'string', items: 'integer', price: 'number' };
  await start()
    .apply(CsvIO.read(path, { columns }))
    .filter((sale) => sale.price > LEAST_PRICE && sale.shop !== '')
    .map((sale) => ({ key: sale.items, value: Math.abs(sale.price) / sale.items }))
    .apply(Mean.perKey())
    .toArray();
  await start()
    .apply(CsvIO.read(path))
    .apply(
      Aggregate.by((sale) => sale.shop, {
        sales: Aggregate.count(),
        least: Aggregate.min(({ price }) => price),
      }),
    )
    .toArray();
  await start()
    .apply(CsvIO.read(path, { columns }))
    .map((sale) => sale.price)
    .apply(Sum.globally())
    .toArray();
  await start()
    .apply(TextIO.read(path))
    .flatMap((line) => line.split(','))
    .apply(Count.perElement())
    .toArray();
}

const folder = mkdtempSync(join(tmpdir(), 'beamfuse-build-'));
try {
  const sales = Array.from(
    { length: 200 },
    (_, i) => `"shop ${i % 7}",2020-01-0${1 + (i % 9)} 12:00:00,${1 + (i % 5)},${i / 4}\n`,
  );
  writeFileSync(join(folder, 'sales.csv'), `shop,time,items,price\n${sales.join('')}`);
  await rehearse(folder, []);
  // This thread takes tasks too, and so calls what a worker does.
  await rehearse(folder, ['--workers=2', '--partitionBytes=1000']);
} finally {
  rmSync(folder, { recursive: true });
}
// V8 takes bytecode only under the flags with which it was saved.
setFlagsFromString('--sparkplug');
const saved = [...loaded].map(([name, { script }]) => [
  name,
  script.createCachedData().toString('base64'),
]);
console.log(JSON.stringify(Object.fromEntries(saved)));
