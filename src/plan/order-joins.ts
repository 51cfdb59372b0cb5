// Rule: the side of a join that is likely the smaller one runs first, so that the other can be looked up in it.

import { isPipelined } from '../core/exchanges.js';
import type { GroupOperation, Step } from '../core/graph.js';
import type { Stage } from './stage.js';

/** The step that tags one side of a join. */
export function tagOfSide({ graph }: Stage, group: Step, side: number): number {
  return graph[group.inputs[0]!]!.inputs[side]!;
}

/** The stages that must have run before a step has had all its input. */
function stagesBefore(stages: readonly Stage[], step: number): Set<Stage> {
  const found = new Set<Stage>();
  const wanted = new Set([step]);
  for (const id of wanted)
    for (const stage of stages) {
      if (found.has(stage) || !stage.steps.some((own) => own.id === id)) continue;
      found.add(stage);
      wanted.add(stage.root.id);
      for (const { sides } of stage.steps) for (const side of sides) wanted.add(side);
    }
  return found;
}

/** Later joins come first, so that a chain of them has all its small sides before its large one starts. */
export function orderJoins(given: readonly Stage[]): Stage[] {
  let stages = [...given];
  for (const joining of given.toReversed()) {
    const { root } = joining;
    const large = (root.operation as GroupOperation).mayProbe?.side;
    if (large === undefined) continue;
    const [ofSmall, ofLarge] = [1 - large, large].map((side) =>
      stagesBefore(stages, tagOfSide(joining, root, side)),
    ) as [Set<Stage>, Set<Stage>];
    const start = stages.findIndex((stage) => ofLarge.has(stage) && !ofSmall.has(stage));
    const rest = stages.slice(start);
    // A pipelined stage must stay right behind the one that feeds it.
    const isBound = rest.some(
      (stage, i) =>
        isPipelined(stage.root) && (i === 0 || ofSmall.has(stage) !== ofSmall.has(rest[i - 1]!)),
    );
    if (start < 0 || isBound) continue;
    stages = [
      ...stages.slice(0, start),
      ...rest.filter((stage) => ofSmall.has(stage)),
      ...rest.filter((stage) => !ofSmall.has(stage)),
    ];
  }
  return stages;
}
