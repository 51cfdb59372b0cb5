import { expect, test } from 'vitest';
import { PipelineOptions } from '../../src/index.js';
import { program } from '../support/index.js';

const SPECS = {
  inputFile: { type: 'string', description: 'File to read', default: 'lear.txt' },
  output: { type: 'string', description: 'Where to write', required: true },
  limit: { type: 'number' },
  loud: { type: 'boolean', default: true },
  tags: { type: 'string[]', default: ['none'] },
  mode: { type: 'string', choices: ['fast', 'safe'] },
} as const;

const parse = (line: string) => PipelineOptions.fromArgs(line.split(' '), SPECS);

test('options are typed, and have defaults', () => {
  expect(parse('--output=a=b')).toEqual({
    inputFile: 'lear.txt',
    output: 'a=b',
    loud: true,
    tags: ['none'],
  });
  expect(
    parse(
      '--output o --limit -5 --no-loud --tags=a,b --tags c --mode=safe --runner=DirectRunner --workers=2',
    ),
  ).toEqual({
    inputFile: 'lear.txt',
    output: 'o',
    limit: -5,
    loud: false,
    tags: ['a', 'b', 'c'],
    mode: 'safe',
    runner: 'DirectRunner',
    workers: 2,
  });
  expect([parse('--output= --loud').loud, parse('--output= --loud=false').loud]).toEqual([
    true,
    false,
  ]);
});

test.each([
  ['--limit=1', '--output is required: Where to write'],
  ['--output', '--output takes a value'],
  ['--output --loud', '--output takes a value'],
  ['--output=o --inputfile=x', 'There is no option --inputfile. Did you mean "inputFile"?'],
  ['--output=o --limit=', '--limit takes a number'],
  ['--output=o --limit=5x', '--limit takes a number, but got the string "5x"'],
  ['--output=o --loud=yes', '--loud takes true or false'],
  ['--output=o --mode=slow', "--mode takes one of 'fast', 'safe'"],
  ['--output=o --runner=Flink', '--runner takes one of'],
  ['--output=o --workers=0', 'workers'],
  ['--output=o stray', '"stray" is no option'],
])('%s is refused', (line, message) => {
  expect(() => parse(line)).toThrow(
    expect.objectContaining({
      code: 'INVALID_ARGUMENT',
      message: expect.stringContaining(message),
    }),
  );
});

test('a registered group is parsed, and may not conflict with another', () => {
  const region = { region: { type: 'string' } } as const;
  PipelineOptions.register('Cloud', region);
  PipelineOptions.register('Cloud', region);
  expect(parse('--output=o --region=eu')).toMatchObject({ region: 'eu' });
  expect(() => PipelineOptions.register('Map', { region: { type: 'number' } })).toThrow(
    '--region of the group Cloud',
  );
  expect(() => PipelineOptions.register('Cloud', { zone: { type: 'string' } })).toThrow(
    'already registered',
  );
  expect(() => PipelineOptions.fromArgs([], { runner: { type: 'number' } })).toThrow('conflicts');
  expect(() =>
    PipelineOptions.fromArgs([], { n: { type: 'number', default: 'x' as any } }),
  ).toThrow('default');
});

test('--help lists every group, and exits', async () => {
  const { code, stdout } = await program(`
    b.PipelineOptions.register('Cloud', { region: { type: 'string', description: 'Where' } });
    b.PipelineOptions.fromArgs(['--help'], ${JSON.stringify(SPECS)});
    console.log('went on');`);
  expect(code).toBe(0);
  expect(stdout).toMatch(
    /^Options:\n {2}--inputFile=<string>\n +File to read \(default: "lear.txt"\)\n.*Where to write \(required\).*--mode=<fast\|safe>.*Cloud:\n {2}--region=<string>.*Engine:\n {2}--runner=/s,
  );
  expect(stdout).not.toContain('went on');
});

test("a program's own --cacheDir takes the place of the engine's", () => {
  const own = { cacheDir: { type: 'string', default: 'mine' } } as const;
  expect(PipelineOptions.fromArgs([], own).cacheDir).toBe('mine');
});
