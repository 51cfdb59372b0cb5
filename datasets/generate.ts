// npm run generate -- KIND COUNT [--seed N] [--output FILE]

import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { DEFAULT_SEED, GENERATORS, generated, writeLines, type Kind } from './files.js';

const { positionals, values } = parseArgs({
  allowPositionals: true,
  options: { seed: { type: 'string', default: String(DEFAULT_SEED) }, output: { type: 'string' } },
});
const [name, count = ''] = positionals;
const kinds = Object.keys(GENERATORS) as Kind[];
const kind = kinds.find((known) => known === name);

if (!kind || !/^\d+$/.test(count) || !/^\d+$/.test(values.seed)) {
  console.error(`Usage: npm run generate -- ${kinds.join('|')} COUNT [--seed N] [--output FILE]`);
  process.exitCode = 2;
} else if (values.output === undefined) {
  console.log(generated(kind, Number(count), Number(values.seed)));
} else {
  // npm runs scripts in the project's folder, and notes where it was called.
  const path = resolve(process.env.INIT_CWD ?? '.', values.output);
  writeLines(path, GENERATORS[kind](Number(count), Number(values.seed)));
  console.log(path);
}
