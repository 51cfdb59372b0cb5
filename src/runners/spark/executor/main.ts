// The entry point of a task's process. Its arguments are the folder that came with the job, and two
// descriptors of its own, since a DoFn may print.

import { deserialize, serialize } from 'node:v8';
import { REPORT, type RemoteStage, type Task } from '../task.js';
import { Pipes } from './pipes.js';
import { runTask } from './run.js';

async function main(folder: string, pipes: Pipes): Promise<void> {
  const stage = deserialize(pipes.read()!) as RemoteStage;
  const task = deserialize(pipes.read()!) as Task;
  const report = await runTask(stage, task, folder, pipes);
  const digests = Object.fromEntries([...report.sent].map(([step, { digest }]) => [step, digest]));
  // A report vouches for all before it, and without one Spark tries the task again.
  pipes.write(REPORT, Buffer.from(JSON.stringify(digests)), serialize(report));
  // A module may have left something open.
  process.exit(0);
}

const [folder, input, output] = process.argv.slice(2) as [string, string, string];
void main(folder, new Pipes(Number(input), Number(output)));
