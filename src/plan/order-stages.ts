// Rule: run bounded stages in the order in which their roots were applied, except that a side input
// must be complete before a step reads it. Where a stage itself feeds that side input, the reader's
// elements are held for a later stage, since a source is read only once.

import { isRoot, plainStep, reachedFrom, renumber, type Graph, type Step } from '../core/graph.js';

/** The order of the roots, or else the steps that wait in a circle. */
function attempt(graph: Graph): { order: Step[] } | { blocked: Step[] } {
  const order: Step[] = [];
  const left = new Map(
    graph
      .filter((step) => isRoot(step) && !step.unbounded)
      .map((root) => [root, reachedFrom(root, graph)]),
  );
  while (left.size > 0) {
    const unfinished = new Set([...left.values()].flat().map(({ id }) => id));
    // A view of a stream is never complete; its readers wait element by element.
    const waits = ({ sides }: Step): boolean =>
      sides.some((id) => unfinished.has(id) && !graph[id]!.unbounded);
    const ready = [...left].filter(([root]) => !unfinished.has(root.id));
    const next = ready.find(([, steps]) => !steps.some(waits));
    if (!next) {
      const waiting = ready.flatMap(([, steps]) => steps.filter(waits));
      return {
        blocked: waiting.filter(({ inputs }) => graph[inputs[0]!]!.operation.kind !== 'hold'),
      };
    }
    order.push(next[0]);
    left.delete(next[0]);
  }
  return { order };
}

function holdInputOf(reader: Step, graph: Graph): Graph {
  const hold = plainStep(graph.length, `${reader.name}/Wait for side inputs`, reader.inputs, {
    kind: 'hold',
  });
  return renumber(
    graph.flatMap((step) => (step === reader ? [hold, { ...step, inputs: [hold.id] }] : step)),
  );
}

export function orderStages(graph: Graph): { graph: Graph; order: Step[] } {
  const outcome = attempt(graph);
  if ('order' in outcome) return { graph, order: outcome.order };
  return orderStages(holdInputOf(outcome.blocked[0]!, graph));
}
