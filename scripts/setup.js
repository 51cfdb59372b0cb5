// Installs and builds whatever is missing or out of date. With --bench, the benchmark too.

import { isStale, run } from './shell.js';

const FLAGS = '--include=dev --include=optional --ignore-scripts --no-audit --no-fund';

if (isStale('node_modules/.package-lock.json', ['package-lock.json'])) run(`npm ci ${FLAGS}`);
run('node scripts/build.js --if-stale');

if (process.argv.includes('--bench')) {
  // The peers are pinned in its package.json. A lock file would need Polars for every platform.
  if (isStale('bench/node_modules/.package-lock.json', ['bench/package.json']))
    run(`npm install ${FLAGS}`, 'bench');
  run('node install-polars.js', 'bench');
  run('npx tsc -p bench');
}
