// Functions as people write them: each gives the plain answer, and most leave the main thread.

import { expect, test } from 'vitest';
import { Pipeline } from '../../src/index.js';
import { forced, inZone, partitionsOnWorkers } from '../support/index.js';
import { MORE_UNSEEN } from './more-unseen-functions.js';
import { ORDERS, READ_ORDERS } from './orders.js';
import { PACKAGES } from './package-functions.js';
import { DATES, NUMBERS, ROWS, TEXT } from './plain-functions.js';
import { UNSEEN } from './unseen-functions.js';

const SAMPLES = {
  'by topic': { NUMBERS, DATES, TEXT, ROWS, PACKAGES },
  'from scripts': { UNSEEN, MORE_UNSEEN },
};

inZone('America/New_York');

test.for(Object.entries(SAMPLES))(
  'nearly all run off the main thread, and most in WebAssembly: %s',
  { timeout: 300_000 },
  async ([, kinds]) => {
    const sample = Object.entries(kinds).flatMap(([kind, functions]) =>
      Object.entries(functions).map(([name, fn]) => [`${kind}.${name}`, fn] as const),
    );
    const [onMain, inJs]: string[][] = [[], []];
    for (const [name, fn] of sample) {
      const { elements, result } = await Pipeline.create(forced({ partitionBytes: 50_000 }))
        .apply(READ_ORDERS)
        .map(fn as any)
        .toArrayWithResult();
      expect.soft(elements, name).toStrictEqual(ORDERS.map((row) => fn({ ...row })));
      const { backend, reason, rowsInJs = ORDERS.length } = result.plan.steps.at(-1)!;
      const note = `${name}: ${reason ?? `${rowsInJs} rows in JavaScript`}`;
      if (backend === 'js-main' || partitionsOnWorkers(result.plan) < 5) onMain.push(note);
      if (rowsInJs > ORDERS.length / 100) inJs.push(note);
    }
    const report = `Of ${sample.length}, on the main thread: ${onMain.length}\n${onMain.join('\n')}\nIn JavaScript: ${inJs.length}\n${inJs.join('\n')}`;
    if (process.env.BEAMFUSE_SCALE) console.log(report);
    expect(sample.length).toBeGreaterThanOrEqual(100);
    expect(onMain.length / sample.length, report).toBeLessThanOrEqual(0.05);
    expect(inJs.length / sample.length, report).toBeLessThanOrEqual(0.3);
  },
);
