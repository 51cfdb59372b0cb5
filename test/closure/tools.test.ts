// One program, as each tool leaves it.

import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync, type BuildOptions } from 'esbuild';
import { expect, test } from 'vitest';
import { ROOT, file, folder, node } from '../support/index.js';

const EXPECTED = {
  imports: ['wasm', { key: 'last', value: 119 }],
  fields: ['wasm', 79],
  helper: ['js-worker', '$39.0'],
  subclass: ['js-worker', 13.9],
  counter: ['js-main', 78],
  liveImport: ['js-main', 118],
  liveNamespace: ['js-main', 198],
};

/** The same values, whatever the backends. */
const VALUES = Object.fromEntries(
  Object.entries(EXPECTED).map(([name, [, value]]) => [name, [expect.any(String), value]]),
);

const bin = (path: string) => join(ROOT, 'node_modules', path);

function project(type = 'module'): string {
  const root = folder();
  cpSync(join(ROOT, 'test/closure/program'), root, { recursive: true });
  mkdirSync(join(root, 'node_modules'));
  symlinkSync(ROOT, join(root, 'node_modules/beamfuse'));
  for (const name of ['vitest', '@vitest', '@types'])
    symlinkSync(bin(name), join(root, 'node_modules', name));
  writeFileSync(join(root, 'package.json'), JSON.stringify({ type }));
  return root;
}

async function output(root: string, ...args: string[]): Promise<string> {
  const { code, stdout, stderr } = await node(args, root);
  expect(code, stdout + stderr).toBe(0);
  return stdout;
}

function bundle(root: string, options: object = {}) {
  buildSync({
    absWorkingDir: root,
    entryPoints: ['main.ts'],
    outfile: 'out.js',
    bundle: true,
    format: 'esm',
    packages: 'external',
    ...options,
  });
}

test.each(['module', 'commonjs'])('tsc, as %s', async (type) => {
  const root = project(type);
  await output(
    root,
    bin('typescript/bin/tsc'),
    ...'main.ts --target es2022 --module nodenext --types node --skipLibCheck'.split(' '),
  );
  expect(JSON.parse(await output(root, 'main.js'))).toEqual(EXPECTED);
});

test.each(['module', 'commonjs'])('tsx, as %s', async (type) => {
  expect(JSON.parse(await output(project(type), bin('tsx/dist/cli.mjs'), 'main.ts'))).toEqual(
    EXPECTED,
  );
});

test.each<[BuildOptions, object]>([
  [{ minify: true }, EXPECTED],
  [{ minify: true, keepNames: true }, EXPECTED],
  // Private fields become WeakMaps.
  [
    { minify: true, target: 'es2018' },
    { ...VALUES, imports: EXPECTED.imports },
  ],
])('esbuild with %j', async (options, expected) => {
  const root = project();
  bundle(root, options);
  expect(JSON.parse(await output(root, 'out.js'))).toEqual(expected);
});

test.each([
  ['v8', EXPECTED],
  // Its counters are captured state.
  ['istanbul', { ...VALUES, imports: ['js-main', EXPECTED.imports[1]] }],
])('vitest with %s coverage', async (provider, expected) => {
  const root = project();
  const config = {
    test: {
      server: { deps: { external: ['/dist/'] } },
      coverage: { enabled: true, provider, include: ['*.ts'] },
    },
  };
  writeFileSync(join(root, 'vitest.config.js'), `export default ${JSON.stringify(config)}`);
  expect(await output(root, bin('vitest/vitest.mjs'), 'run')).toContain('tariff.ts');
  expect(JSON.parse(readFileSync(join(root, 'outcomes.json'), 'utf8'))).toEqual(expected);
});

test('with the inspector denied', async () => {
  const root = project();
  bundle(root);
  const permission = process.allowedNodeEnvironmentFlags.has('--permission')
    ? '--permission'
    : '--experimental-permission';
  const outcomes = JSON.parse(
    await output(root, permission, '--allow-fs-read=*', '--allow-worker', 'out.js'),
  );
  expect(outcomes).toEqual({ ...VALUES, imports: ['js-main', EXPECTED.imports[1]] });
});

test.each([
  ['module', [bin('tsx/dist/cli.mjs')]],
  ['commonjs', [bin('tsx/dist/cli.mjs')]],
  ['module', ['--import', 'tsx']],
  ['commonjs', ['--import=tsx']],
])('a DoFn in TypeScript reaches workers under tsx, as %s with %j', async (type, command) => {
  const root = project(type);
  symlinkSync(bin('tsx'), join(root, 'node_modules/tsx'));
  file('export enum Rate { Double = 2 }', 'rate.ts', root);
  file(
    `import { isMainThread } from 'node:worker_threads';
    import { Rate } from './rate.js';
    export default class { process(x: number) { return [[x * Rate.Double, isMainThread]]; } }
    export const named = (x: unknown) => [x];`,
    'double.ts',
    root,
  );
  file(
    `import { resolve } from 'node:path';
    import { Create, ParDo, Pipeline } from 'beamfuse';
    Pipeline.create({ workers: 2, partitionBytes: 8 }).apply(Create.of(1, 2, 3, 4, 5, 6))
      .apply(ParDo.fromModule(resolve('double.ts'))).apply(ParDo.fromModule(resolve('double.ts'), 'named'))
      .toArray().then((all) => console.log(JSON.stringify(all.at(-1))));`,
    'job.ts',
    root,
  );
  expect(JSON.parse(await output(root, ...command, 'job.ts'))).toEqual([12, false]);
});

test('Parquet and Arrow work where, as under Jest, no ES module can be required', async () => {
  const root = project('commonjs');
  file(
    `const { ArrowIO, Create, ParquetIO, Pipeline } = require('beamfuse');
    (async () => {
      const pipeline = Pipeline.create();
      pipeline.apply(Create.of({ n: 1 })).apply(ParquetIO.write('out'));
      await pipeline.run();
      const bytes = await Pipeline.create().apply(ParquetIO.read('out*')).toArrow();
      console.log(JSON.stringify(await Pipeline.create().apply(ArrowIO.read(bytes)).toArray()));
    })();`,
    'job.js',
    root,
  );
  expect(JSON.parse(await output(root, '--no-experimental-require-module', 'job.js'))).toEqual([
    { n: 1 },
  ]);
});
