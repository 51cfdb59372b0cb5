// The pool's entry point.

import { workerData } from 'node:worker_threads';
import { builtin } from '../../core/require.js';
import { useKernelModule, type KernelModule } from '../../wasm/load.js';
import type { StageSpec } from '../task/spec.js';
import type { Message, SerializedStage, TaskResult, TaskSettings } from './messages.js';
import { TaskRunner } from './task-runner.js';
import { withoutCopies } from './transfer.js';

/** Enough for a few runs that share the pool. */
const STAGES_KEPT = 4;

useKernelModule(workerData as KernelModule);

const runners = new Map<number, TaskRunner>();
let previous: Promise<unknown> = Promise.resolve();

function unwrap(serialized: SerializedStage): TaskRunner {
  const { deserialize } = builtin('node:v8');
  const stage = deserialize(new Uint8Array(serialized.stage)) as StageSpec;
  if (stage.compiled) stage.compiled.module = serialized.module!;
  if (stage.program) stage.program.sharedLists = serialized.sharedLists;
  stage.broadcasts = serialized.broadcasts;
  return new TaskRunner(
    stage,
    deserialize(new Uint8Array(serialized.settings)) as TaskSettings,
    serialized.stop,
  );
}

function runnerFor(serialized: SerializedStage): TaskRunner {
  const runner = runners.get(serialized.key) ?? unwrap(serialized);
  runners.delete(serialized.key);
  runners.set(serialized.key, runner);
  if (runners.size > STAGES_KEPT) runners.delete(runners.keys().next().value!);
  return runner;
}

/** A worker that is told to close serves one stage. */
async function close(): Promise<TaskResult | undefined> {
  const result = await runners.values().next().value?.close();
  // The thread is about to be ended, which would lose what its DoFns have printed.
  for (const stream of [process.stdout, process.stderr])
    if (stream.writableLength > 0) await new Promise((flushed) => stream.write('', flushed));
  return result;
}

async function handle(message: Message): Promise<TaskResult | undefined> {
  if (!message) return undefined;
  if ('open' in message) return runnerFor(message.open).open();
  if ('close' in message) return close();
  return withoutCopies(await runnerFor(message.stage).run(message.run));
}

/** A worker is sent its next task early; it must not start before the current one ends. */
export default function enqueue(message: Message): Promise<TaskResult | undefined> {
  const result = previous.then(() => handle(message));
  previous = result.catch(() => undefined);
  return result;
}
