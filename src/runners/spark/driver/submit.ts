// How spark-submit is called.

import { accessSync, constants } from 'node:fs';
import { connect } from 'node:net';
import { delimiter, join } from 'node:path';
import { BeamfuseError, messageOf } from '../../../core/errors.js';
import type { Settings } from '../../../core/options.js';
import { printable } from '../../../core/text.js';

/** What Spark itself hides in its logs. */
const SECRET = /secret|password|token|access[.]?key|credential/i;
const CONNECT_MS = 5000;

export interface Submission {
  command: string;
  args: string[];
  /** The settings that must stay off the command line. */
  secrets: [name: string, value: string][];
  master: string | undefined;
  logPath: string | undefined;
}

function canRun(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

function findSubmit(): string {
  if (process.platform === 'win32')
    throw new BeamfuseError(
      'ENGINE_FAILED',
      'The Spark runner needs Linux or macOS. On Windows, use WSL.',
    );
  const { SPARK_HOME: home, PATH = '' } = process.env;
  const folders = home ? [join(home, 'bin')] : PATH.split(delimiter).filter(Boolean);
  const found = folders.map((folder) => join(folder, 'spark-submit')).find(canRun);
  if (found) return found;
  const problem = home
    ? `SPARK_HOME is ${printable(home)}, which has no bin/spark-submit`
    : 'spark-submit is not on the PATH, and SPARK_HOME is not set';
  throw new BeamfuseError(
    'ENGINE_FAILED',
    `The Spark runner needs Spark, but ${problem}.\nInstall Spark with PySpark and point SPARK_HOME at it, or use the default runner.`,
  );
}

function pairsOf(conf: Settings['sparkConf'] = {}): [string, string][] {
  if (!Array.isArray(conf))
    return Object.entries(conf).map(([name, value]) => [name, String(value)]);
  // A flag's value has been split at each comma, those within a setting too.
  const settings = conf
    .join(',')
    .split(/,(?=spark\.[^,=]+=)/)
    .filter(Boolean);
  return settings.map((setting) => setting.split(/=(.*)/s, 2) as [string, string]);
}

export function submissionOf({ sparkMaster, sparkConf }: Settings): Submission {
  const conf = new Map(pairsOf(sparkConf));
  const master = sparkMaster ?? conf.get('spark.master');
  const isSecret = (pair: string[]): boolean => pair.some((text) => SECRET.test(text));
  const plain = [...conf]
    .filter((pair) => !isSecret(pair))
    .flatMap((pair) => ['--conf', pair.join('=')]);
  return {
    command: findSubmit(),
    // The driver must be where this process is.
    args: [...(master ? ['--master', master] : []), '--deploy-mode', 'client', ...plain],
    secrets: [...conf].filter(isSecret),
    master,
    logPath: conf.get('spark.beamfuse.log'),
  };
}

function reach(address: string): Promise<void> {
  const { hostname, port } = new URL(`spark://${address}`);
  return new Promise((resolve, reject) => {
    const socket = connect({
      host: hostname.replace(/^\[|\]$/g, ''),
      port: Number(port),
      timeout: CONNECT_MS,
    });
    socket.on('connect', () => (socket.destroy(), resolve()));
    socket.on('timeout', () => socket.destroy(new Error('it does not answer')));
    socket.on('error', reject);
  });
}

/** Spark itself would try a standalone master for a minute. */
export async function checkMaster(master: string | undefined): Promise<void> {
  if (!master?.startsWith('spark://')) return;
  try {
    await Promise.any(
      master
        .slice('spark://'.length)
        .split(',')
        .map(async (address) => reach(address)),
    );
  } catch (error) {
    const cause = (error as AggregateError).errors[0] as NodeJS.ErrnoException;
    throw new BeamfuseError(
      'ENGINE_FAILED',
      `The Spark master at ${printable(master)} cannot be reached (${messageOf(cause) || cause.code}).\nCheck that it is running, and that sparkMaster has its host and port.`,
      { cause },
    );
  }
}
