// The pool's entry point.

import { workerData } from 'node:worker_threads';
import { builtin } from '../../core/require.js';
import { keepSpare } from '../../kernel/spare-buffers.js';
import { useKernelModule, type KernelModule } from '../../wasm/load.js';
import type { Letter } from './thread.js';
import { TaskRunner } from './task-runner.js';
import type { Belongings, Parcel, StageSpec, WorkerResult } from './task.js';
import { withoutCopies } from './transfer.js';

/** Enough for a few runs that share the pool. */
const STAGES_KEPT = 4;

useKernelModule(workerData as KernelModule);

const runners = new Map<number, TaskRunner>();
let previous: Promise<unknown> = Promise.resolve();

function unwrap(parcel: Parcel): TaskRunner {
  const { deserialize } = builtin('node:v8');
  const stage = deserialize(new Uint8Array(parcel.stage)) as StageSpec;
  if (stage.compiled) stage.compiled.module = parcel.module!;
  return new TaskRunner(
    stage,
    deserialize(new Uint8Array(parcel.belongings)) as Belongings,
    parcel.stop,
  );
}

function runnerFor(parcel: Parcel): TaskRunner {
  const runner = runners.get(parcel.key) ?? unwrap(parcel);
  runners.delete(parcel.key);
  runners.set(parcel.key, runner);
  if (runners.size > STAGES_KEPT) runners.delete(runners.keys().next().value!);
  return runner;
}

/** A worker that is told to close serves one stage. */
async function close(): Promise<WorkerResult | undefined> {
  const result = await runners.values().next().value?.close();
  // The thread is about to be ended, which would lose what its DoFns have printed.
  for (const stream of [process.stdout, process.stderr])
    if (stream.writableLength > 0) await new Promise((flushed) => stream.write('', flushed));
  return result;
}

async function handle(message: Letter): Promise<WorkerResult | undefined> {
  if (!message) return undefined;
  if ('open' in message) return runnerFor(message.open).open();
  if ('close' in message) return close();
  if (message.spare) keepSpare(message.spare);
  const runner = runnerFor(message.parcel);
  return withoutCopies(runner.pack(await runner.run(message.run)));
}

/** A worker is sent its next task early; it must not start before the current one ends. */
export default function enqueue(message: Letter): Promise<WorkerResult | undefined> {
  const result = previous.then(() => handle(message));
  previous = result.catch(() => undefined);
  return result;
}
