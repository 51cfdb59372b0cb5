import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { ROOT, TRIPS, file, folder } from '../support/index.js';
import { beamfuse, query } from './support.js';

const PETS = 'name,kind,age\nRex,dog,3\nTom,cat,\nAda,dog,7\nKit,,1\n';

describe('expressions', () => {
  test('reach columns of any name', async () => {
    const csv =
      'unit price,class,__proto__,Math,Date,$,2020,"a""); throw 1; (""",x=y\n1,2,3,4.4,2024-01-31,6,7,8,9\n';
    const selects = ['unit price', 'class', '__proto__', '2020', 'x=y', 'a"); throw 1; ("'];
    const computed =
      'all=[$["unit price"], $.class, __proto__, Math.round(Math), new Date(Date).getUTCDate(), $.$, { __proto__ }].map((v) => JSON.stringify(v)).join(" ")';
    const flags = [...selects, computed].flatMap((text) => ['--select', text]);
    expect(await query(csv, ...flags)).toEqual([
      'unit price,class,__proto__,2020,x=y,"a""); throw 1; (""",all',
      '1,2,3,7,9,8,"1 2 3 4 31 6 {""__proto__"":3}"',
    ]);
    expect(
      await query(csv, '--by', '__proto__', '--agg', 'sum(unit price)', '--format=jsonl'),
    ).toEqual(['{"__proto__":3,"sum(unit price)":1}']);
  });

  test('leave strings, properties and local names alone', async () => {
    const select = 'x=[1].map((age) => age + "name" + { kind: 2 }.kind + name) + "" // kind';
    expect(await query(PETS, '--select', select, '--limit', '1')).toEqual(['x', '1name2Rex']);
  });

  test.each([
    [['--where', 'agee > 1'], 'Did you mean "age"?'],
    [['--where', '$["nam"]'], 'Did you mean "name"?'],
    [['--where', 'URL > 1'], 'no column "URL"'],
    [['--where', 'age = 3'], 'write ==='],
    [['--where', 'age > 1 and age < 5'], '&&'],
    [['--where', 'age) + (1'], 'brackets'],
    [['--where', 'age >'], 'ends too soon'],
    [['--where', 'round(age)'], 'Math.round'],
    [['--select', 'name,age'], 'once for each'],
    [['--select', 'age', '--select', 'age=1'], 'Two columns'],
    [['--select', 'name', '--by', 'kind'], 'used by no --by'],
    [['--agg', 'avg(age)'], 'Did you mean "mean"?'],
    [['--agg', 'sum(age) + age'], 'outside an aggregate'],
    [['--agg', 'sum(max(age))'], 'cannot hold another'],
    [['--agg', 'sum()'], 'takes one expression'],
    [['--by', 'kind', '--sort', 'age'], 'no column "age"'],
    [['--sort', '-name'], "'name desc'"],
    [['--limit', '1.5'], '--limit must be a whole number'],
    [['--limit', '1', '--limit', '2'], 'twice'],
    [['--where'], 'takes a value'],
    [['--memory-limit', '1GB'], 'Did you mean --memoryLimit'],
    [['--sort', '2'], 'the same for every row'],
    [['--by', '"kind"'], 'the same for every row'],
    [['--workers', '0'], '--workers must be'],
    [['--delimiter', 'ab'], '--delimiter must be'],
    [['--columns', 'agee=number'], 'Did you mean "age"?'],
    [['--columns', 'age=number?', '--select', 'name'], '--keepOthers'],
    [['--format', 'json'], 'Did you mean "jsonl"?'],
    [['-o', 'out.xlsx'], '--format'],
    [['--report', 'pets.csv'], '.html'],
  ])('%j is a usage error', async (args, message) => {
    const { code, stdout, stderr } = await beamfuse(['query', ...args], { input: PETS });
    expect(stderr).toContain(message);
    expect(stderr).not.toMatch(/^ +at /m);
    expect([code, stdout]).toEqual([2, '']);
  });
});

describe('grouping', () => {
  test('skips nulls, and gives null where there is nothing to give', async () => {
    const aggs = ['count()', 'count(age)', 'sum(age)', 'mean(age)', 'min(age)', 'stddev(age) > 2'];
    const flags = aggs.flatMap((text) => ['--agg', text]);
    expect((await query(PETS, '--by', 'kind', ...flags, '--sort', 'kind')).slice(1)).toEqual([
      'cat,1,0,0,,,false',
      'dog,2,2,10,5,3,true',
      ',1,1,1,1,1,false',
    ]);
  });

  test.each(['wasm', 'direct'])('keeps keys of several values apart on %s', async (runner) => {
    const keys = [
      ['a', 'b c'],
      ['a b', 'c'],
      [1, null],
      ['1', 'null'],
      [true, ''],
      ['😀', 0.1],
      [[1], 2],
    ];
    const lines = keys
      .map(([a, b]) => JSON.stringify({ a, b }))
      .concat('{"a":9007199254740993,"b":1}');
    const input = `${[...lines, ...lines].join('\n')}\n`;
    const groups = await query(input, '--by=a', '--by=b', '--format=jsonl', '--runner', runner);
    expect(groups.sort()).toEqual(lines.sort());
  });

  test('sees the names of --select', async () => {
    const flags = [
      '--select',
      'old=age > 2',
      '--by',
      'old',
      '--agg',
      'last=max(name)',
      '--sort=old',
    ];
    expect(await query(PETS, ...flags)).toEqual(['old,last', 'false,Tom', 'true,Rex']);
  });

  test.each([
    [
      ['--select', 'x=Math.round(fare_amount)'],
      ['Read', 'Where', 'Select', 'Format'],
    ],
    [
      ['--by', 'VendorID', '--agg', 'sum(tip_amount) / count()'],
      ['Read', 'Where', 'Aggregate'],
    ],
    [
      [
        '--by',
        'VendorID',
        '--by',
        'store_and_fwd_flag',
        '--by',
        'tip_amount > 2',
        '--agg',
        'max(extra * 2)',
      ],
      ['Aggregate'],
    ],
  ])('%j stays in WebAssembly', async (args, steps) => {
    const { stderr } = await beamfuse([
      'query',
      TRIPS,
      '--where',
      'fare_amount > 10',
      '--explain',
      ...args,
    ]);
    for (const step of steps)
      expect(stderr).toMatch(new RegExp(`^  ${step} +wasm .*, 0 in JS$`, 'm'));
  });
});

describe('sorting', () => {
  test.each([[[]], [['--limit', '4']], [['--limit', '99999']]])(
    'is stable, with nulls last, under %j',
    async (limit) => {
      const names = async (...sorts: string[]) =>
        (await query(PETS, '--select=name', ...sorts.map((key) => `--sort=${key}`), ...limit)).join(
          ' ',
        );
      expect(await names('kind desc')).toBe('name Rex Ada Tom Kit');
      expect(await names('kind', 'age DESC')).toBe('name Tom Ada Rex Kit');
      expect(await names('$["a" + "ge"]')).toBe('name Kit Rex Ada Tom');
    },
  );

  test('with a limit, keeps few rows', async () => {
    const input = `n,text\n${Array.from({ length: 300_000 }, (_, n) => `${n},${'x'.repeat(200)}\n`).join('')}`;
    const args = [
      'query',
      file(input),
      '--sort',
      'n + text.length desc',
      '--limit',
      '2',
      '--select=n',
    ];
    const outcome = await beamfuse(args, { env: { NODE_OPTIONS: '--max-old-space-size=48' } });
    expect(outcome).toEqual({ code: 0, stdout: 'n\n299999\n299998\n', stderr: '' });
  });
});

describe('output', () => {
  test('has a header when there are no rows', async () => {
    expect(await query(PETS, '--where', 'false')).toEqual(['name,kind,age']);
    expect(await query(PETS, '--limit=0', '--format=table')).toEqual([
      'name  kind  age',
      '────  ────  ───',
    ]);
    expect(await query('', '--agg', 'n=count()', '--where', 'a > 1')).toEqual(['n', '0']);
    expect(await query('')).toEqual([]);
  });

  test('prints times and bigints', async () => {
    const csv = 'at,id\n2024-01-31 10:00,9007199254740993\n,1\n';
    const run = (...args: string[]) => query(csv, '--columns', 'at=timestamp?,id=bigint', ...args);
    const time = '2024-01-31T10:00:00.000Z';
    expect(await run()).toEqual(['at,id', `${time},9007199254740993`, ',1']);
    expect(await run('--format=jsonl')).toEqual([
      `{"at":"${time}","id":9007199254740993}`,
      '{"at":null,"id":1}',
    ]);
    expect((await run('--agg=max(at)', '--agg=sum(id)', '--format=table'))[2]).toBe(
      `${time}  9007199254740994`,
    );
  });

  test('aligns wide characters, and spells out escapes', async () => {
    expect(await query('a,n\n日本,1\n"\x1b[2J\n",22\n😀,\n', '--format=table')).toEqual([
      'a               n',
      '───────────  ────',
      '日本            1',
      '\\u001b[2J\\n    22',
      '😀           null',
    ]);
  });

  test('gives every row of a long table once', async () => {
    const numbers = Array.from({ length: 2500 }, (_, n) => String(n));
    const lines = await query(
      `n\n${numbers.join('\n')}\n`,
      '--format=table',
      '--partitionBytes=999',
    );
    expect(lines.slice(2).map((line) => line.trim())).toEqual(numbers);
  });

  test('guards formulas unless told not to', async () => {
    expect((await beamfuse(['query'], { input: 'a\n=1+1\n' })).stdout).toBe("a\n'=1+1\n");
    expect(await query('a\n=1+1\n', '--no-escapeFormulas')).toEqual(['a', '=1+1']);
  });

  test("follows the file's extension", async () => {
    const out = folder();
    for (const name of ['a.tsv', 'a.jsonl.gz'])
      await query(PETS, '--limit=1', '-o', join(out, name));
    expect(readFileSync(join(out, 'a.tsv'), 'utf8')).toBe('name\tkind\tage\nRex\tdog\t3\n');
    expect(String(gunzipSync(readFileSync(join(out, 'a.jsonl.gz'))))).toBe(
      '{"name":"Rex","kind":"dog","age":3}\n',
    );
  });

  test('leaves no file after a failure', async () => {
    const out = folder();
    const args = ['query', '--select', 'kind.length', '-o', join(out, 'a.csv')];
    const { code, stderr } = await beamfuse(args, { input: PETS });
    expect(stderr).toMatch(/^beamfuse: Step "Select" failed: .*null.*\n$/);
    expect([code, readdirSync(out)]).toEqual([1, []]);
  });

  test('the report draws the plan, and holds no markup of the data', async () => {
    const page = join(folder(), 'new/plan.html');
    await query(
      '<img src=x>,b\n1,x\n',
      '--where',
      'b.normalize("<script>".slice(9) || "NFC")',
      '--report',
      page,
    );
    const html = readFileSync(page, 'utf8');
    expect(html).toMatch(
      /<h4>Where<\/h4><em class="js-worker">.*rows in<\/small>1<.* ms<.*no WebAssembly kernel/,
    );
    expect(html).toContain('&#60;img src=x&#62;');
    expect(html).not.toMatch(/<img|<script|https?:/);
  });
});

describe('input', () => {
  test('takes the CSV options', async () => {
    const flags = [
      '--delimiter=\\t',
      '--header=a,b',
      '--comment=#',
      '--nullValues=NA',
      '--decimal=,',
      '--skipFooter=1',
    ];
    expect(await query('#x\n1,5\tNA\n2\t3\nend\n', ...flags)).toEqual(['a,b', '1.5,', '2,3']);
  });

  test('words advice as flags, and counts skipped rows', async () => {
    const input = 'a,b\n1,2\n3\n4,5\n';
    expect(await beamfuse(['query'], { input })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('--onBadRow skip'),
    });
    expect(await beamfuse(['query', '--onBadRow=skip'], { input })).toEqual({
      code: 0,
      stdout: 'a,b\n1,2\n4,5\n',
      stderr: expect.stringMatching(/line 3.*\n.*Skipped 1 bad row\.\n$/),
    });
  });

  test('knows gzipped JSON Lines by their content', async () => {
    const input = gzipSync('{"a":1,"o":{"k":[2]}}\n{"constructor":"x"}\n');
    expect(await query(input)).toEqual(['a,o,constructor', '1,"{""k"":[2]}",', ',,x']);
    expect(
      await query(input, '--select', 'k=o?.k[0]', '--select', 'constructor', '--format=jsonl'),
    ).toEqual(['{"k":2,"constructor":null}', '{"k":null,"constructor":"x"}']);
  });

  test('loses no property that comes late', async () => {
    const input = `${'{"a":1}\n'.repeat(6000)}{"a":2,"late":3}\n`;
    expect(await query(input, '--where', '$.late', '--format=jsonl')).toEqual(['{"a":2,"late":3}']);
    expect(await beamfuse(['query'], { input })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('"late"'),
    });
  });

  test.each([
    ['[\n {"a": 1}\n]\n', 'one JSON document'],
    ['{"a":1}\n[2]\n', 'must be a JSON object'],
  ])('refuses %j', async (input, message) => {
    expect(await beamfuse(['query'], { input })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(message),
    });
  });

  test('names a missing file', async () => {
    expect(await beamfuse(['query', 'none.csv'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('none.csv: there is no such file'),
    });
  });
});

test('help, the version and a misspelt command', async () => {
  const { version } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  expect(await beamfuse(['--version'])).toEqual({ code: 0, stdout: `${version}\n`, stderr: '' });
  for (const name of ['query', 'describe', 'run'])
    expect(await beamfuse([name, '--help'])).toMatchObject({
      code: 0,
      stdout: expect.stringContaining(`Usage: beamfuse ${name}`),
    });
  expect(await beamfuse(['descibe'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('"describe"'),
  });
});

test('a null in the only column stays a row, and rows of only delimiters are not dropped in silence', async () => {
  const written = await query('id,n\n1,2.5\n2,\n3,-3\n', '--select', 'n');
  expect(written).toEqual(['n', '2.5', '""', '-3']);
  expect(await query(written.join('\n'), '--format', 'jsonl')).toEqual([
    '{"n":2.5}',
    '{"n":null}',
    '{"n":-3}',
  ]);
  expect((await beamfuse(['query'], { input: 'a,b\n1,2\n,\n3,4\n' })).stderr).toContain(
    '--emptyRows keep',
  );
});
