import { cpSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, TRIPS, file, folder } from '../support/index.js';
import { beamfuse } from './support.js';

/** A folder where beamfuse is not installed, with signs in its name that a URL escapes. */
function project(files: Record<string, string>): string {
  const root = join(folder(), 'my #1 é');
  for (const [name, source] of Object.entries(files)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    file(source, name, root);
  }
  return root;
}

const COUNT = `import { Count, CsvIO, Pipeline, PipelineOptions } from 'beamfuse';
const options = PipelineOptions.fromArgs(process.argv.slice(2), { least: { type: 'number', default: 0 } });
const { least } = options;
console.log(await Pipeline.create(options).apply(CsvIO.read(${JSON.stringify(TRIPS)}))
  .filter((t) => (t?.fare_amount ?? 0) > least).apply(Count.globally()).toArray());`;

test('runs TypeScript and its imports in a CommonJS folder', async () => {
  const cwd = project({
    'package.json': '{ "type": "commonjs" }',
    'main.ts': `import { a, type A } from './a'; import { b } from './b.js'; import { C } from './c.ts';
      import { D } from './d'; import { Unused } from './none';
      const x: A & Unused = a; console.log(x, b, new C(3).n, D.Four, process.argv.slice(2));`,
    'a.ts': 'export type A = number; export const a = 1 as A;',
    'b.ts': 'export const b: number = 2;',
    'c.ts': 'export class C { constructor(readonly n: number) {} }',
    'd/index.ts': 'export enum D { Four = 4 }',
  });
  expect(await beamfuse(['run', 'main.ts', '-x', '--', '--explain'], { cwd })).toEqual({
    code: 0,
    stdout: "1 2 3 4 [ '-x', '--explain' ]\n",
    stderr: '',
  });
});

test.each(['main.ts', 'main.js'])('passes options to %s, and explains its runs', async (name) => {
  const cwd = project({ 'package.json': '{}', [name]: COUNT });
  const { code, stdout, stderr } = await beamfuse(['run', name, '--least=69', '--explain'], {
    cwd,
  });
  expect([code, stdout]).toEqual([0, '[ 2 ]\n']);
  expect(stderr).toMatch(/^Stage 1[^]*Filter +wasm +1,000 in, 2 out/);
});

test("a misspelt option is a usage error, and --help is the program's", async () => {
  const cwd = project({ 'main.ts': COUNT });
  expect(await beamfuse(['run', 'main.ts', '--leest=1'], { cwd })).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/^beamfuse: .*Did you mean "least".*\n$/),
  });
  expect((await beamfuse(['run', 'main.ts', '--help'], { cwd })).stdout).toContain('--least');
  expect((await beamfuse(['run', 'mian.ts'], { cwd })).code).toBe(2);
});

test('sees the runs of another copy of beamfuse', async () => {
  const cwd = project({ 'main.ts': `${COUNT}\nconsole.log(import.meta.resolve('beamfuse'));` });
  const copy = join(cwd, 'node_modules/beamfuse');
  for (const name of ['dist', 'package.json'])
    cpSync(join(ROOT, name), join(copy, name), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'), 'junction');
  const { code, stdout } = await beamfuse(['run', '--report', 'plan.html', 'main.ts'], { cwd });
  expect([code, stdout]).toEqual([0, expect.stringContaining('/node_modules/beamfuse/dist/')]);
  expect(readFileSync(join(cwd, 'plan.html'), 'utf8')).toContain(
    '<h4>Filter</h4><em class="wasm">',
  );
});

test('workers import a DoFn from TypeScript', async () => {
  const cwd = project({
    'tag.ts': `import { isMainThread } from 'node:worker_threads'; import { DoFn } from 'beamfuse';
      export class Tag extends DoFn<unknown, boolean> { process(_: unknown, c: any): void { c.output(isMainThread); } }`,
    'main.ts': `import { Count, CsvIO, ParDo, Pipeline } from 'beamfuse';
      console.log(await Pipeline.create({ workers: 2, partitionBytes: 9000 }).apply(CsvIO.read(${JSON.stringify(TRIPS)}))
        .apply(ParDo.fromModule(new URL('./tag.js', import.meta.url), 'Tag')).apply(Count.perElement()).toArray());`,
  });
  expect(await beamfuse(['run', 'main.ts'], { cwd })).toEqual({
    code: 0,
    stdout: '[ { key: false, value: 1000 } ]\n',
    stderr: '',
  });
});

test.each([
  [
    `import { Create, Pipeline } from 'beamfuse';\ninterface A {\n  a: 1;\n}\nconst p = Pipeline.create();
    p.apply(Create.of(1)).map((n: number) => {\n throw new Error('no \\x1b[2J'); });\np.run();`,
    /^beamfuse: Step "Map" failed: no \\u001b\[2J\n +at .*main\.ts:7:\d+\)?\n$/,
  ],
  ['type A = 1;\nnull!.x;', /^beamfuse: TypeError: .*\n +at .*main\.ts:2:\d+\)?\n$/],
  ['\nconst a: = 1;', /^beamfuse: SyntaxError: .*main\.ts:2:\d+: .*\n$/],
  ["import './none';", /^beamfuse: Error: Cannot find module .*none.*\n$/],
  [
    "import { Nope } from 'beamfuse'; Nope();",
    /^beamfuse: SyntaxError: .*Nope.*\n +at .*main\.ts:1\n$/,
  ],
])("a failure shows only the program's own places: %#", async (source, message) => {
  const { code, stderr } = await beamfuse(['run', 'main.ts'], {
    cwd: project({ 'main.ts': source }),
  });
  expect(stderr).toMatch(message);
  expect(code).toBe(1);
});

test('passes on the exit status, and warns of an option that was ignored', async () => {
  const source = `import { Pipeline } from 'beamfuse'; await Pipeline.create().run(); process.exitCode = 7;`;
  expect(
    await beamfuse(['run', 'main.ts', '--runner=direct'], { cwd: project({ 'main.ts': source }) }),
  ).toMatchObject({
    code: 7,
    stderr: expect.stringContaining('--runner reached no pipeline'),
  });
});
