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
  const lines = expected.split('\n');
  const selects = lines[0]!.split(',').map((name) => `--select=${name}`);
  expect(await query('', path, '--columns', 'at=timestamp?', '--keepOthers', ...selects)).toEqual(
    lines,
  );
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
