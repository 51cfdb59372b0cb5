// Runs a job's tasks until each has started exactly where the one before it ended. A task that
// guessed wrong has read nonsense, so all that it made is left aside, its errors too.

import type { RangePart, Report, Task } from '../task.js';
import type { Cluster, Job, Outcome } from './cluster.js';

/** The part that goes on from the task before, if there is one. */
export function sequelOf(task: Task | undefined): RangePart | undefined {
  const part = task?.parts[0];
  return part?.kind === 'range' && part.follows ? part : undefined;
}

export function hasFailed({ failure, fault }: Report): boolean {
  return failure !== undefined || fault !== undefined;
}

/** Hears of each attempt as it ends, right or wrong. */
export type Watcher = (task: number, report: Report) => void;

export class Attempts {
  readonly outcomes = new Map<number, Outcome>();
  /** The last task that matters, if the job was given up there. */
  last: number | undefined;
  readonly #cluster: Cluster;
  readonly #job: Job;
  readonly #tasks: ReadonlyMap<number, Task>;
  readonly #watcher: Watcher | undefined;

  /** `tasks` are in order. */
  constructor(cluster: Cluster, job: Job, tasks: ReadonlyMap<number, Task>, watcher?: Watcher) {
    this.#cluster = cluster;
    this.#job = job;
    this.#tasks = tasks;
    this.#watcher = watcher;
  }

  /** Runs these tasks, and then any that turn out to have started in the wrong place. */
  async run(numbers: readonly number[]): Promise<void> {
    for (let due = numbers; due.length > 0; due = this.#correct()) {
      for (const number of due) this.outcomes.delete(number);
      const reports = new Map([...this.outcomes].map(([number, { report }]) => [number, report]));
      const outcomes = await this.#cluster.run(
        this.#job,
        new Map(due.map((number) => [number, this.#tasks.get(number)!])),
        (number, report) => {
          this.#watcher?.(number, report);
          return (this.last ??= this.#findLast(reports.set(number, report))) !== undefined;
        },
      );
      for (const [number, outcome] of outcomes) this.outcomes.set(number, outcome);
      if (this.last !== undefined) return;
    }
  }

  #isAstray(number: number, report: Report, before: Report | undefined): boolean {
    const isSettled = before?.end !== undefined && !hasFailed(before) && !before.isSatisfied;
    return (
      isSettled &&
      sequelOf(this.#tasks.get(number)) !== undefined &&
      (report.start ?? before.end) !== before.end
    );
  }

  /** So that a long job need not run to its end first. */
  #findLast(reports: ReadonlyMap<number, Report>): number | undefined {
    for (const number of this.#tasks.keys()) {
      const report = reports.get(number);
      if (!report || this.#isAstray(number, report, reports.get(number - 1))) return undefined;
      // An earlier task may yet have to run again, for its columns.
      if (report.names.size > 0) return undefined;
      if (report.isSatisfied || hasFailed(report)) return number;
    }
    return undefined;
  }

  /** The first of them is sure to be right next time, and the others are likely to. */
  #correct(): number[] {
    const astray: number[] = [];
    for (const [number, task] of this.#tasks) {
      const [{ report }, before] = [
        this.outcomes.get(number)!,
        this.outcomes.get(number - 1)?.report,
      ];
      if (this.#isAstray(number, report, before)) {
        Object.assign(sequelOf(task)!, { start: before!.end, isGuess: false });
        astray.push(number);
      } else if (astray.length === 0 && hasFailed(report)) break;
    }
    return astray;
  }
}
