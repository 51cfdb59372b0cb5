// The memory that a task may use before YARN or Kubernetes kills its executor. Node runs outside
// the JVM's heap, so it counts against the executor's overhead.

import { MIB, toBytes } from '../../core/memory.js';

/** The environment variable that brings a task its budget, in bytes. */
export const TASK_BUDGET = 'BEAMFUSE_TASK_BUDGET';

/** Left for the JVM's classes, compiled code, stacks and network buffers. */
const JVM_BYTES = 128 * MIB;
/** What a task takes beside its budget: Node itself, and the Python worker that started it. */
const TASK_BYTES = (80 + 40) * MIB;
/** With less, a task spills far more and is hardly smaller. */
const LEAST_BUDGET = 32 * MIB;

type SparkConf = Readonly<Record<string, string | undefined>>;

/** For these settings, Spark takes a bare number as mebibytes. */
function sizeOf(setting: string): number {
  return toBytes(/\d\s*$/.test(setting) ? `${setting}m` : setting);
}

function overheadOf(conf: SparkConf, isKubernetes: boolean): number {
  const given = conf['spark.executor.memoryOverhead'] ?? conf['spark.yarn.executor.memoryOverhead'];
  if (given !== undefined) return sizeOf(given);
  // Kubernetes' default of 0.4 for Python jobs is set only in cluster mode, and this is client mode.
  const factor =
    conf['spark.executor.memoryOverheadFactor'] ??
    (isKubernetes ? conf['spark.kubernetes.memoryOverheadFactor'] : undefined);
  return Math.max(
    sizeOf(conf['spark.executor.memory'] ?? '1g') * Number(factor ?? 0.1),
    sizeOf(conf['spark.executor.minMemoryOverhead'] ?? '384m'),
  );
}

/** A task's default `memoryLimit`, in bytes. Undefined for a master that enforces no limit. */
export function taskBudget(master: string, conf: SparkConf): number | undefined {
  const isKubernetes = master.startsWith('k8s:');
  if (!isKubernetes && master !== 'yarn') return undefined;
  const cores = Number(conf['spark.executor.cores'] ?? 1);
  const tasks = Math.max(1, Math.floor(cores / Number(conf['spark.task.cpus'] ?? 1)));
  const budget = Math.floor((overheadOf(conf, isKubernetes) - JVM_BYTES) / tasks - TASK_BYTES);
  // A setting that could not be read gives NaN, and so the least.
  return budget > LEAST_BUDGET ? budget : LEAST_BUDGET;
}
