// Rule: make only the properties that JavaScript steps can see. What no step needs is then never
// turned into a vector.

import { Inspector } from '../closure/inspect.js';
import type { Step } from '../core/graph.js';
import { statefulFields } from '../core/state.js';
import { propertiesRead } from '../expr/properties-read.js';
import type { Value } from '../expr/values.js';
import type { Stage } from './stage.js';

/** Undefined stands for the whole element. */
type Needs = ReadonlySet<string> | undefined;

function union(all: readonly (Iterable<string> | undefined)[]): Needs {
  return all.includes(undefined) ? undefined : new Set(all.flatMap((names) => [...names!]));
}

/** For each of a stage's steps, the properties that it and the steps after it read of its input. */
export function findNeeds(steps: readonly Step[], inspector: Inspector): Map<number, Needs> {
  const needs = new Map<number, Needs>();
  /** By step id: the needs of the steps that it feeds. */
  const wanted = new Map<number, Needs[]>();
  for (const step of steps.toReversed()) {
    const { operation } = step;
    const readBy = (index: number): string[] | undefined => {
      const parsed = inspector.parsed(step.functions[index]!.fn);
      return parsed && propertiesRead(parsed, operation.kind === 'parDo');
    };
    const passedOn = wanted.get(step.id) ?? [];

    let all: (Iterable<string> | undefined)[] = [undefined];
    // State is found by the element's key, whether or not the DoFn reads it.
    if (['map', 'flatMap', 'parDo'].includes(operation.kind)) {
      all = [statefulFields(step.functions[0]!.self) ? undefined : readBy(0)];
    } else if (['filter', 'stamp'].includes(operation.kind)) all = [readBy(0), ...passedOn];
    else if (['flatten', 'window', 'take'].includes(operation.kind)) all = passedOn;
    else if (
      operation.kind === 'combine' &&
      operation.key !== 'pair' &&
      operation.key !== 'element'
    ) {
      all = operation.parts.map((part) => {
        if ('select' in part && part.select !== undefined) return readBy(part.select);
        return part.kind === 'count' ? [] : undefined;
      });
      if (operation.key !== 'none') all.push(readBy(operation.key));
    }
    needs.set(step.id, union(all));
    for (const input of step.inputs) {
      if (!wanted.has(input)) wanted.set(input, []);
      wanted.get(input)!.push(needs.get(step.id));
    }
  }
  return needs;
}

/** The properties that a stage reads of its root's elements. */
export function needsOfRoot({ root, steps }: Stage, inspector: Inspector): Needs {
  const needs = findNeeds(steps, inspector);
  return union(
    steps.filter(({ inputs }) => inputs.includes(root.id)).map(({ id }) => needs.get(id)),
  );
}

/** Whether a stage may see one property of its root's elements. */
export function readsOfRoot(stage: Stage, name: string): boolean {
  const inspector = new Inspector(stage.steps.flatMap(({ functions }) => functions));
  return needsOfRoot(stage, inspector)?.has(name) ?? true;
}

export function prune(value: Value, needs: Needs): Value {
  if (!needs || value.type !== 'record') return value;
  return { type: 'record', fields: new Map([...value.fields].filter(([name]) => needs.has(name))) };
}
