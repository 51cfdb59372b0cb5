// Runs a task's body in an executor, and sends what it puts out through the pipes as it comes.

import { register } from 'node:module';
import { serialize } from 'node:v8';
import { crc32 } from 'node:zlib';
import type { Batch } from '../../../batch/batch.js';
import { BatchReader } from '../../../batch/reader.js';
import { batchOf } from '../../../batch/writer.js';
import { adviceOnWrites } from '../../../closure/portable.js';
import { BeamfuseError } from '../../../core/errors.js';
import { KIB, MIB } from '../../../core/memory.js';
import { Samples } from '../../../exchange/ranges.js';
import { routeOf, type Exchanged, type Piece } from '../../../exchange/route.js';
import { Spill } from '../../../spill/store.js';
import { toModule } from '../../../wasm/load.js';
import { TaskBody } from '../../task/body.js';
import { hasEffects, type StepSpec } from '../../task/spec.js';
import { Sent, cannotTravel, toFrame, toPiece } from '../frames.js';
import { TO_DRIVER, type RemoteStage, type Report, type Task } from '../task.js';
import { Pipes } from './pipes.js';

const MOST_TABLE_BYTES = 256 * MIB;
/** What is gathered before it is sent. */
const FRAME_BYTES = MIB;

export interface Setting {
  stage: RemoteStage;
  task: Task;
  /** It mirrors the driver's file system, as far as that came with the job. */
  folder: string;
  pipes: Pipes;
  spill: Spill;
  report: Report;
}

export class ExecutorHost {
  body!: TaskBody;
  readonly #setting: Setting;
  readonly #sent = new Map<number, Sent>();
  /** By the id of each sort that it feeds. */
  readonly #samples = new Map<number, Samples>();

  private constructor(setting: Setting) {
    this.#setting = setting;
  }

  static async open(setting: Setting): Promise<ExecutorHost> {
    const { stage, spill, folder } = setting;
    const { spec, compiled, settings } = stage;
    const host = new ExecutorHost(setting);
    // They find the copies of modules, and stand in for the driver's TypeScript loader.
    if (hasEffects(spec)) register('#cli-hooks', import.meta.url, { data: folder });
    const tables = spec.steps.filter(({ operation }) => operation?.kind === 'combine').length;
    host.body = await TaskBody.open(
      { ...spec, compiled: compiled && { ...compiled, module: toModule(compiled.bytes) } },
      stage,
      {
        spill,
        retries: settings.retries,
        memoryLimit: settings.memoryLimit,
        tableBytes: Math.max(
          Math.min(spill.budget.limit / 4 / (tables || 1), MOST_TABLE_BYTES),
          64 * KIB,
        ),
        keepsNothing: false,
        mayRunAgain: true,
        numbersRows: true,
        isLenient: true,
        refuse(what) {
          throw cannotTravel(what);
        },
        overflow: () => host.#send(),
      },
    );
    host.body.allowance = FRAME_BYTES;
    return host;
  }

  /** Takes what `feed` gives through the steps, as one bundle. */
  async run(feed: () => Promise<void>): Promise<void> {
    const { body } = this;
    const { stage, task, report } = this.#setting;
    try {
      report.isSatisfied = await body.run(feed, task.names);
      const changed = body.copies.changed();
      if (changed !== undefined) throw changedOnCluster(...stage.captured.get(changed)!);
    } catch (error) {
      // The first failure is the one to report.
      await body.teardown().catch(() => undefined);
      // With the earlier tasks', its elements so far may fill a `take`.
      this.#end(true);
      throw error;
    }
    await body.teardown();
    this.#end(false);
  }

  /** The task's share of its root's exchange, in input order. */
  async readExchange(): Promise<void> {
    const { pipes, task } = this.#setting;
    function* pieces(): Generator<Piece> {
      for (let frame = pipes.read(); frame; frame = pipes.read()) yield toPiece(frame);
    }
    await this.body.read({ start: 0, limit: 0, bytes: 0, pieces: pieces(), bounds: task.bounds });
  }

  #end(hasFailed: boolean): void {
    const { report } = this.#setting;
    const { codec } = this.body.copies;
    this.body.flush(hasFailed);
    this.#send();
    Object.assign(report, this.body.takeCounts());
    for (const [step, { bytes, digest }] of this.#sent) {
      const samples = this.#samples.get(step);
      report.sent.set(step, { bytes, digest, samples: samples && batchOf(samples.all, codec) });
    }
  }

  #send(): void {
    const { pipes, report } = this.#setting;
    const { batches, ...delivered } = this.body.take();
    for (const [step, batch] of batches) this.#sendBatch(step, batch);
    for (const { step, lines, elements } of delivered.deliveries) {
      if (lines?.names) report.names.set(step, lines.names);
      for (const id of elements?.references ?? []) report.used.add(id);
    }
    if (!delivered.deliveries.some(({ lines, elements }) => lines ?? elements)) return;
    const bytes = serialize(delivered);
    report.frames.push([bytes.length, crc32(bytes)]);
    pipes.write(TO_DRIVER, new Uint8Array(), bytes);
  }

  #sendBatch(step: number, batch: Batch): void {
    const { pipes, report, stage } = this.#setting;
    if (!this.#sent.has(step)) this.#sent.set(step, new Sent());
    this.#sent.get(step)!.add(batch);
    for (const id of batch.references) report.used.add(id);
    const barrier = stage.spec.steps.find(({ id }) => id === step) as
      (StepSpec & Exchanged) | undefined;
    if (barrier && routeOf(barrier) === 'range') {
      if (!this.#samples.has(step)) this.#samples.set(step, new Samples(barrier));
      this.#samples.get(step)!.draw(BatchReader.of(batch, this.body.copies.codec), Infinity);
    }
    const { index, body } = toFrame(batch);
    pipes.write(step, index, body);
  }
}

function changedOnCluster(step: string, name: string): BeamfuseError {
  return new BeamfuseError(
    'INVALID_PIPELINE',
    `Step "${step}", or one after it, changed ${name}, of which each task on a cluster has its own copy; ${adviceOnWrites(name)}.`,
  );
}
