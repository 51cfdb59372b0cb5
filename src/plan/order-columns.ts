// Rule: tell each output the order of the columns that were read for it, where rows cannot carry
// that order: an object lists names such as "2023" first.

import { isIntegerName } from '../core/column-order.js';
import { neededBy, type Graph, type Operation } from '../core/graph.js';
import { firstKeys } from '../io/json-keys.js';
import type { StageSource } from './stage.js';

/** In the file's order, even if they were declared in another. */
async function columnsOf(source: StageSource): Promise<readonly string[]> {
  if (source.kind === 'table') return source.table.files[0]?.fields.map(({ name }) => name) ?? [];
  if (source.kind !== 'files') return [];
  const { format, first } = source.reading;
  if (format.kind !== 'csv') return format.kind === 'json' ? firstKeys(first!) : [];
  const { fields } = first!.layout!;
  return format.columns
    .map(({ name }, i) => ({ name, field: fields[i] ?? -1 }))
    .filter(({ field }) => field >= 0)
    .sort((a, b) => a.field - b.field)
    .map(({ name }) => name);
}

function takesOrder(operation: Operation): boolean {
  if (operation.kind === 'write')
    return operation.format.kind !== 'text' && !operation.format.columnOrder;
  if (operation.kind === 'parquet') return !operation.columnOrder;
  return operation.kind === 'deliver' && operation.onColumnOrder !== undefined;
}

/** `sources` are by step id. It gives the same graph if no write needs an order. */
export async function orderColumns(
  graph: Graph,
  sources: ReadonlyMap<number, StageSource>,
): Promise<Graph> {
  let ordered = graph;
  for (const step of graph.filter(({ operation }) => takesOrder(operation))) {
    const { id, operation } = step;
    const needed = neededBy([id], graph);
    const reads = [...sources].filter(([read]) => needed.has(read));
    const names = new Set<string>();
    for (const [, source] of reads) for (const name of await columnsOf(source)) names.add(name);
    const columnOrder = [...names];
    if (!columnOrder.some(isIntegerName)) continue;
    if (operation.kind === 'deliver') operation.onColumnOrder!(columnOrder);
    else if (operation.kind === 'parquet')
      ordered = ordered.with(id, { ...step, operation: { ...operation, columnOrder } });
    else if (operation.kind === 'write') {
      const format = { ...operation.format, columnOrder };
      ordered = ordered.with(id, { ...step, operation: { ...operation, format } });
    }
  }
  return ordered;
}
