// Shares out the results of a combine that was merged on the main thread, if the steps after it
// prove slow. Their order is kept, so no result shows when that began.

import type { Step } from '../../core/graph.js';
import { MIB } from '../../core/memory.js';
import type { Push } from '../../core/pending.js';
import { ExchangeStore } from '../../exchange/store.js';
import { ExchangeWriter } from '../../exchange/writer.js';
import type { Stage } from '../../plan/stage.js';
import type { ThreadsRun } from './exchanges.js';

/** Steps are slow if they take this long for each result, in each of several trials. */
const SLOW_MS = 0.004;
const TRIAL_MS = 15;
const TRIALS = 4;
/** About what a task should take. */
const TASK_MS = 20;
const MOST_BATCH_ROWS = 16_384;

/** The stage as it would be if a hold, and not the combine, were its root. */
export function afterHold(stage: Stage): Stage {
  const root: Step = { ...stage.root, operation: { kind: 'hold' }, functions: [] };
  return { ...stage, root, source: { kind: 'exchange' } };
}

/**
 * Feeds the results to the stage's steps until they have proved slow and `mayShare` has agreed.
 * Returns the rest, if there are any.
 */
export async function drainUntilSlow(
  stage: Stage,
  run: ThreadsRun,
  mayShare: () => boolean,
): Promise<ExchangeStore | undefined> {
  const { environment, outputs, barriers } = run.chain;
  const { root } = afterHold(stage);
  const here = outputs[root.id]!;
  const store = new ExchangeStore(environment.spill!);
  let writer: ExchangeWriter | undefined;
  let [rows, trials, batchRows] = [0, 0, 0];
  let started = performance.now();

  const share: Push = (result) => {
    void writer!.add(result);
    if (++rows % batchRows === 0) writer!.flush();
    return undefined;
  };
  const time: Push = (result) => {
    const spent = performance.now() - started;
    if (rows > 0 && spent > TRIAL_MS) {
      if (spent / rows < SLOW_MS || (++trials === TRIALS && !mayShare())) push = here;
      else if (trials === TRIALS) begin(Math.ceil((TASK_MS * rows) / spent));
      [rows, started] = [0, performance.now()];
      return push(result);
    }
    rows++;
    return here(result);
  };
  const begin = (wanted: number): void => {
    batchRows = Math.min(wanted, MOST_BATCH_ROWS);
    writer = new ExchangeWriter(root, environment, {
      codec: run.exchanges.codecFor(environment),
      buckets: 1,
      tableBytes: 0,
      batchBytes: MIB,
      send: (batch, strays) => store.append(batch, strays, true),
    });
    push = share;
  };
  let push = time;
  if (run.settings.forcesWorkers)
    push = mayShare() ? (begin(1 + ((run.settings.partitionBytes ?? MIB) >> 6)), share) : here;

  await barriers.get(root.id)!.drain(environment.paced((result) => push(result)));
  writer?.flush();
  return store.length > 0 ? store : undefined;
}
