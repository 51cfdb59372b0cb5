import { join } from 'node:path';
import { expect, test } from 'vitest';
import { folder } from '../support/index.js';
import { beamfuse, query } from './support.js';

const CSV = 'name,at,n\nZoë,2024-01-31 10:00:00,1.5\n日本,,2\n';
const TYPES = ['--columns', 'name=string,at=timestamp?,n=number'];

test.each([
  ['known types', [], 'name,at,n\nZoë,2024-01-31T10:00:00.000Z,1.5\n日本,,2'],
  [
    'a computed column',
    ['--select', 'at', '--select', 'big=BigInt(n * 2)'],
    'at,big\n2024-01-31T10:00:00.000Z,3\n,4',
  ],
  ['no row', ['--where', 'n > 9'], 'name,at,n'],
])('Parquet with %s is written and read back', async (_, flags, expected) => {
  const path = join(folder(), 'out.parquet');
  await query(CSV, ...TYPES, ...flags, '-o', path);
  expect(await query('', path)).toEqual(expected.split('\n'));
});

test('a Parquet file is described, and mistakes about it are usage errors', async () => {
  const path = join(folder(), 'out.parquet');
  await query(CSV, ...TYPES, '-o', path);
  expect((await beamfuse(['describe', path])).stdout).toMatch(
    /Parquet[^]*\nn +number +2 +0 +1.5 +2 +1.75/,
  );
  for (const [flags, message] of [
    [['--delimiter', ';'], 'is for text files'],
    [['--columns', 'nam=string'], '"name"'],
    [['--format', 'parquet'], 'Name one with -o'],
  ] as const)
    expect(await beamfuse(['query', path, ...flags])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(message),
    });
});

test('64-bit integers are numbers, unless that would change one', async () => {
  const path = join(folder(), 'out.parquet');
  await query(
    'n,big\n1,9007199254740993\n,\n4,2\n',
    '--columns',
    'n=integer?,big=bigint?',
    '--emptyRows',
    'keep',
    '-o',
    path,
  );
  expect(
    await query('', path, '--where', 'n !== 4', '--agg', 'rows=count()', '--agg', 'm=mean(n)'),
  ).toEqual(['rows,m', '2,1']);
  expect(await beamfuse(['query', path])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('--columns NAME=bigint'),
  });
  const sums = join(folder(), 'sums.parquet');
  await query(
    '',
    path,
    '--columns',
    'big=bigint?',
    '--keepOthers',
    '--by',
    'n',
    '--agg',
    's=sum(big)',
    '-o',
    sums,
  );
  expect(await query('', sums, '--columns', 's=bigint', '--sort', 's')).toEqual([
    's',
    '0',
    '2',
    '9007199254740993',
  ]);
});

test('the mean of times is a time that Parquet can hold', async () => {
  const path = join(folder(), 'out.parquet');
  const times = 't\n2024-01-01T00:00:00Z\n2024-01-01T00:00:00Z\n2024-01-01T00:00:01Z\n';
  await query(times, '--columns', 't=timestamp', '--agg', 'm=mean(t)', '-o', path);
  expect(await query('', path)).toEqual(['m', '2024-01-01T00:00:00.333Z']);
});
