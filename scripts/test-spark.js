// Runs the Spark tests, and the shared pipeline tests on the Spark runner, against a cluster of its own.
// With --if-possible, a machine that cannot have Spark skips them. Other arguments go to Vitest.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { ROOT } from './shell.js';
import { startCluster } from './spark-cluster.js';
import { useSpark } from './spark-install.js';

/** Most jobs here are tiny, and end before the JVM's best compiler would pay. */
const QUICK_JVM = '-XX:TieredStopAtLevel=1 -XX:+UseSerialGC';

const args = process.argv.slice(2).filter((arg) => arg !== '--if-possible');
const problem = useSpark();
if (problem) {
  const maySkip = process.argv.includes('--if-possible');
  console.error(`The Spark tests ${maySkip ? 'are SKIPPED' : 'cannot run'}: ${problem}.`);
  process.exit(maySkip ? 0 : 1);
}

for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
const cluster = await startCluster({
  'spark.driver.extraJavaOptions': QUICK_JVM,
  'spark.executor.extraJavaOptions': QUICK_JVM,
  'spark.locality.wait': 0,
});
const vitest = spawn('npx', ['vitest', 'run', ...args], {
  cwd: ROOT,
  env: {
    ...process.env,
    ...cluster.env,
    BEAMFUSE_SPARK_MASTER: cluster.master,
    VITEST_MAX_WORKERS: '1',
  },
  stdio: 'inherit',
});
const [status] = await once(vitest, 'exit');
process.exit(status === 0 ? 0 : 1);
