// What a task gives back, and how that takes effect in the caller's process.

import type { Batch } from '../../batch/batch.js';
import { BatchReader } from '../../batch/reader.js';
import type { Codec } from '../../batch/references.js';
import type { KeysSeen } from '../../core/join-keys.js';
import type { MetricUpdates } from '../../core/metrics.js';
import { inOrder, type Pending } from '../../core/pending.js';
import type { Block } from '../../core/tables.js';
import { TIMELESS, type Moment } from '../../core/time.js';
import { Chain } from '../../exec/chain.js';
import type { Lines } from '../../io/write/lines.js';
import type { RunContext } from '../runner.js';

/** What a task has for one step that stays with the caller. */
export interface Delivery {
  step: number;
  /** For a write, the lines that come before any elements. */
  lines?: Lines | undefined;
  /** Each row is an element and its moment. */
  elements?: Batch | undefined;
  /** Each stands in place of the element with its number. */
  blocks?: Map<number, Block> | undefined;
}

export interface Deliveries {
  deliveries: Delivery[];
  /** Whose turn each element is, as places in `deliveries`; empty if there is only one. */
  turns: Uint32Array;
}

export interface Counts {
  emittedInJs: number[];
  /** By step id: its time in JavaScript. */
  milliseconds?: number[] | undefined;
  metrics: MetricUpdates;
  /** By the id of each join that the stage has. */
  joinKeys?: Map<number, KeysSeen> | undefined;
}

export interface TaskOutput extends Deliveries {
  /** For each barrier, its input so far. */
  batches: [step: number, batch: Batch][];
}

export function addCounts(
  { emittedInJs, milliseconds, metrics, joinKeys }: Counts,
  chain: Chain,
): undefined {
  chain.environment.metrics.merge(metrics);
  emittedInJs.forEach((emitted, step) => (chain.emitted[step]! += emitted));
  milliseconds?.forEach((took, step) => (chain.times.milliseconds[step]! += took));
  joinKeys?.forEach((seen, step) => chain.joins.get(step)!.merge(seen));
}

/** Pushes the elements in the order in which the task made them. */
export async function deliver(
  { deliveries, turns }: Deliveries,
  { chain, pacer, sinks }: RunContext,
  codec: Codec,
): Promise<void> {
  const addLines = async (hasElements: boolean): Promise<void> => {
    for (const { step, lines, elements } of deliveries)
      if (lines && (elements !== undefined) === hasElements) await sinks.get(step)!.addLines(lines);
  };
  const { environment } = chain;
  const takers = deliveries.map(({ step, elements, blocks }) => {
    const reader = elements && BatchReader.of(elements, codec);
    const push = environment.paced(chain.inputs[step]!);
    let next = 0;
    return (): Pending => {
      const row = next++;
      const block = blocks?.get(row);
      if (block) return pacer.after(chain.blockTakers.get(step)!(block));
      const moment = (reader!.get(1, row) as Moment | undefined) ?? TIMELESS;
      return environment.cursor.pushAt(moment, push, reader!.get(0, row));
    };
  });
  await addLines(true);
  if (takers.length === 1) await inOrder(deliveries[0]!.elements?.rows ?? 0, takers[0]!);
  else await inOrder(turns.length, (index) => takers[turns[index]!]!());
  await addLines(false);
}
