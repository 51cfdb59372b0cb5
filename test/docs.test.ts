import { mkdirSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, node } from './support/index.js';

// Inside the package, so that 'beamfuse' resolves to it.
const SAMPLES = join(ROOT, 'build/doc-samples');

test('the code samples type-check and run', async () => {
  const pages = ['README.md', ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`)];
  const samples = pages.flatMap((page) =>
    [...readFileSync(join(ROOT, page), 'utf8').matchAll(/```ts\n(.*?)```/gs)].map(
      ([, source], index) => ({
        name: `${page.replace(/\W/g, '-')}-${index}`,
        source: source!,
      }),
    ),
  );
  expect(samples.length).toBeGreaterThan(3);

  rmSync(SAMPLES, { recursive: true, force: true });
  mkdirSync(SAMPLES);
  for (const { name, source } of samples) writeFileSync(join(SAMPLES, `${name}.ts`), source);
  const config = {
    extends: '../../tsconfig.tools.json',
    compilerOptions: { rootDir: '.', outDir: 'out' },
    include: ['*.ts'],
  };
  writeFileSync(join(SAMPLES, 'tsconfig.json'), JSON.stringify(config));
  expect(await node(['node_modules/typescript/bin/tsc', '-p', SAMPLES])).toMatchObject({
    code: 0,
    stdout: '',
  });
  for (const { name } of samples) {
    expect(await node([join(SAMPLES, 'out', `${name}.js`)]), name).toMatchObject({
      code: 0,
      stderr: '',
    });
  }
});
