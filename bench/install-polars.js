// Polars' binary packages ask for Node 22, so on Node 20 npm leaves them out, although they work.
// Installing one by name gets round that.

import { existsSync, readFileSync } from 'node:fs';
import { run } from '../scripts/shell.js';

const manifest = readFileSync('node_modules/nodejs-polars/package.json', 'utf8');
/** @type {Record<string, string>} */
const binaries = JSON.parse(manifest).optionalDependencies;
const isMusl =
  process.platform === 'linux' && !process.report.getReport().header.glibcVersionRuntime;
const name = Object.keys(binaries).find(
  (binary) =>
    binary.includes(`-${process.platform}-${process.arch}`) && binary.endsWith('-musl') === isMusl,
);
if (name && !existsSync(`node_modules/${name}`)) {
  run(
    `npm install --no-save --no-audit --no-fund --ignore-scripts ${name}@${binaries[name]}`,
    'bench',
  );
}
