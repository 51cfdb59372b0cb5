import fc from 'fast-check';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { MAX_BINS, emptyHistogram, merged, withValue } from '../../src/cli/histogram.js';
import { TRIPS, file, runs } from '../support/index.js';
import { beamfuse } from './support.js';

async function described(input: string, ...args: string[]): Promise<string[]> {
  const { stdout, ...rest } = await beamfuse(['describe', ...args], { input });
  expect(rest).toEqual({ code: 0, stderr: '' });
  return stdout
    .trimEnd()
    .split('\n')
    .map((line) => line.replace(/ {2,}/g, '|'));
}

test('gives the dialect and each column of standard input', async () => {
  const csv = 'n;s;ok;at;none\n1,5;b;true;31/01/2024;\n;\x1b[2J;false;02/02/2024;\n4,5;b;true;;\n';
  const lines = await described(csv, '--columns=at=timestamp?', '--keepOthers');
  expect(lines.slice(0, 4)).toEqual([
    'file|<stdin>',
    'format|CSV, utf-8',
    'dialect|delimiter ";", decimal ",", dates DD/MM/YYYY',
    'rows|3',
  ]);
  expect(lines.slice(7)).toEqual([
    'n|number|2|1|1.5|4.5|3|█···········█',
    's|string|3|0|\\u001b[2J|b|▄█ by value',
    'ok|boolean|3|0|false|true|▄█ by value',
    expect.stringMatching(
      /^at\|timestamp\|2\|1\|2024-01-31T.*\|2024-02-02T.*\|2024-02-01T00:00:00.000Z\|█·+█$/,
    ),
    'none|string|0|3',
  ]);
});

test('finds the properties of JSON Lines', async () => {
  const lines = await described('{"a":1}\n{"a":"x","b":[]}\n{"a":3,"b":null}\n');
  expect(lines.slice(6)).toEqual(['a|number, string|3|0|1|3|2|█·█', 'b|object|1|2']);
});

test('says the same on workers as on the direct runner', async () => {
  const direct = await described('', TRIPS, '--runner=direct');
  expect(direct).toContain('passenger_count|number|1,000|0|1|6|2.38|█▃▂▂▂▂');
  expect(await described('', TRIPS, '--partitionBytes=999', '--workers=2')).toEqual(direct);
});

test('its statistics are gathered on workers', async () => {
  const spy = file(
    `import { subscribe } from 'node:diagnostics_channel';
    subscribe('beamfuse:run', (run) => queueMicrotask(() => (run.onEnd = ({ plan }) => console.error(String(plan)))));`,
    'spy.mjs',
  );
  const env = { NODE_OPTIONS: `--import=${pathToFileURL(spy).href}` };
  expect((await beamfuse(['describe', TRIPS], { env })).stderr).toMatch(/Profile +js-worker/);
});

test('a histogram counts exactly, however its values are split', () => {
  const value = fc.oneof(
    fc.integer({ min: -50, max: 50 }),
    fc.double({ noNaN: true, noDefaultInfinity: true }),
  );
  const of = (values: number[]) => values.reduce(withValue, emptyHistogram());
  fc.assert(
    fc.property(fc.array(value, { minLength: 1 }), fc.array(value), (a, b) => {
      const { counts, width, min } = merged(of(a), of(b));
      const expected = counts.map(() => 0);
      const bin = (x: number) => (x < 0 && x > -width ? -1 : Math.floor(x / width));
      for (const x of [...a, ...b]) expected[width && bin(x) - bin(min)]!++;
      expect(counts).toEqual(expected);
      expect(counts).toEqual(of([...b, ...a]).counts);
      expect(counts.length).toBeLessThanOrEqual(MAX_BINS);
    }),
    runs(2000),
  );
});
