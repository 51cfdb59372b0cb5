// Functions as people write them: each gives the plain answer, and most leave the main thread.

import { expect, test } from 'vitest';
import { Pipeline } from '../../src/index.js';
import { forced, inZone, partitionsOnWorkers } from '../support/index.js';
import { ORDERS, READ_ORDERS } from './orders.js';
import { PACKAGES } from './package-functions.js';
import { DATES, NUMBERS, ROWS, TEXT } from './plain-functions.js';

const FUNCTIONS = Object.entries({ NUMBERS, DATES, TEXT, ROWS, PACKAGES }).flatMap(
  ([kind, functions]) =>
    Object.entries(functions).map(([name, fn]) => [`${kind}.${name}`, fn] as const),
);

inZone('America/New_York');

test('95% run off the main thread, and 70% in WebAssembly', { timeout: 300_000 }, async () => {
  const [onMain, inJs]: string[][] = [[], []];
  for (const [name, fn] of FUNCTIONS) {
    const { elements, result } = await Pipeline.create(forced({ partitionBytes: 50_000 }))
      .apply(READ_ORDERS)
      .map(fn as any)
      .toArrayWithResult();
    expect(elements, name).toStrictEqual(ORDERS.map((row) => fn({ ...row })));
    const { backend, reason, rowsInJs = ORDERS.length } = result.plan.steps.at(-1)!;
    const note = `${name}: ${reason ?? `${rowsInJs} rows in JavaScript`}`;
    if (backend === 'js-main' || partitionsOnWorkers(result.plan) < 5) onMain.push(note);
    if (rowsInJs > ORDERS.length / 100) inJs.push(note);
  }
  const report = `Of ${FUNCTIONS.length}, on the main thread: ${onMain.length}\n${onMain.join('\n')}\nIn JavaScript: ${inJs.length}\n${inJs.join('\n')}`;
  if (process.env.BEAMFUSE_SCALE) console.log(report);
  expect(FUNCTIONS.length).toBeGreaterThanOrEqual(100);
  expect(onMain.length / FUNCTIONS.length, report).toBeLessThanOrEqual(0.05);
  expect(inJs.length / FUNCTIONS.length, report).toBeLessThanOrEqual(0.3);
});
