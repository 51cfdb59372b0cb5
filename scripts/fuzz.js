// npm run fuzz -- [--seed N] [--scale N] [FILTER]...
//
// The property tests, with more cases and a fresh seed.

import { randomInt } from 'node:crypto';
import { parseArgs } from 'node:util';
import { run } from './shell.js';

const { values, positionals } = parseArgs({
  options: {
    seed: { type: 'string', default: String(randomInt(2 ** 31)) },
    scale: { type: 'string', default: '10' },
  },
  allowPositionals: true,
});

if (!/^\d+$/.test(values.seed)) throw new Error('--seed takes a whole number.');
if (!/^[1-9]\d*$/.test(values.scale)) throw new Error('--scale takes a whole number from 1.');
if (!positionals.every((filter) => /^[\w./-]+$/.test(filter)))
  throw new Error('A filter is part of the path of a test file, such as "backends".');

process.env.BEAMFUSE_SEED = values.seed;
process.env.BEAMFUSE_SCALE = values.scale;
console.error(`To repeat this run, add: -- --seed ${values.seed} --scale ${values.scale}`);
run(`vitest run --testTimeout 0 ${positionals.join(' ') || '.property.'}`);
