// Rule: run bounded stages in the order in which their roots were applied, except that a side input
// must be complete before a step reads it. Where a stage itself feeds that side input, the reader's
// elements are held for a later stage, since a source is read only once.

import {
  consumersOf,
  isRoot,
  plainStep,
  reachedFrom,
  renumber,
  type Graph,
  type Step,
} from '../core/graph.js';

/** The order of the roots, or else the steps that wait in a circle. */
function attempt(graph: Graph): { order: Step[] } | { blocked: Step[] } {
  const consumers = consumersOf(graph);
  const left = graph
    .filter((step) => isRoot(step) && !step.unbounded)
    .map((root) => ({ root, steps: reachedFrom(root, consumers) }));
  /** By step id: how many of the stages that are left feed it. */
  const feeders = new Uint32Array(graph.length);
  for (const { steps } of left) for (const { id } of steps) feeders[id]!++;
  // A view of a stream is never complete; its readers wait element by element.
  const waits = ({ sides }: Step): boolean =>
    sides.some((id) => feeders[id]! > 0 && !graph[id]!.unbounded);
  const isFed = ({ root }: { root: Step }): boolean => feeders[root.id] === 0;

  const order: Step[] = [];
  while (left.length > 0) {
    const next = left.findIndex((stage) => isFed(stage) && !stage.steps.some(waits));
    if (next < 0) {
      const waiting = left.filter(isFed).flatMap(({ steps }) => steps.filter(waits));
      return {
        blocked: waiting.filter(({ inputs }) => graph[inputs[0]!]!.operation.kind !== 'hold'),
      };
    }
    const { root, steps } = left.splice(next, 1)[0]!;
    order.push(root);
    for (const { id } of steps) feeders[id]!--;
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
