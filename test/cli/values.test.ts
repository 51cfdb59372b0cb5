import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { folder } from '../support/index.js';
import { beamfuse, query } from './support.js';

const DEPTHS = 'site,depth,cost\na,9,"$1,200"\nb,NA,$35.50\nc,120,-\nd,35,$9\n';

async function told(input: string, ...args: string[]) {
  const { code, stdout, stderr } = await beamfuse(['query', ...args], { input });
  return { code, lines: stdout.split('\n').slice(1, -1), said: stderr.split('\n').slice(0, -1) };
}

describe.each(['wasm', 'direct'])('numbers that are read as text, on the %s runner', (runner) => {
  const run = (...args: string[]) => told(DEPTHS, '--runner', runner, ...args);

  test('a sort takes the numbers, and keeps the cells', async () => {
    const { lines, said } = await run('--select', 'depth', '--sort', 'depth');
    expect(lines).toEqual(['9', '35', '120', 'NA']);
    expect(said).toEqual([
      expect.stringMatching(/line 3: column "depth" holds "NA".* take its numbers.* --infer loose/),
    ]);
    const top = await run('--select', 'price=cost', '--sort', 'price desc', '--limit', '3');
    expect(top.lines).toEqual(['"$1,200"', '$35.50', '$9']);
    expect((await run('--by', 'depth', '--sort', 'depth desc')).lines).toEqual([
      '120',
      '35',
      '9',
      'NA',
    ]);
  });

  test('so does a sort by the negated column, and one with infinities', async () => {
    expect((await run('--select', 'depth', '--sort=-depth')).lines).toEqual([
      '120',
      '35',
      '9',
      'NA',
    ]);
    const ratios = await told(
      'r\n9\ninf\n120\n-inf\n',
      '--runner',
      runner,
      '--sort',
      'r',
      '--no-escapeFormulas',
    );
    expect(ratios.lines).toEqual(['-inf', '9', '120', 'inf']);
  });

  test('so do aggregates', async () => {
    const calls = ['max(depth)', 'mean(depth).toFixed(2)', 'count(depth)', 'sum($["cost"])'];
    const { lines, said } = await run(...calls.flatMap((call) => ['--agg', call]));
    expect([lines, said.length]).toEqual([['120,54.67,3,1244.5'], 2]);
  });

  test('other expressions get the text', async () => {
    const { lines, said } = await run(
      '--where',
      'depth !== "NA"',
      '--agg',
      'count()',
      '--agg',
      'min(depth)',
    );
    expect(lines).toEqual(['3,9']);
    expect(said).toEqual([expect.stringContaining('Other expressions still get text')]);
    expect((await run('--where', 'depth > 10')).said).toEqual([
      expect.stringContaining('compare as text'),
    ]);
  });
});

test('columns that are only copied, codes and declared text get no warning', async () => {
  await query(DEPTHS, '--select', '*', '--sort', 'site', '--format', 'jsonl');
  expect(await query('zip\n10001\n02134\nNA\n', '--sort', 'zip')).toEqual([
    'zip',
    '02134',
    '10001',
    'NA',
  ]);
  expect(await query(DEPTHS, '--columns', 'depth=string?', '--agg', 'm=max(depth)')).toEqual([
    'm',
    'NA',
  ]);
});

test('--infer loose reads numbers throughout', async () => {
  const lines = await query(DEPTHS, '--infer', 'loose', '--where', 'depth > 10');
  expect(lines).toEqual(['site,depth,cost', 'c,120,', 'd,35,9']);
});

test('a column that is empty in the sample is taken as numbers, until a word comes', async () => {
  const input = `site,depth\n${'a,\n'.repeat(6000)}${'b,9\nc,120\n'.repeat(200)}`;
  expect((await told(input, '--agg', 'max(depth)')).lines).toEqual(['120']);
  const { code, said } = await told(`${input}d,deep\n`, '--agg', 'max(depth)');
  expect([code, said.at(-1)]).toEqual([1, expect.stringMatching(/holds "deep".*--nullValues/)]);
});

test('describe tells of such columns', async () => {
  const { stderr } = await beamfuse(['describe'], { input: DEPTHS });
  expect(stderr.match(/column "\w+"/g)).toEqual(['column "depth"', 'column "cost"']);
});

test('columns that are named by integers keep their place in every format', async () => {
  const years = 'region,2023,2022\nnorth,12,10\n';
  const json = '{"region":"north","2023":12,"2022":10}';
  expect(await query(years, '--format', 'jsonl')).toEqual([json]);
  expect((await query(json, '--format', 'table'))[0]).toBe('region  2023  2022');
  expect(
    await query(
      years,
      '--format',
      'jsonl',
      '--select',
      'region',
      '--select',
      '2022',
      '--select',
      '1=2',
    ),
  ).toEqual(['{"region":"north","2022":10,"1":2}']);
  expect((await query(years, '--columns', '2022=number,region=string,2023=number'))[0]).toBe(
    '2022,region,2023',
  );
  const path = join(folder(), 'years.parquet');
  await query(years, '-o', path);
  expect(await query('', path)).toEqual(['region,2023,2022', 'north,12,10']);
});

test('the formula guard tells of its changes, unless it was asked for', async () => {
  const input = 'a,b\n=1,-2%\n';
  const { lines, said } = await told(input);
  expect([lines, said]).toEqual([
    ["'=1,-2%"],
    [expect.stringMatching(/1 cell .*--no-escapeFormulas/)],
  ]);
  expect(await query(input, '--escapeFormulas')).toEqual(['a,b', "'=1,-2%"]);
});
