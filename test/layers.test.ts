import { readFileSync, readdirSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from './support/index.js';

/** A folder may import only from itself and those before it. */
const LAYERS = [
  'core',
  'expr',
  'closure',
  'io',
  'wasm',
  'spill',
  'batch',
  'exec',
  'exchange',
  'kernel',
  'compile',
  'plan',
  'runners',
  'api',
  'transforms',
  'index.ts',
  'cli',
];

function importsIn(top: string): [from: string, to: string][] {
  const base = join(ROOT, top);
  const files = readdirSync(base, { recursive: true, encoding: 'utf8' }).filter((name) =>
    name.endsWith('.ts'),
  );
  return files.flatMap((name) =>
    [...readFileSync(join(base, name), 'utf8').matchAll(/(?:from |import\()'(\.[^']*)'/g)].map(
      ([, target]): [string, string] => [
        name,
        relative(base, resolve(base, dirname(name), target!)),
      ],
    ),
  );
}

test('imports go one way, toward core', () => {
  const layer = (path: string) => LAYERS.indexOf(path.split(sep)[0]!);
  const imports = importsIn('src');
  expect(imports.length).toBeGreaterThan(100);
  expect(imports.filter(([from, to]) => layer(to) < 0 || layer(to) > layer(from))).toEqual([]);
});

test('the kernels import nothing from outside their folder', () => {
  const imports = importsIn('assembly');
  expect(imports.length).toBeGreaterThan(10);
  expect(imports.filter(([, to]) => to.startsWith('..'))).toEqual([]);
});
