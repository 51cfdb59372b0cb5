// Finds Spark for the tests and the benchmark, and installs it from conda-forge if there is none.

import { spawnSync } from 'node:child_process';
import { existsSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';

const CACHE = process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache');
const PREFIX = join(CACHE, 'beamfuse-development', 'spark');
/** Written last, so that a broken install is tried again. */
const STAMP = join(PREFIX, 'installed');

/**
 * @param {string} name
 * @returns {string | undefined}
 */
function onPath(name) {
  return (process.env.PATH ?? '')
    .split(delimiter)
    .map((folder) => join(folder, name))
    .find(existsSync);
}

/** @returns {string | undefined} Why it could not be installed. */
function install() {
  const installer = ['micromamba', 'mamba', 'conda'].map(onPath).find(Boolean);
  if (!installer) return 'there is no Spark, and no micromamba, mamba or conda to install it with';
  console.error(`Installing pyspark from conda-forge in ${PREFIX} (about 1 GB).`);
  const hasJava = spawnSync('java', ['-version']).status === 0;
  const packages = ['pyspark=4', 'python=3.11', ...(hasJava ? [] : ['openjdk=17'])];
  const args = [
    'create',
    '-y',
    '-q',
    '-p',
    PREFIX,
    '--override-channels',
    '-c',
    'conda-forge',
    ...packages,
  ];
  if (spawnSync(installer, args, { stdio: [0, 2, 2] }).status !== 0)
    return 'there is no Spark, and pyspark could not be installed';
  writeFileSync(STAMP, '');
  return undefined;
}

/**
 * Puts Spark's commands on this process's PATH.
 * @returns {string | undefined} Why there is no Spark.
 */
export function useSpark() {
  if (process.platform === 'win32') return 'the Spark runner does not run on Windows';
  const { SPARK_HOME: home } = process.env;
  const submit = home ? join(home, 'bin', 'spark-submit') : onPath('spark-submit');
  const problem = submit || existsSync(STAMP) ? undefined : install();
  if (!problem)
    process.env.PATH = [submit ? dirname(submit) : join(PREFIX, 'bin'), process.env.PATH].join(
      delimiter,
    );
  return problem;
}
