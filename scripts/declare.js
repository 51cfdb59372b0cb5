// Writes the public types. They are declared once, as CommonJS, so that `import` and `require` agree.

import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ROOT, run } from './shell.js';

/** @returns {void} */
export function declare() {
  run('npx tsc');
  const reached = new Set(['index.d.ts']);
  for (const name of reached) {
    const path = join(ROOT, 'build/types', name);
    for (const [, target] of readFileSync(path, 'utf8').matchAll(/['"](\.[^'"]*)\.js['"]/g))
      reached.add(join(dirname(name), `${target}.d.ts`));
    cpSync(path, join(ROOT, 'dist/types', name));
  }
  writeFileSync(join(ROOT, 'dist/types/package.json'), '{ "type": "commonjs" }\n');
  for (const name of ['index.d.ts', 'index.d.cts'])
    writeFileSync(join(ROOT, 'dist', name), "export * from './types/index.js';\n");
}
