// The pool's entry point.

import { workerData } from 'node:worker_threads';
import { CannotCross, pack } from '../../closure/pack.js';
import { useKernelModule, type KernelModule } from '../../wasm/load.js';
import { TaskRunner } from './task-runner.js';
import { mapValues, type Task, type WorkerResult } from './task.js';

/** Enough for a few runs that share the pool. */
const STAGES_KEPT = 4;

useKernelModule(workerData as KernelModule);

const runners = new Map<number, TaskRunner>();
let previous: Promise<unknown> = Promise.resolve();

async function run({ stage, partition }: Task): Promise<WorkerResult> {
  const runner = runners.get(stage.key) ?? new TaskRunner(stage);
  runners.delete(stage.key);
  runners.set(stage.key, runner);
  if (runners.size > STAGES_KEPT) runners.delete(runners.keys().next().value!);

  const result = await runner.run(partition);
  if ('dropped' in result) return result;
  try {
    return mapValues(result, pack);
  } catch (error) {
    if (!(error instanceof CannotCross)) throw error;
    return {
      dropped: true,
      lasting: `this stage makes ${error.message}, which cannot be copied between threads`,
    };
  }
}

/** A worker is sent its next task early; it must not start before the current one ends. */
export default function enqueue(task: Task | null): Promise<WorkerResult | null> {
  const result = previous.then(() => task && run(task));
  previous = result.catch(() => undefined);
  return result;
}
