// The driver's record of one shuffle: whose blocks go into it, in input order.

import type { Step } from '../../../core/graph.js';
import { MIB } from '../../../core/memory.js';
import type { Push } from '../../../core/pending.js';
import type { Environment } from '../../../exec/environment.js';
import { BLOCK_BYTES, BUCKETS } from '../blocks.js';
import { Outbox, routeOf } from '../outbox.js';
import type { KnownObjects } from '../references.js';
import type { Cluster, Outcome, Producer } from './cluster.js';
import { taskCount, type Sizing } from './splits.js';
import { checkUpload } from './uploads.js';

/** Entries take longer than the bytes of a file do. */
const TASK_BYTES = { least: MIB, most: 64 * MIB };

export class Exchange {
  /** For elements that the driver itself has. */
  readonly add: Push;
  readonly #step: Step;
  readonly #outbox: Outbox;
  readonly #producers: Producer[] = [];

  constructor(
    step: Step,
    environment: Environment,
    known: KnownObjects,
    partitionBytes = BLOCK_BYTES,
  ) {
    const { coders, budget } = environment.spill!;
    const limits = {
      tableBytes: budget.objects.size,
      firstBlockBytes: Math.min(partitionBytes, TASK_BYTES.least),
    };
    this.#step = step;
    this.#outbox = new Outbox(step, environment, { known, coders }, limits, (block) => {
      checkUpload(step.name, this.#outbox.consignment.bytes, budget.limit);
      this.#producers.push({ block, bytes: block.body.length });
    });
    this.add = this.#outbox.add;
  }

  /** Puts what the driver has given it before all that tasks will. */
  flush(): void {
    this.#outbox.flush();
  }

  addTask({ dataset, partition, report }: Outcome): void {
    const sent = report.sent.get(this.#step.id);
    if (sent?.bytes) this.#producers.push({ dataset, partition, ...sent });
  }

  /** Now that its size is known. There is always a reducer, since an empty combine may have a result. */
  async open(
    cluster: Cluster,
    sizing: Omit<Sizing, 'mostBytes'>,
  ): Promise<{ shuffle: number; reducers: number }> {
    const producers = this.#producers.splice(0);
    const route = routeOf(this.#step);
    const total = producers.reduce((sum, { bytes }) => sum + bytes, 0);
    const most = { all: 1, order: 1, key: BUCKETS, spread: Math.max(1, producers.length) }[route];
    // Where it keeps the order, a shuffle is cut as an input is.
    const partitionBytes =
      (route === 'spread' ? sizing.partitionBytes : undefined) ?? TASK_BYTES.least;
    const wanted =
      cluster.reducers ??
      taskCount(total, { ...sizing, partitionBytes, mostBytes: TASK_BYTES.most });
    const reducers = Math.min(most, wanted);
    let before = 0;
    const targets = producers.map(({ bytes }) => {
      const middle = (before += bytes) - bytes / 2;
      return route === 'key' && reducers > 1 ? null : Math.floor((middle / total) * reducers);
    });
    return { shuffle: await cluster.shuffle(this.#step, reducers, producers, targets), reducers };
  }
}
