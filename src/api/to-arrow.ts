// Runs what a collection needs, and gives its rows as Arrow. It is loaded on first use.

import { OBJECT, checkOptions } from '../core/check.js';
import { toColumns, type Columns } from '../core/columns.js';
import { InvalidElement, inStep } from '../core/errors.js';
import { MIB, showBytes } from '../core/memory.js';
import { toIpc } from '../io/tables/arrow-write.js';
import type { Chunk } from '../io/tables/column-builder.js';
import { TableBuilder } from '../io/tables/table-builder.js';
import type { GraphBuilder } from './builder.js';
import { startRun } from './run.js';

const NAME = 'toArrow';

/** The bytes are the caller's, so a small limit on the engine does not bind them. */
const LEAST_BYTES = 256 * MIB;
/** The encoder counts in 32 bits. */
const MOST_BYTES = 2000 * MIB;

function sizeOf({ valid, lanes, bytes, children }: Chunk): number {
  const own = valid.length + lanes.byteLength + bytes.length;
  return [...children.values()].reduce((sum, child) => sum + sizeOf(child), own);
}

export async function toArrow(
  builder: GraphBuilder,
  id: number,
  options: { columns?: Columns },
): Promise<Uint8Array> {
  checkOptions(NAME, options, { columns: OBJECT });
  const { memoryLimit = Infinity } = builder.settings;
  const limit = Math.min(Math.max(memoryLimit, LEAST_BYTES), MOST_BYTES);
  const chunks: Chunk[] = [];
  let size = 0;
  const table = new TableBuilder(options.columns && toColumns(options.columns), (chunk) => {
    chunks.push(chunk);
    if ((size += sizeOf(chunk)) <= limit) return;
    throw new InvalidElement(
      `its result must fit in memory, and has passed ${showBytes(limit)}.\n` +
        `Use ParquetIO.write${limit < MOST_BYTES ? ', or raise memoryLimit' : ''}.`,
      'OUT_OF_MEMORY',
    );
  });
  const graph = builder.delivering([
    [
      id,
      (element) => inStep(NAME, () => table.add(element)),
      (block) => inStep(NAME, () => table.addBlock(block)),
    ],
  ]);
  let columnOrder: readonly string[] | undefined;
  const onColumnOrder = (order: readonly string[]): void => void (columnOrder = order);
  const listening = graph.map((step) =>
    step.operation.kind === 'deliver'
      ? { ...step, operation: { ...step.operation, onColumnOrder } }
      : step,
  );
  await startRun(listening, builder.settings);
  return toIpc(
    inStep(NAME, () => table.finish(columnOrder)),
    chunks,
  );
}
