// A standalone Spark cluster on loopback, for the tests and the benchmark.

import { spawn } from 'node:child_process';
import { mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';

const HOST = '127.0.0.1';
const START_MS = 120_000;

const SETTINGS = {
  'spark.driver.host': HOST,
  'spark.driver.bindAddress': HOST,
  'spark.ui.enabled': false,
  'spark.master.rest.enabled': false,
  // On one machine an executor could read a dead worker's files, which would hide their loss.
  'spark.shuffle.readHostLocalDisk': false,
};

/**
 * @typedef {object} Cluster
 * @property {string} master
 * @property {Record<string, string>} env What a driver's process needs.
 * @property {(worker: number) => void} kill Ends a worker and all that it started, with no warning.
 * @property {() => void} stop
 */

/**
 * @param {number} group
 * @returns {void}
 */
function killGroup(group) {
  try {
    process.kill(-group, 'SIGKILL');
  } catch {
    // It has ended already.
  }
}

/**
 * Starts a master and two workers of one core each. Spark's commands must be on the PATH.
 * @param {Record<string, string | number | boolean>} settings Further defaults for its applications.
 * @returns {Promise<Cluster>}
 */
export async function startCluster(settings = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'beamfuse-spark-'));
  const lines = Object.entries({ ...SETTINGS, ...settings }).map((pair) => `${pair.join(' ')}\n`);
  writeFileSync(join(folder, 'spark-defaults.conf'), lines.join(''));
  const env = {
    SPARK_CONF_DIR: folder,
    SPARK_LOCAL_IP: HOST,
    SPARK_LOCAL_DIRS: folder,
    TMPDIR: folder,
  };
  /** @type {number[]} */
  const groups = [];
  const stop = () => {
    for (const group of groups) killGroup(group);
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
    process.off('exit', stop);
  };
  process.on('exit', stop);

  /** @type {(name: string, args: string[], ready: RegExp) => Promise<string>} */
  const start = async (name, args, ready) => {
    const log = join(folder, `${groups.length}.log`);
    const output = openSync(log, 'w');
    const child = spawn(
      'spark-class',
      [
        `org.apache.spark.deploy.${name}`,
        '--host',
        HOST,
        '--port',
        '0',
        '--webui-port',
        '0',
        ...args,
      ],
      {
        env: {
          ...process.env,
          ...env,
          SPARK_DAEMON_JAVA_OPTS: '-XX:TieredStopAtLevel=1 -XX:+UseSerialGC',
        },
        stdio: ['ignore', output, output],
        detached: true,
      },
    );
    groups.push(Number(child.pid));
    child.unref();
    for (
      const deadline = Date.now() + START_MS;
      child.exitCode === null && Date.now() < deadline;
      await setTimeout(100)
    ) {
      const found = ready.exec(readFileSync(log, 'utf8'));
      if (found) return String(found[1]);
    }
    const printed = readFileSync(log, 'utf8');
    stop();
    throw new Error(`Spark's ${name} did not start:\n${printed}`);
  };

  const master = await start(
    'master.Master',
    [],
    /Starting Spark master at (spark:\S+)[^]*elected leader/,
  );
  await Promise.all(
    ['a', 'b'].map((name) =>
      start(
        'worker.Worker',
        ['--cores', '1', '--memory', '2g', '--work-dir', join(folder, name), master],
        /Successfully registered/,
      ),
    ),
  );
  return { master, env, kill: (worker) => killGroup(Number(groups[worker + 1])), stop };
}
