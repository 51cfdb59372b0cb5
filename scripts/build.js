// Builds the kernels, the library and the tools. With --if-stale, only those whose source changed.

import { mkdirSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { ROOT, isStale, run } from './shell.js';

const always = !process.argv.includes('--if-stale');

if (always || isStale('dist/kernels.wasm', ['assembly', 'asconfig.json'])) run('npx asc');

// The stamp is written last, so a failed build is tried again.
const STAMP = 'build/stamp';
const sources = ['src', 'assembly', 'datasets', 'examples', 'tsconfig.json', 'tsconfig.tools.json'];
if (always || isStale(STAMP, sources) || isStale('dist/index.js', [])) {
  rmSync(join(ROOT, 'build'), { recursive: true, force: true });
  for (const name of readdirSync(join(ROOT, 'dist'))) {
    if (name !== 'kernels.wasm') rmSync(join(ROOT, 'dist', name), { recursive: true });
  }
  // Node takes longer to load a hundred small modules than to run a small job, on every thread.
  buildSync({
    absWorkingDir: ROOT,
    entryPoints: {
      index: 'src/index.ts',
      worker: 'src/runners/wasm/worker.ts',
      compiler: 'src/compile/process.ts',
      cli: 'src/cli/main.ts',
      'cli-preload': 'src/cli/run/preload.ts',
      'cli-hooks': 'src/cli/run/hooks.ts',
    },
    outdir: 'dist',
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20.19',
    packages: 'external',
  });
  // What generated code may import.
  const inline = readdirSync(join(ROOT, 'assembly/inline')).map((name) => `inline/${name}`);
  const library = ['layout.ts', 'bytes.ts', ...inline].map((name) => [
    name,
    readFileSync(join(ROOT, 'assembly', name), 'utf8'),
  ]);
  writeFileSync(join(ROOT, 'dist/library.json'), JSON.stringify(Object.fromEntries(library)));
  run('npx tsc');
  run('npx tsc -p tsconfig.tools.json');
  mkdirSync(join(ROOT, 'build'), { recursive: true });
  writeFileSync(join(ROOT, STAMP), '');
}
