// The driver's record of one shuffle: whose batches go into it, in input order.

import type { Batch } from '../../../batch/batch.js';
import { BatchReader } from '../../../batch/reader.js';
import type { Codec } from '../../../batch/references.js';
import { batchOf } from '../../../batch/writer.js';
import { inStep } from '../../../core/errors.js';
import type { Step } from '../../../core/graph.js';
import { MIB } from '../../../core/memory.js';
import type { Push } from '../../../core/pending.js';
import { Samples, type Sample } from '../../../exchange/ranges.js';
import { routeOf } from '../../../exchange/route.js';
import { ExchangeWriter, type WriterOptions } from '../../../exchange/writer.js';
import type { Environment } from '../../../exec/environment.js';
import { BUCKETS, toFrame } from '../frames.js';
import type { Cluster, Outcome, Producer } from './cluster.js';
import { taskCount, type Sizing } from './splits.js';
import { checkUpload } from './uploads.js';

/** Rows take longer than the bytes of a file do. */
const TASK_BYTES = { least: MIB, most: 64 * MIB };

const BATCH_BYTES = 4 * MIB;
/** A sort's ranges are smaller than its tasks, whose number is settled later. */
const RANGES_PER_TASK = 8;

export class Exchange {
  /** For elements that the driver itself has. */
  readonly add: Push;
  readonly #step: Step;
  readonly #codec: Codec;
  readonly #writer: ExchangeWriter;
  readonly #producers: Producer[] = [];
  /** Of a sort, until its batches are partitioned. */
  #samples: Samples | undefined;

  constructor(step: Step, environment: Environment, codec: Codec, partitionBytes = BATCH_BYTES) {
    const { budget } = environment.spill!;
    let uploaded = 0;
    const options: WriterOptions = {
      codec,
      buckets: BUCKETS,
      numbersRows: true,
      tableBytes: budget.objects.size,
      batchBytes: Math.min(partitionBytes, TASK_BYTES.least),
      send: (batch) => {
        checkUpload(step.name, (uploaded += batch.bytes.length), budget.limit);
        // Batches start small, so that a little input can still be shared among tasks.
        options.batchBytes = Math.min(BATCH_BYTES, Math.max(options.batchBytes, uploaded / 8));
        this.#samples?.draw(BatchReader.of(batch, codec), Infinity);
        this.#producers.push({ frame: toFrame(batch), bytes: batch.bytes.length });
      },
    };
    this.#step = step;
    this.#codec = codec;
    this.#samples = routeOf(step) === 'range' ? new Samples(step) : undefined;
    this.#writer = new ExchangeWriter(step, environment, options);
    this.add = this.#writer.add;
  }

  /** Puts what the driver has given it before all that tasks will. */
  flush(): void {
    this.#writer.flush();
  }

  addTask({ dataset, partition, report }: Outcome): void {
    const sent = report.sent.get(this.#step.id);
    if (!sent?.bytes) return;
    this.#producers.push({ dataset, partition, bytes: sent.bytes, digest: sent.digest });
    if (!sent.samples) return;
    const reader = BatchReader.of(sent.samples, this.#codec);
    for (let row = 0; row < sent.samples.rows; row++)
      this.#samples!.add(reader.get(0, row) as Sample);
  }

  /**
   * Now that its size is known. There is always a reducer, since an empty combine may have a result.
   * With `bounds`, the tasks are only to partition a sort, which must then be opened again.
   */
  async open(
    cluster: Cluster,
    sizing: Omit<Sizing, 'mostBytes'>,
  ): Promise<{ shuffle: number; reducers: number; bounds?: Batch }> {
    const step = this.#step;
    const producers = this.#producers.splice(0);
    const route = routeOf(step);
    const total = producers.reduce((sum, { bytes }) => sum + bytes, 0);
    // Where it keeps the order, a shuffle is cut as an input is.
    const partitionBytes =
      (route === 'spread' ? sizing.partitionBytes : undefined) ?? TASK_BYTES.least;
    const wanted =
      cluster.reducers ??
      taskCount(total, { ...sizing, partitionBytes, mostBytes: TASK_BYTES.most });
    const samples = wanted > 1 && total > 0 ? this.#samples : undefined;
    this.#samples = undefined;
    const isByBucket = route === 'hash' || (route === 'range' && !samples);
    const reducers = Math.min(
      wanted,
      route === 'all' ? 1 : isByBucket ? BUCKETS : Math.max(1, producers.length),
    );
    let before = 0;
    const targets = producers.map(({ bytes }) => {
      const middle = (before += bytes) - bytes / 2;
      return isByBucket && reducers > 1 ? null : Math.floor((middle / total) * reducers);
    });
    const bounds =
      samples &&
      inStep(step.name, () =>
        batchOf(samples.bounds(Math.min(BUCKETS, wanted * RANGES_PER_TASK)), this.#codec),
      );
    return { shuffle: await cluster.shuffle(step, reducers, producers, targets), reducers, bounds };
  }
}
