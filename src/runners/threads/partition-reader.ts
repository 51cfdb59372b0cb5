import type { Pacer } from '../../core/pacer.js';
import { inOrder } from '../../core/pending.js';
import { rowsOf } from '../../core/records.js';
import type { Chain } from '../../exec/chain.js';
import { emptyOutcome, type Partition, type Slice } from '../../kernel/batches.js';
import { Executor, type KernelOutcome } from '../../kernel/executor.js';
import type { StageSpec } from './task.js';

export type ReaderSpec = Pick<StageSpec, 'program' | 'root' | 'format' | 'compiled'>;

export function nothingRead(): KernelOutcome {
  return {
    ...emptyOutcome(),
    blocks: [],
    emitted: [],
    times: { total: 0, vectors: 0, steps: 0 },
  };
}

/** Takes a stage's partitions, one at a time, through its program and into a chain. */
export class PartitionReader {
  readonly #stage: ReaderSpec;
  readonly #chain: Chain;
  readonly #keepsNothing: boolean;
  #executor: Executor | undefined;

  constructor(stage: ReaderSpec, chain: Chain, keepsNothing = false) {
    this.#stage = stage;
    this.#chain = chain;
    this.#keepsNothing = keepsNothing;
  }

  async read(partition: Partition, pacer?: Pacer): Promise<KernelOutcome> {
    const { program, root, format, compiled } = this.#stage;
    if (program) {
      this.#executor ??= new Executor(
        { program, root, format, compiled, keepsNothing: this.#keepsNothing },
        this.#chain,
      );
      return this.#executor.run(partition, this.#chain, pacer);
    }
    const { values } = partition as Slice;
    const emit = this.#chain.outputs[root]!;
    const at = 'columns' in values ? rowsOf(values) : (i: number): unknown => values[i];
    await inOrder(values.length, (i) => (pacer ? pacer.after(emit(at(i))) : emit(at(i))));
    return nothingRead();
  }
}
