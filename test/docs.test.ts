import { existsSync, mkdirSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, node } from './support/index.js';

// Inside the package, so that 'beamfuse' resolves to it.
const SAMPLES = join(ROOT, 'build/doc-samples');

const PAGES = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`),
].filter((name) => name.endsWith('.md'));

test('the code samples type-check and run', async () => {
  const samples = PAGES.flatMap((page) =>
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

test('the reference lists every export, and nothing else', () => {
  const index = readFileSync(join(ROOT, 'src/index.ts'), 'utf8');
  const exported = [...index.matchAll(/{([^}]*)}/g)].flatMap(([, names]) =>
    names!.match(/\b(?!type\b)\w+/g)!,
  );
  const table = readFileSync(join(ROOT, 'docs/api.md'), 'utf8').replace(/^[^|]*/, '');
  expect([...table.matchAll(/`(\w+)`/g)].map(([, name]) => name!).sort()).toEqual(exported.sort());
});

test('every link leads to a file, and to a heading in it', () => {
  const anchorsOf = (path: string) =>
    [...readFileSync(path, 'utf8').matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
      heading!
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const links = PAGES.flatMap((page) =>
    [
      ...readFileSync(join(ROOT, page), 'utf8')
        .replace(/```.*?```|`.*?`/gs, '')
        .matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g),
    ].map(([, target, anchor]) => ({
      page,
      path: target ? join(ROOT, page, '..', target) : join(ROOT, page),
      anchor,
    })),
  );
  expect(links.length).toBeGreaterThan(50);
  expect(
    links.filter(
      ({ path, anchor }) => !existsSync(path) || (anchor && !anchorsOf(path).includes(anchor)),
    ),
  ).toEqual([]);
});
