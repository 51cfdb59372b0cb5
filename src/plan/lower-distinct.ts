// Rule: Distinct is a count of each element, of which only the keys go on.

import { builtFunction } from '../core/built-function.js';
import type { LogicalStep, Step } from '../core/graph.js';
import type { Replacement } from './replace-steps.js';

export function lowerDistinct({ name, inputs, unbounded }: LogicalStep, steps: Replacement): Step {
  const counts = steps.add(name, inputs, {
    kind: 'combine',
    key: 'element',
    parts: [{ kind: 'count' }],
    emitWhenEmpty: false,
  });
  const keys = `${name}/Keys`;
  if (!unbounded)
    return steps.add(keys, [counts.id], { kind: 'map' }, [builtFunction('(pair) => pair.key')]);
  // In a stream's early or late panes, an element comes again.
  return steps.add(keys, [counts.id], { kind: 'parDo', views: [], tags: [] }, [
    builtFunction('(pair, c) => (c.pane.isFirst ? [pair.key] : [])'),
  ]);
}
