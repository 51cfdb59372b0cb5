// Rule: tell each output the order of the columns that were read for it, where rows cannot carry
// that order: an object lists names such as "2023" first.

import { isIntegerName } from '../core/column-order.js';
import { neededBy, type LogicalGraph, type LogicalOperation } from '../core/graph.js';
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

function takesOrder(operation: LogicalOperation): boolean {
  if (operation.kind === 'write')
    return operation.format.kind !== 'text' && !operation.format.columnOrder;
  if (operation.kind === 'parquet') return !operation.columnOrder;
  return operation.kind === 'deliver' && operation.onColumnOrder !== undefined;
}

/** `sources` are by step id. It gives the same graph if no column needs an order. */
export async function orderColumns(
  graph: LogicalGraph,
  sources: ReadonlyMap<number, StageSource>,
): Promise<LogicalGraph> {
  const outputs = graph.filter(({ operation }) => takesOrder(operation)).map(({ id }) => id);
  const written = neededBy(outputs, graph);
  const reads: { id: number; names: readonly string[] }[] = [];
  for (const [id, source] of sources)
    if (written.has(id)) reads.push({ id, names: await columnsOf(source) });
  if (!reads.some(({ names }) => names.some(isIntegerName))) return graph;

  return graph.map((step) => {
    const { operation } = step;
    if (!takesOrder(operation)) return step;
    const needed = neededBy([step.id], graph);
    const columnOrder = [
      ...new Set(reads.flatMap(({ id, names }) => (needed.has(id) ? names : []))),
    ];
    if (!columnOrder.some(isIntegerName)) return step;
    if (operation.kind === 'parquet') return { ...step, operation: { ...operation, columnOrder } };
    if (operation.kind === 'write')
      return { ...step, operation: { ...operation, format: { ...operation.format, columnOrder } } };
    if (operation.kind === 'deliver') operation.onColumnOrder!(columnOrder);
    return step;
  });
}
