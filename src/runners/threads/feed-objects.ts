// The part of an array of objects that the main thread feeds as it is: all of it, if the steps take
// less time than copying its properties would.

import type { Step } from '../../core/graph.js';
import { grouped } from '../../core/text.js';
import { ObjectTable } from '../../io/tables/object-table.js';
import type { Stage } from '../../plan/stage.js';
import { feedFromMain } from '../feed-main.js';
import type { RunContext } from '../runner.js';

/** Steps that take this many rows in this time are light. One slow trial may be warm-up or chance. */
const TRIAL = { rows: 4000, ms: 8 };
const TRIALS = 10;
const ROWS_BETWEEN_CLOCK_READS = 16;

function objectsOf({ source }: Stage): ObjectTable | undefined {
  return source.kind === 'table' && source.table instanceof ObjectTable ? source.table : undefined;
}

function feed(root: Step, rows: Iterable<unknown>, run: RunContext): Promise<void> {
  return feedFromMain({ ...root, operation: { kind: 'create', open: () => rows } }, run);
}

/** Feeds the first rows here, and times them. */
async function provesLight(root: Step, table: ObjectTable, run: RunContext): Promise<boolean> {
  let isLight = false;
  function* trial(): Generator {
    const due = performance.now() + TRIAL.ms;
    let rows = 0;
    for (const row of table.rest()) {
      yield row;
      if (++rows % ROWS_BETWEEN_CLOCK_READS === 0 && performance.now() > due) return;
      if (rows === TRIAL.rows) break;
    }
    isLight = true;
  }
  for (let i = 0; i < TRIALS; i++) {
    await feed(root, trial(), run);
    if (isLight) return true;
  }
  return false;
}

/**
 * Whether the stage's source is an array of objects that is best left to `feedRestOfObjects`.
 * `mayLoop` says that tasks would run users' own code. With `dependsOnCuts`, no timing decides.
 */
export async function keepsObjects(
  stage: Stage,
  run: RunContext,
  { mayLoop, dependsOnCuts }: { mayLoop: boolean; dependsOnCuts: boolean },
): Promise<boolean> {
  const table = objectsOf(stage);
  if (!table || run.settings.forcesWorkers || run.settings.partitionBytes !== undefined)
    return false;
  const onlyFoldsNumbers =
    stage.program?.exits.length === 0 && table.columns.every(({ type }) => type !== 'string');
  if (onlyFoldsNumbers) return false;
  if (dependsOnCuts ? mayLoop : !(await provesLight(stage.root, table, run))) return false;
  const reason = 'the steps take less time than copying the elements would';
  for (const [id, { backend }] of stage.placements)
    if (backend !== 'js-main') stage.placements.set(id, { backend: 'js-main', reason });
  return true;
}

/** Feeds the objects that the stage's table has not given, if its source is an array of them. */
export async function feedRestOfObjects(stage: Stage, run: RunContext): Promise<void> {
  const { root, placements } = stage;
  const table = objectsOf(stage);
  if (!table) return;
  if (table.misfitAt !== undefined) {
    const reason = `from index ${grouped(table.misfitAt)} on it ran on the main thread: that element is unlike the others, or a step may change it`;
    placements.set(root.id, { ...placements.get(root.id)!, reason });
  }
  await feed(root, table.rest(), run);
}
