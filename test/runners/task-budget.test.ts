import { expect, test } from 'vitest';
import { MIB } from '../../src/core/memory.js';
import { taskBudget } from '../../src/runners/spark/task-budget.js';

const K8S = 'k8s://https://cluster.example:6443';

test.each(['local', 'local[4,3]', 'spark://master:7077'])('%s sets a task no budget', (master) => {
  expect(taskBudget(master, { 'spark.executor.memoryOverhead': '1g' })).toBeUndefined();
});

test.each<[string, Record<string, string>, number]>([
  ['yarn', {}, 136],
  [K8S, {}, 136],
  ['yarn', { 'executor.memory': '10g' }, 776],
  [K8S, { 'executor.memory': '10240' }, 776],
  ['yarn', { 'executor.memory': '10g', 'executor.cores': '4' }, 104],
  ['yarn', { 'executor.memory': '10g', 'executor.cores': '5', 'task.cpus': '2' }, 328],
  ['yarn', { 'executor.memory': '40g', 'executor.memoryOverhead': '512' }, 264],
  ['yarn', { 'yarn.executor.memoryOverhead': '2GB' }, 1800],
  ['yarn', { 'executor.minMemoryOverhead': '1g' }, 776],
  ['yarn', { 'executor.memory': '4g', 'executor.memoryOverheadFactor': '0.25' }, 776],
  [K8S, { 'executor.memory': '5g', 'kubernetes.memoryOverheadFactor': '0.4' }, 1800],
  ['yarn', { 'executor.memory': '5g', 'kubernetes.memoryOverheadFactor': '0.4' }, 264],
  [K8S, { 'executor.memoryOverheadFactor': '1', 'kubernetes.memoryOverheadFactor': '2' }, 776],
  ['yarn', { 'executor.pyspark.memory': '8g' }, 136],
  ['yarn', { 'executor.cores': '8' }, 32],
  ['yarn', { 'executor.memoryOverhead': 'plenty' }, 32],
])('on %s with %j, a task has %i MB', (master, settings, megabytes) => {
  const conf = Object.entries(settings).map(([name, value]) => [`spark.${name}`, value]);
  expect(taskBudget(master, Object.fromEntries(conf))).toBe(megabytes * MIB);
});
