import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PROSE, TRIPS, file, folder, node } from './support/index.js';

test.each(['wasm', 'direct'])('the taxi report on the %s runner', async (runner) => {
  const path = file('PULocationID,trip_distance,total_amount\n7,2,10\n7,4,28\n9,0,1000.5\n');
  const { code, stdout } = await node(['build/examples/taxi-report.js', path, '--runner', runner]);
  expect(code).toBe(0);
  expect(stdout).toMatch(/\$15 or more +2 +1,028.50 +514.25 +28.00 +1,000.50\n/);
  expect(stdout).toMatch(/\n +7 +2 +6.00\n\nStage 1/);
  expect(stdout).toMatch(
    runner === 'wasm' ? /By zone +wasm +2 in, 1 out, 0 in JS/ : /By zone +js-main/,
  );
  expect(stdout).toMatch(/3 rows in [\d.]+ s: [\d,]+ rows per second/);
});

test("the report tells of a user's mistake with no stack trace", async () => {
  const missing = await node(['build/examples/taxi-report.js', 'nowhere.csv']);
  expect(missing).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringMatching(/^.*nowhere.csv: there is no such file.\n.*\n$/),
  });
  expect(await node(['build/examples/taxi-report.js', '--fast'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Usage'),
  });
});

test.each(['wasm', 'direct'])('word count on the %s runner', async (runner) => {
  const { stdout } = await node([
    'build/examples/word-count.js',
    file("café, it's\r\n\ncafé"),
    '--runner',
    runner,
  ]);
  expect(stdout).toBe("café: 2\nit's: 1\n");
});

test.each([
  ['trips', '1000', TRIPS],
  ['text', '400', PROSE],
])(
  'the sample of %s is what the generator makes, and another seed differs',
  async (kind, count, sample) => {
    const generate = async (...flags: string[]) => {
      const output = join(folder(), 'out');
      await node(['build/datasets/generate.js', kind, count, '--output', output, ...flags]);
      return readFileSync(output, 'utf8');
    };
    expect(await generate()).toBe(readFileSync(sample, 'utf8'));
    expect(await generate('--seed', '2')).not.toBe(readFileSync(sample, 'utf8'));
  },
);
