import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { PROSE, ROOT, TRIPS, file, folder, node } from './support/index.js';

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
    stderr: expect.stringContaining('--fast'),
  });
});

const HEADER = readFileSync(TRIPS, 'utf8').split('\n')[0]!;
const trip = (time: string, zone: number, payment: number, total: number) =>
  `1,2018-01-01 ${time}:00,2018-01-01 23:00:00,1,1,1,N,${zone},1,${payment},0,0,0,0,0,0,${total}`;
const SIX_TRIPS = [
  trip('00:10', 7, 1, 10),
  trip('00:50', 7, 2, 20),
  trip('01:00', 8, 1, 1),
  trip('01:30', 8, 1, 2),
  trip('03:00', 9, 2, 15),
  trip('03:59', 7, 2, 4),
];

describe.each(['WasmRunner', 'DirectRunner'])('on the %s', (runner) => {
  const example = async (name: string, ...args: string[]) => {
    const { code, stdout, stderr } = await node([
      `build/examples/${name}.js`,
      `--runner=${runner}`,
      ...args,
    ]);
    expect([code, stderr]).toEqual([0, '']);
    return stdout.split('\n').slice(0, -1);
  };
  const trips = () => `--inputFile=${file([HEADER, ...SIX_TRIPS].join('\n'))}`;

  test('hello-beam', async () => {
    expect(await example('hello-beam')).toEqual(['Processing element: Hello Beam']);
  });

  test('element-wise', async () => {
    const lengths = [5, 2, 2].flatMap((n) =>
      ['ParDo', 'lambda', 'SimpleFunction'].map((way) => `By ${way}: ${n}`),
    );
    expect(await example('element-wise', '--numbers=4,7')).toEqual([
      'Times ten: 40',
      'Times ten: 70',
      ...lengths,
    ]);
  });

  test('custom-options', async () => {
    const output = join(folder(), 'out');
    await example('custom-options', `--output=${output}`);
    expect(readFileSync(`${output}-00000-of-00001`, 'utf8')).toBe(
      readFileSync(PROSE, 'utf8').replace(/^\n/gm, ''),
    );
    expect(await node(['build/examples/custom-options.js'])).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/^--output is required.*\n$/),
    });
  });

  test('sample-text', async () => {
    const output = join(folder(), 'out');
    const logged = await example('sample-text', `--output=${output}`);
    const [lines, words] = ['lines', 'words'].map((name) =>
      readFileSync(`${output}-${name}-00000-of-00001`, 'utf8').trimEnd().split('\n'),
    );
    expect([lines!.length, words!.length]).toEqual([10, 10]);
    expect(logged).toEqual([
      ...lines!.map((line) => `lines: ${line}`),
      ...words!.map((word) => `words: ${word}`),
    ]);
    expect(readFileSync(PROSE, 'utf8').split('\n')).toEqual(expect.arrayContaining(lines!));
    expect(readFileSync(PROSE, 'utf8').match(/\p{L}+/gu)).toEqual(expect.arrayContaining(words!));
  });

  test('word-count', async () => {
    expect(await example('word-count', `--inputFile=${file("it's café,\r\n\ncafé")}`)).toEqual([
      'café: 2',
      "it's: 1",
    ]);
  });

  test('the two taxi-costs agree on the sample', async () => {
    const output = join(folder(), 'costs.csv');
    const logged = await example('taxi-costs-text');
    await example('taxi-costs-csv', `--output=${output}`);
    const [above, below] = logged.slice(10).map((line) => line.split(': ')[1]);
    expect(logged.slice(0, 10)).toEqual(
      Array.from({ length: 10 }, () => expect.stringMatching(/^Sample: -?[\d.]+$/)),
    );
    expect(readFileSync(output, 'utf8').replace(/,\d+,/g, ',')).toBe(
      `cost,trips,sum\n15 or more,${above}\nunder 15,${below}\n`,
    );
    expect((await example('taxi-costs-text', trips())).slice(7)).toEqual([
      'Sum of 15 or more: 35',
      'Sum under 15: 17',
    ]);
    expect((await example('taxi-costs-text', '--help')).join()).toContain(
      'gs://apache-beam-samples/nyc_taxi/misc/sample1000.csv',
    );
  });

  test('zone-revenue', async () => {
    const zones = file('LocationID,Borough\n7,North\n8,North\n');
    expect(await example('zone-revenue', trips(), `--zonesFile=${zones}`)).toEqual([
      'Borough North: 37.00',
      'Borough Unknown: 15.00',
      'Hour from 2018-01-01T00:00:00.000Z: 30.00',
      'Hour from 2018-01-01T01:00:00.000Z: 3.00',
      'Hour from 2018-01-01T03:00:00.000Z: 19.00',
    ]);
    expect(
      (await example('zone-revenue')).filter((line) => line.startsWith('Borough')),
    ).toHaveLength(5);
  });

  test('stateful', async () => {
    const leftOver = ['8: 1+2', '9: 15', '7: 4'].map(
      (what) => `zone ${what} left over at 2018-01-01T23:59:59.999Z`,
    );
    expect(await example('stateful', trips())).toEqual([
      'zone 7: paired card 10 with other 20',
      ...leftOver,
    ]);
    expect((await example('stateful')).length).toBeGreaterThan(500);
  });

  test('panes', async () => {
    expect(await example('panes', trips())).toEqual(
      runner === 'WasmRunner'
        ? ['ON_TIME 0: 52.00']
        : ['EARLY 0: 31.00', 'ON_TIME 1: 33.00', 'LATE 2: 48.00', 'LATE 3: 52.00'],
    );
  });
});

test.each([
  ['trips', '1000', TRIPS],
  ['text', '400', PROSE],
  ['zones', '265', join(ROOT, 'datasets/zones-sample.csv')],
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
