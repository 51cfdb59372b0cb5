// Rule: a join or a CoGroupByKey tags each value with its side, groups all by key, and makes its
// results from each key's sides.

import { builtFunction, ofPair } from '../core/built-function.js';
import type {
  CoGroupOperation,
  GroupOperation,
  JoinOperation,
  LogicalStep,
  Step,
} from '../core/graph.js';
import { joinedPairs } from '../core/join-pairs.js';
import {
  ITEMS,
  WHOLE,
  needing,
  needingPair,
  ofField,
  ofItem,
  ofSide,
  type Needs,
} from '../core/needs.js';
import type { Replacement } from './replace-steps.js';

export const SIDE_NAMES = ['the left side', 'the right side'];

const TAG = ofPair('{ key: pair.key, value: { side, value: pair.value } }');

export function tagSide({ name, inputs }: LogicalStep, side: number, steps: Replacement): Step {
  const suffix = side > 0 ? `_${side + 1}` : '';
  return steps.add(`${name}/Tag${suffix}`, [inputs[side]!], { kind: 'map' }, [
    {
      ...builtFunction(TAG, { side }),
      needs: (tagged) =>
        needingPair(WHOLE, ofField(ofField(ofSide(tagged, side), 'value'), 'value')),
    },
  ]);
}

/** `sides` has what is seen of each side's iterable. */
function needingGroup(sides: readonly Needs[]): Needs {
  return needingPair(WHOLE, new Map(sides.map((needs, side) => [String(side), needs])));
}

function groupSides(step: LogicalStep, group: GroupOperation, steps: Replacement): Step {
  const tagged = step.inputs.map((_, side) => tagSide(step, side, steps).id);
  const all = steps.add(`${step.name}/Flatten`, tagged, { kind: 'flatten' });
  return steps.add(`${step.name}/GroupByKey`, [all.id], group);
}

export function lowerJoin(
  step: LogicalStep,
  { type, nullKeys, mayProbe, isSilent }: JoinOperation,
  streamedSides: number[],
  steps: Replacement,
): Step {
  const group = groupSides(
    step,
    {
      kind: 'group',
      sideNames: SIDE_NAMES,
      nullKeys,
      joinType: type,
      streamedSides,
      mayProbe,
      isSilent,
    },
    steps,
  );
  const constants = { joinedPairs, type, nullKeys };
  return steps.add(`${step.name}/FlatMap`, [group.id], { kind: 'flatMap' }, [
    {
      ...builtFunction('(group) => joinedPairs(group, type, nullKeys)', constants),
      needs(rows) {
        const pair = ofField(ofItem(rows), 'value');
        return needingGroup([0, 1].map((side) => needing(ITEMS, ofItem(pair, side))));
      },
    },
  ]);
}

export function lowerCoGroup(
  step: LogicalStep,
  { names }: CoGroupOperation,
  steps: Replacement,
): Step {
  const sideNames = names.map((name) => `the collection ${JSON.stringify(name)}`);
  const group = groupSides(step, { kind: 'group', sideNames }, steps);
  // As constants, since a name such as __proto__ means something else in source text.
  const constants = Object.fromEntries(names.map((name, side) => [`name${side}`, name]));
  const fields = names.map((_, side) => `[name${side}]: group.value[${side}]`).join(', ');
  return steps.add(`${step.name}/Map`, [group.id], { kind: 'map' }, [
    {
      ...builtFunction(`(group) => ({ key: group.key, value: { ${fields} } })`, constants),
      needs: (result) => needingGroup(names.map((name) => ofField(ofField(result, 'value'), name))),
    },
  ]);
}
