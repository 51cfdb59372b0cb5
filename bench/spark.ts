// npm run bench:spark -- [--rows N] [--rounds N]
// beamfuse and Spark's DataFrames take turns on one small cluster. Each round is a new application.

import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { PEER_TOLERANCE, checkAgreement } from './agreement.js';
import type { ClusterReport } from './jobs/cluster.js';
import { markdown, node } from './measure.js';

interface Scripts {
  useSpark(): string | undefined;
  startCluster(): Promise<{ master: string; env: Record<string, string>; stop(): void }>;
}

const pathOf = (name: string): string => fileURLToPath(new URL(name, import.meta.url));
const script = async (name: string): Promise<Scripts> =>
  (await import(new URL(`../../scripts/${name}`, import.meta.url).href)) as Scripts;

const { values } = parseArgs({
  options: {
    rows: { type: 'string', default: '10000000' },
    rounds: { type: 'string', default: '3' },
  },
});
const problem = (await script('spark-install.js')).useSpark();
if (problem) throw new Error(`The benchmark cannot run: ${problem}.`);

const inputs = [values.rows, '1000'].map((rows) =>
  node('../../build/datasets/generate.js', ['trips', rows]).trim(),
);
node('jobs/read-only.js', [inputs[0]!]);
process.on('SIGINT', () => process.exit(1));
const cluster = await (await script('spark-cluster.js')).startCluster();
const scratch = mkdtempSync(join(tmpdir(), 'beamfuse-bench-'));

const job = [pathOf('jobs/cluster.js'), ...inputs];
const CONTENDERS: Record<string, [command: string, ...args: string[]]> = {
  'beamfuse on Spark': [
    process.execPath,
    ...job,
    '--runner=spark',
    `--sparkMaster=${cluster.master}`,
  ],
  'Spark DataFrames': [
    'spark-submit',
    '--master',
    cluster.master,
    pathOf('../jobs/dataframe.py'),
    ...inputs,
  ],
  'beamfuse without Spark': [process.execPath, ...job],
};

const reports = new Map(Object.keys(CONTENDERS).map((name) => [name, [] as ClusterReport[]]));
try {
  for (let round = 0; round < Number(values.rounds); round++) {
    for (const [name, [command, ...args]] of Object.entries(CONTENDERS)) {
      const env = {
        ...process.env,
        ...cluster.env,
        BENCH_OUTPUT: join(scratch, 'output'),
        BENCH_STARTED: String(Date.now()),
      };
      const printed = execFileSync(command, args, {
        encoding: 'utf8',
        env,
        stdio: 'pipe',
        maxBuffer: Infinity,
      });
      const report = JSON.parse(printed.trim().split('\n').at(-1)!) as ClusterReport;
      reports.get(name)!.push(report);
      checkAgreement(
        name,
        report.answer,
        [...reports.values()][0]![0]!.answer,
        command === process.execPath ? 0 : PEER_TOLERANCE,
      );
      rmSync(env.BENCH_OUTPUT, { recursive: true, force: true });
    }
  }
} finally {
  cluster.stop();
  rmSync(scratch, { recursive: true, force: true });
}

const COLUMNS = {
  first: 'Start to first answer',
  again: 'Again',
  tiny: 'On 1,000 trips',
  write: 'Filter and write',
} as const;

function cell(times: number[]): string {
  const [least, middle, most] = [0, times.length >> 1, -1].map((at) =>
    times
      .sort((a, b) => a - b)
      .at(at)!
      .toFixed(2),
  );
  return `${middle} (${least}–${most})`;
}

console.log(
  `Node ${process.versions.node}; ${availableParallelism()} CPUs, ${cpus()[0]?.model}; the answers agree.\n`,
);
console.log(
  markdown(
    ['Seconds', ...Object.values(COLUMNS)],
    [...reports].map(([name, own]) => [
      name,
      ...Object.keys(COLUMNS).map((key) =>
        cell(own.map(({ seconds }) => seconds[key as keyof typeof COLUMNS])),
      ),
    ]),
  ),
);
