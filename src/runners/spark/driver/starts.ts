// Finds the exact starts of tasks, and their lines, by a job that only scans.

import { toError } from '../../task/failure.js';
import type { RangePart, Task } from '../task.js';
import { Attempts, sequelOf } from './attempts.js';
import type { Cluster, Job } from './cluster.js';

/** Sets them on the tasks' parts: on all, or on those that lead up to one. */
export async function findStarts(
  cluster: Cluster,
  job: Job,
  tasks: readonly Task[],
  scan: NonNullable<Task['scan']>,
  upTo?: number,
): Promise<void> {
  let first = upTo ?? 0;
  while (upTo !== undefined && sequelOf(tasks[first])) if (tasks[--first]!.parts.length > 1) break;
  const scans = new Map<number, Task>();
  for (let number = first; number < (upTo ?? tasks.length); number++)
    if (sequelOf(tasks[number + 1]))
      scans.set(number, { parts: tasks[number]!.parts.slice(-1), scan });

  const attempts = new Attempts(cluster, { ...job, title: `${job.title}: find records` }, scans);
  await attempts.run([...scans.keys()]);
  for (const [number, { parts }] of scans) {
    const { failure, end, lines } = attempts.outcomes.get(number)!.report;
    if (failure) throw toError(failure);
    const line = scan === 'lines' ? (parts[0] as RangePart).line! + lines! : undefined;
    Object.assign(sequelOf(tasks[number + 1])!, { start: end, isGuess: false, line });
  }
}
