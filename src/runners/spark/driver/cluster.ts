// What one run asks of Spark.

import { deserialize, serialize } from 'node:v8';
import { check, wholeNumber } from '../../../core/check.js';
import type { Step } from '../../../core/graph.js';
import { MIB } from '../../../core/memory.js';
import type { Settings } from '../../../core/options.js';
import type { Scope } from '../../../io/scope.js';
import type { Frame } from '../frames.js';
import { TASK_BUDGET, taskBudget } from '../task-budget.js';
import type { Report, Task } from '../task.js';
import { archiveOf } from './packing.js';
import { Session, type Answer, type Application, type Listener, type Request } from './session.js';
import { submissionOf } from './submit.js';

/** Frames for the driver come with the reports while they are this few, in one task and in all. */
const ROOM = { each: 8 * MIB, all: 64 * MIB };

/** Where Spark keeps the frames of a task's winning attempt. */
export interface Kept {
  dataset: number;
  partition: number;
}

export interface Outcome extends Kept {
  report: Report;
  /** Those for the driver, if they came along. */
  frames: Buffer[] | undefined;
}

export interface Job {
  title: string;
  /** A `RemoteStage`. */
  stage: Buffer;
  /** The URLs that its steps import. */
  modules: readonly string[];
  /** What its tasks read, if they have no parts. */
  shuffle: number | undefined;
}

export type Producer = { bytes: number } & ((Kept & { digest: string }) | { frame: Frame });

/** Dates and comparisons must mean there what they do here. */
function surroundings(): Record<string, string> {
  const { timeZone, locale } = new Intl.DateTimeFormat().resolvedOptions();
  const zone = process.env.TZ ?? timeZone;
  return { ...(zone && { TZ: zone }), LC_ALL: `${locale.replace('-', '_')}.UTF-8` };
}

export class Cluster {
  readonly #session: Session;
  readonly #scope: Scope;
  readonly #application: Application;
  readonly #requests: number[] = [];

  private constructor(session: Session, scope: Scope, application: Application) {
    this.#session = session;
    this.#scope = scope;
    this.#application = application;
  }

  /** It ends with the scope. */
  static async open(settings: Settings, scope: Scope): Promise<Cluster> {
    const session = Session.join(submissionOf(settings));
    let cluster: Cluster | undefined;
    scope.onEnd(() => {
      if (cluster)
        session.send({ do: 'release', ids: cluster.#requests })[1].catch(() => undefined);
      session.leave();
    });
    return (cluster = new Cluster(session, scope, await scope.wait(session.ready)));
  }

  /** If the user has said how many tasks read a shuffle. */
  get reducers(): number | undefined {
    const { reducers } = this.#application;
    if (reducers === null) return undefined;
    check('The setting spark.beamfuse.reducers', Number(reducers), wholeNumber(1));
    return Number(reducers);
  }

  async cores(): Promise<number> {
    return (await this.#ask<number>({ do: 'cores' })).result;
  }

  /**
   * Runs tasks, by their numbers. `hear` gets each report as soon as there is one, and may return
   * true to give the job up. Only the tasks that have been heard of then have outcomes.
   */
  async run(
    job: Job,
    tasks: ReadonlyMap<number, Task>,
    hear: (task: number, report: Report) => boolean,
  ): Promise<Map<number, Outcome>> {
    const { master, sizes, node: named } = this.#application;
    const { name, entry } = await this.#ship(job.modules);
    const numbers = [...tasks.keys()];
    const partitions = job.shuffle === undefined ? [...numbers.keys()] : numbers;
    const node = named ?? (/^local(?:\[|$)/.test(master) ? process.execPath : 'node');
    const env = { ...surroundings(), [TASK_BUDGET]: String(taskBudget(master, sizes) ?? '') };
    const heard = new Map<number, Outcome>();
    let giveUp: () => void;
    const givenUp = new Promise<undefined>((resolve) => (giveUp = () => resolve(undefined)));
    const [dataset, answer] = this.#send<(number | null)[]>(
      {
        do: 'run',
        title: job.title,
        job: { archive: name, entry, node, env },
        shuffle: job.shuffle,
        partitions,
        room: Math.floor(Math.min(ROOM.each, ROOM.all / tasks.size)),
      },
      [job.stage, ...[...tasks.values()].map((task) => serialize(task))],
      (partition, bytes) => {
        const [task, report] = [
          job.shuffle === undefined ? numbers[partition]! : partition,
          deserialize(bytes) as Report,
        ];
        heard.set(task, { dataset, partition, report, frames: undefined });
        if (hear(task, report)) giveUp();
      },
    );
    const answered = await this.#scope.wait(Promise.race([answer, givenUp]));
    if (!answered) {
      await this.#ask({ do: 'cancel', ids: [dataset] });
      return heard;
    }
    const { result: counts, blobs } = answered;
    let at = 0;
    return new Map(
      counts.map((count, i) => {
        const report = deserialize(blobs[at++]!) as Report;
        const frames = count === null ? undefined : blobs.slice(at, (at += count));
        return [numbers[i]!, { dataset, partition: partitions[i]!, report, frames }];
      }),
    );
  }

  /** `targets` has the reducer of each producer, or null where that goes by key. */
  async shuffle(
    { id, name }: Step,
    reducers: number,
    producers: readonly Producer[],
    targets: readonly (number | null)[],
  ): Promise<number> {
    const datasets: Record<number, Record<number, unknown>> = {};
    const uploads: unknown[] = [];
    const blobs: Buffer[] = [];
    for (const [order, producer] of producers.entries()) {
      if ('frame' in producer) {
        uploads.push([order, targets[order]]);
        blobs.push(producer.frame.index, producer.frame.body);
      } else
        (datasets[producer.dataset] ??= {})[producer.partition] = [
          order,
          targets[order],
          producer.digest,
        ];
    }
    const [shuffle, answer] = this.#send(
      { do: 'shuffle', step: id, name, reducers, datasets, uploads },
      blobs,
    );
    await this.#scope.wait(answer);
    return shuffle;
  }

  /** Gives, for each span, those of a partition's frames for the driver. */
  async fetch(
    dataset: number,
    spans: readonly [partition: number, from: number, to: number][],
  ): Promise<Buffer[][]> {
    const { result, blobs } = await this.#ask<number[]>({
      do: 'fetch',
      title: 'Fetch results',
      dataset,
      spans,
    });
    return result.map((count) => blobs.splice(0, count));
  }

  async #ship(modules: readonly string[]): Promise<{ name: string; entry: string }> {
    const archive = archiveOf(modules);
    const { shipped } = this.#session;
    if (!shipped.has(archive.name))
      shipped.set(archive.name, this.#session.send({ do: 'ship', ...archive })[1]);
    await this.#scope.wait(shipped.get(archive.name)!);
    return archive;
  }

  #send<Result>(
    request: Request,
    blobs?: readonly Uint8Array[],
    listener?: Listener,
  ): [number, Promise<Answer<Result>>] {
    this.#scope.pacer.throwIfCancelled();
    const sent = this.#session.send<Result>(request, blobs, listener);
    this.#requests.push(sent[0]);
    return sent;
  }

  #ask<Result>(request: Request): Promise<Answer<Result>> {
    return this.#scope.wait(this.#send<Result>(request)[1]);
  }
}
