// Builds the kernels, the library and the tools. With --if-stale, only those whose source changed.

import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bundle } from './bundle.js';
import { declare } from './declare.js';
import { ROOT, isStale, run } from './shell.js';

const always = !process.argv.includes('--if-stale');

if (always || isStale('dist/kernels.wasm', ['assembly', 'asconfig.json'])) run('npx asc');

// The stamp is written last, so a failed build is tried again.
const STAMP = 'build/stamp';
const sources = [
  'src',
  'assembly',
  'datasets',
  'examples',
  'scripts',
  'tsconfig.json',
  'tsconfig.tools.json',
];
if (always || isStale(STAMP, sources) || isStale('dist/index.js', [])) {
  rmSync(join(ROOT, 'build'), { recursive: true, force: true });
  for (const name of readdirSync(join(ROOT, 'dist'))) {
    if (name !== 'kernels.wasm') rmSync(join(ROOT, 'dist', name), { recursive: true });
  }
  await bundle();
  declare();
  run('npx tsc -p tsconfig.tools.json');
  mkdirSync(join(ROOT, 'build'), { recursive: true });
  writeFileSync(join(ROOT, STAMP), '');
}
