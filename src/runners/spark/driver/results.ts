// Brings what tasks have for the driver to its steps, in input order and a little at a time.

import { deserialize } from 'node:v8';
import { crc32 } from 'node:zlib';
import type { Codec } from '../../../batch/references.js';
import { MIB } from '../../../core/memory.js';
import { asStep } from '../../../exec/grouping/barrier.js';
import type { RunContext } from '../../runner.js';
import { deliver, type Deliveries } from '../../task/output.js';
import type { Cluster, Outcome } from './cluster.js';
import { notRepeatable } from './troubles.js';

/** For one job. The driver's JVM and its Python each hold as much. */
const FETCH_BYTES = 64 * MIB;

function bytesOf(frames: Outcome['report']['frames']): number {
  return frames.reduce((sum, [bytes]) => sum + bytes, 0);
}

export class Results {
  readonly #cluster: Cluster;
  readonly #run: RunContext;
  readonly #codec: Codec;
  /** The step that the stage's results are named after. */
  readonly #name: string;

  constructor(cluster: Cluster, run: RunContext, codec: Codec, name: string) {
    this.#cluster = cluster;
    this.#run = run;
    this.#codec = codec;
    this.#name = name;
  }

  /** `later` are the outcomes that will be wanted next. */
  async deliver(outcome: Outcome, later: () => Iterable<Outcome>): Promise<void> {
    const { frames: listed } = outcome.report;
    for (let done = 0; done < listed.length;) {
      const frames = outcome.frames ?? (await this.#fetch(outcome, done, later()));
      outcome.frames = undefined;
      for (const frame of frames) await this.#apply(deserialize(frame) as Deliveries);
      done += frames.length;
    }
  }

  /** If the rest of a task is little, whole later ones come with it. */
  async #fetch(first: Outcome, from: number, later: Iterable<Outcome>): Promise<Buffer[]> {
    const listed = first.report.frames;
    let [to, room] = [from, FETCH_BYTES];
    while (to < listed.length && room > 0) room -= listed[to++]![0];
    const spans: [Outcome, number, number][] = [[first, from, to]];
    for (const other of later) {
      if (other.dataset !== first.dataset || (room -= bytesOf(other.report.frames)) < 0) break;
      if (!other.frames) spans.push([other, 0, other.report.frames.length]);
    }
    // One more than the last shows whether another attempt has more.
    const asked = spans.map(([{ partition, report }, start, end]): [number, number, number] => [
      partition,
      start,
      end + Number(end === report.frames.length),
    ]);
    const fetched = await this.#cluster.fetch(first.dataset, asked);
    for (const [i, [outcome, start, end]] of spans.entries()) {
      const frames = fetched[i]!;
      if (
        frames.length !== end - start ||
        frames.some((frame, j) => crc32(frame) !== outcome.report.frames[start + j]![1])
      )
        throw notRepeatable(this.#name);
      if (outcome !== first) outcome.frames = frames;
    }
    return fetched[0]!;
  }

  async #apply(delivered: Deliveries): Promise<void> {
    await asStep(this.#name, () => deliver(delivered, this.#run, this.#codec));
    if (delivered.deliveries.some(({ lines }) => lines)) this.#run.chain.stopIfSatisfied();
  }
}
