// Takes a stage's splits, one at a time, into a chain: through its program, or out of an exchange.

import type { Batch } from '../../batch/batch.js';
import { BatchReaders } from '../../batch/reader.js';
import type { Codec } from '../../batch/references.js';
import { inStep } from '../../core/errors.js';
import type { Step } from '../../core/graph.js';
import { Pacer } from '../../core/pacer.js';
import { inOrder } from '../../core/pending.js';
import { rowsOf } from '../../core/records.js';
import { ExchangeReader } from '../../exchange/reader.js';
import type { Piece } from '../../exchange/route.js';
import { RowList } from '../../exchange/rows.js';
import { Chain } from '../../exec/chain.js';
import { emptyOutcome, type Partition, type Slice } from '../../kernel/batches.js';
import { Executor, type KernelOutcome, type KernelSpec } from '../../kernel/executor.js';
import type { StageSpec } from './spec.js';

/** Some of an exchange. `start` and `limit` count its batches, or its buckets and their parts. */
export interface ExchangeSplit {
  start: number;
  limit: number;
  bytes: number;
  /** An array if they fit in memory, and so can go to another thread. */
  pieces: Iterable<Piece>;
  /** Set if the pieces are only to be partitioned for a sort, to a batch of `SortKey`s. */
  bounds?: Batch | undefined;
  /** That of the exchange's first slot batch, if it has any. The pieces can then be read several times. */
  slotHeader?: string | undefined;
}

/** The part of a stage's source that one task reads. */
export type Split = Partition | ExchangeSplit;

export function nothingRead(): KernelOutcome {
  return { ...emptyOutcome(), blocks: [], emitted: [], times: { total: 0, vectors: 0, steps: 0 } };
}

export interface Destination {
  chain: Chain;
  /** With the functions that the chain has. */
  root: Step;
  codec: Codec;
  /** Takes what a split with bounds becomes. */
  partitioned: (batch: Batch) => void;
  /** Whether all that steps keep of a split is copied or dropped when it ends. */
  keepsNothing?: boolean;
  isOrdinary?: KernelSpec['isOrdinary'];
}

export class SplitReader {
  readonly #stage: StageSpec;
  readonly #destination: Destination;
  #executor: Executor | undefined;
  #exchange: ExchangeReader | undefined;

  constructor(stage: StageSpec, destination: Destination) {
    this.#stage = stage;
    this.#destination = destination;
  }

  async read(split: Split, pacer?: Pacer): Promise<KernelOutcome> {
    const { program, format, compiled, broadcasts } = this.#stage;
    const { chain, root, codec, keepsNothing, isOrdinary } = this.#destination;
    const executor = (this.#executor ??=
      program &&
      new Executor(
        {
          program,
          root: program.input?.step ?? root.id,
          format,
          compiled,
          keepsNothing,
          isOrdinary,
          smallSideOf: (step) => new RowList(broadcasts!.get(step)!, new BatchReaders(codec)),
        },
        chain,
      ));
    const started = performance.now();
    if ('pieces' in split) {
      if (executor) return executor.runResults(chain, () => this.#readExchange(split, pacer));
      await this.#readExchange(split, pacer);
    } else if (executor) return executor.run(split, chain, pacer);
    else {
      const { values } = split as Slice;
      const emit = chain.outputs[root.id]!;
      const at = 'columns' in values ? rowsOf(values) : (i: number): unknown => values[i];
      await inOrder(values.length, (i) => (pacer ? pacer.after(emit(at(i))) : emit(at(i))));
    }
    return {
      ...nothingRead(),
      times: { total: performance.now() - started, vectors: 0, steps: 0 },
    };
  }

  async #readExchange(
    { pieces, bounds, slotHeader }: ExchangeSplit,
    pacer: Pacer | undefined,
  ): Promise<void> {
    const { chain, root, codec, partitioned } = this.#destination;
    const endKeys = async (): Promise<void> => {
      for (const parDo of chain.parDos.values())
        if (parDo.step.inputs.includes(root.id)) await parDo.endKeys();
    };
    const reader = (this.#exchange ??= new ExchangeReader(
      root,
      chain.environment,
      codec,
      chain.outputs[root.id]!,
      { endKeys, program: this.#executor?.resultInput(root.id, chain, pacer) },
    ));
    if (!bounds)
      return Array.isArray(pieces)
        ? reader.readBuckets(pieces as Piece[], slotHeader)
        : reader.read(pieces, slotHeader);
    for (const batch of reader.partition(pieces, bounds, this.#stage.root.buckets)) {
      inStep(root.name, () => partitioned(batch));
      await pacer?.pause();
    }
  }
}
