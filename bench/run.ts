// npm run bench -- [--suite NAME]... [--rows N] [--rounds N] [--without NAME]... [--check]

import { statSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { node, runRound, toTable, type Sample } from './measure.js';
import { SUITES } from './suites.js';

const { values } = parseArgs({
  options: {
    suite: { type: 'string', multiple: true },
    rows: { type: 'string', default: '10000000' },
    rounds: { type: 'string', default: '5' },
    without: { type: 'string', multiple: true, default: [] },
    check: { type: 'boolean', default: false },
  },
});

for (const name of ['rows', 'rounds'] as const)
  if (!/^[1-9]\d*$/.test(values[name])) throw new Error(`--${name} takes a whole number from 1.`);
const suites =
  values.suite ?? Object.keys(SUITES).filter((name) => values.check || !SUITES[name]!.onRequest);
if (!suites.every((suite) => Object.hasOwn(SUITES, suite)))
  throw new Error(`--suite takes one of ${Object.keys(SUITES).join(', ')}.`);
if (!values.check)
  console.log(`Node ${process.versions.node}; ${availableParallelism()} CPUs, ${cpus()[0]?.model}`);

for (const suite of suites) {
  const rows = Math.ceil(Number(values.rows) * SUITES[suite]!.scale);
  const contenders = SUITES[suite]!.contenders.filter(
    ({ name }, index) => index === 0 || !values.without.includes(name),
  );
  const inputs = contenders.map(({ scale = 1 }) =>
    node('../../build/datasets/generate.js', ['trips', String(rows * scale)]).trim(),
  );
  if (values.check) await runRound(contenders, inputs);
  else {
    // Every contender then finds the file in the page cache.
    for (const input of new Set(inputs)) node('jobs/read-only.js', [input]);
    const rounds: Sample[][] = [];
    while (rounds.length < Number(values.rounds)) {
      console.error(`${suite}: round ${rounds.length + 1} of ${values.rounds}`);
      rounds.push(await runRound(contenders, inputs));
    }
    const size = `${rows.toLocaleString('en-US')} trips, ${Math.round(statSync(inputs[0]!).size / 1e6)} MB`;
    console.log(`\n${suite}: ${size}\n\n${toTable(contenders, rounds)}\n`);
  }
  const answering = contenders.filter(({ tolerance }) => tolerance !== undefined);
  if (answering.length > 0)
    console.log(`${suite}: the answers agree (${answering.map(({ name }) => name).join('; ')}).`);
}
