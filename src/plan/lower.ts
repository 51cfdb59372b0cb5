// From the steps that transforms build to the primitives that runners execute.

import { consumersOf, isLowered, type Graph, type LogicalGraph } from '../core/graph.js';
import type { Settings } from '../core/options.js';
import { streamedSides } from './join-order.js';
import { lowerDistinct } from './lower-distinct.js';
import { lowerCoGroup, lowerJoin } from './lower-join.js';
import { lowerSort } from './lower-sort.js';
import { allowsTopN, countTaken, lowerTopN } from './lower-top-n.js';
import { replaceSteps } from './replace-steps.js';

/** It gives the same graph if that has only primitives. */
export function lower(graph: LogicalGraph, settings: Settings, isInputSmall = false): Graph {
  if (graph.every(isLowered)) return graph;
  const consumers = consumersOf(graph);
  const mayKeepFirst = !isInputSmall && allowsTopN(graph, settings);
  return replaceSteps(graph, (step, steps) => {
    const { operation } = step;
    if (operation.kind === 'join')
      return lowerJoin(step, operation, streamedSides(step, operation, consumers), steps);
    if (operation.kind === 'coGroup') return lowerCoGroup(step, operation, steps);
    if (operation.kind === 'distinct') return lowerDistinct(step, steps);
    if (operation.kind !== 'sort') return undefined;
    const count = mayKeepFirst && countTaken(step, consumers[step.id]!);
    return count ? lowerTopN(step, operation, count, steps) : lowerSort(step, operation, steps);
  }) as Graph;
}
