import type { Graph, Step } from '../core/graph.js';
import { isWindowed } from '../exec/grouping/groups.js';

/** The steps that a large source leads to. */
export function largeSteps(graph: Graph, isLarge: (source: Step) => boolean): Set<number> {
  const large = new Set<number>();
  for (const step of graph) {
    const { id, inputs, operation } = step;
    const isSingle = operation.kind === 'combine' && operation.key === 'none' && !isWindowed(step);
    if (inputs.length === 0 ? isLarge(step) : !isSingle && inputs.some((input) => large.has(input)))
      large.add(id);
  }
  return large;
}
