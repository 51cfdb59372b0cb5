// Follows a read's rows through the graph, to find the columns that steps read. It serves warnings,
// so it estimates, and proves nothing.

import { Inspector } from '../closure/inspect.js';
import type { LogicalGraph, LogicalStep } from '../core/graph.js';
import { WHOLE, namesOf } from '../core/needs.js';
import { elementNeeds } from '../expr/element-needs.js';
import { enumeratesParameter, namesMentioned } from './mentions.js';

const MAPS = ['map', 'flatMap', 'parDo'];
const KEEP_ELEMENTS = ['filter', 'stamp', 'flatten', 'window', 'take', 'hold'];

/** For each step that the rows may reach: which of `columns` each of its functions reads. */
export function columnsRead(
  graph: LogicalGraph,
  read: LogicalStep,
  columns: readonly string[],
): Map<LogicalStep, string[][]> {
  const inspector = new Inspector(graph.flatMap(({ functions }) => functions));
  const found = new Map<LogicalStep, string[][]>();
  // The steps that emit the rows themselves, and those whose elements may hold some of a row.
  const emitRows = new Set([read.id]);
  const reached = new Set([read.id]);
  for (const step of graph) {
    const { id, inputs, sides, operation, functions } = step;
    const { kind } = operation;
    // What is tagged on a read is its bad rows.
    if (kind === 'tagged' && inputs[0] === read.id) continue;
    if (![...inputs, ...sides].some((input) => reached.has(input))) continue;

    // A CombineFn does not get the element as its first parameter.
    const takesElement =
      kind !== 'combine' ||
      operation.parts.every(
        (part) => !('methods' in part || 'reduce' in part || part.kind === 'top'),
      );
    const takesRows = takesElement && inputs.some((input) => emitRows.has(input));
    const parsed = functions.map(({ fn }) => inspector.parsed(fn));
    const exact = parsed.map((source) =>
      source && takesRows
        ? namesOf(elementNeeds({ parsed: source }, kind === 'parDo', WHOLE))
        : undefined,
    );
    found.set(
      step,
      functions.map((fn, i) => {
        const source = parsed[i];
        if (!exact[i] && takesRows && source && enumeratesParameter(source)) return [...columns];
        const names = new Set(exact[i] ?? namesMentioned(fn, inspector));
        return columns.filter((name) => names.has(name));
      }),
    );
    // Rows that are joined as they are have these two columns.
    if (takesRows && (kind === 'join' || kind === 'coGroup'))
      found.set(step, [columns.filter((name) => name === 'key' || name === 'value')]);

    if (takesRows && KEEP_ELEMENTS.includes(kind)) emitRows.add(id);
    // A function that only reads some properties has let the row go.
    if (!MAPS.includes(kind) || !exact[0]) reached.add(id);
  }
  return found;
}
