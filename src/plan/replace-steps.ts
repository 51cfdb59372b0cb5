// How a rule puts several steps in the place of one, in a single pass over the graph.

import {
  outputWindowing,
  type LogicalGraph,
  type LogicalOperation,
  type LogicalStep,
  type Step,
  type UserFunction,
} from '../core/graph.js';

/** Takes the steps that stand for one. Their inputs are that step's, or steps that were added. */
export interface Replacement {
  add<Op extends LogicalOperation>(
    name: string,
    inputs: number[],
    operation: Op,
    functions?: UserFunction[],
    sides?: number[],
  ): Step<Op>;
}

/**
 * `replace` gets each step with the ids that it has in `graph`. It returns the added step that now
 * gives that step's results, or undefined to keep it.
 */
export function replaceSteps(
  graph: LogicalGraph,
  replace: (step: LogicalStep, steps: Replacement) => Step | undefined,
): LogicalGraph {
  const result: LogicalStep[] = [];
  /** By an id in `graph`, or the later one that an added step was given: the place in `result`. */
  const places = graph.map(() => -1);
  const append = (step: LogicalStep): number =>
    result.push({
      ...step,
      id: result.length,
      inputs: step.inputs.map((id) => places[id]!),
      sides: step.sides.map((id) => places[id]!),
    }) - 1;
  const steps: Replacement = {
    add(name, inputs, operation, functions = [], sides = []) {
      const sources = [...inputs, ...sides].map((id) => result[places[id]!]!);
      const windowing = outputWindowing(sources[0]!);
      const unbounded = sources.some((source) => source.unbounded);
      const step = {
        id: places.length,
        name,
        inputs,
        sides,
        operation,
        functions,
        windowing,
        unbounded,
      };
      places.push(append(step));
      return step;
    },
  };
  for (const step of graph) {
    const output = replace(step, steps);
    const place = (places[step.id] = output ? places[output.id]! : append(step));
    if (output && step.coder) result[place]!.coder = step.coder;
  }
  return result;
}
