// Finishes a combine for a bucket whose rows were not combined before, a whole group at a time. Its parts must be
// built in, and their inputs numbers or nulls.

import { NESTED_CELL, bitsOf } from '../batch/batch.js';
import { partOf, type ColumnPath } from '../batch/layouts.js';
import type { ColumnLayout } from '../core/column-layout.js';
import { hasUsersReducer, type CombineOperation, type Step } from '../core/graph.js';
import type { Reducer } from '../exec/grouping/aggregators.js';
import { reducerOf, resultMaker } from '../exec/grouping/reducers.js';
import type { Address } from '../wasm/abi.js';
import type { Bucket } from './bucket.js';
import { GroupedNumbers, holdsOnlyNumbers } from './grouped-numbers.js';
import { SELECTED, VALUE, isCombinedEarly } from './route.js';

/** The element of the group with this key, whose rows lie from and to these places. */
export type GroupResult = (key: unknown, start: number, end: number) => unknown;

type Input = [layout: ColumnLayout, path: ColumnPath];

/** For each part. Undefined if a function has yet to select one, or if the bucket has states. */
function inputsOf(bucket: Bucket, step: Step): Input[] | undefined {
  const { parts } = step.operation as CombineOperation;
  const layout = bucket.layoutOf(VALUE);
  const path = { field: VALUE, steps: [] };
  if (![...bucket.rows.counts.keys()].every(({ side }) => side === SELECTED))
    return isCombinedEarly(step) ||
      parts.some((part) => 'select' in part && part.select !== undefined)
      ? undefined
      : parts.map(() => [layout, path]);
  const [tags, form, children] = layout;
  return tags === bitsOf(NESTED_CELL)
    ? children!.map((child, i) => [child, partOf(path, form!, i)])
    : undefined;
}

function resultOf(reducer: Reducer, numbers: Float64Array): unknown {
  if (reducer.resultOfNumbers) return reducer.resultOfNumbers(numbers);
  let state = reducer.create();
  for (let i = 0; i < numbers.length; i++) state = reducer.add(state, numbers[i]);
  return reducer.extract(state);
}

/** Undefined if a table must do it. `listRows` gives the list of the rows, group by group. */
export function combiningNumbers(
  bucket: Bucket,
  step: Step,
  listRows: () => Address,
): GroupResult | undefined {
  const operation = step.operation as CombineOperation;
  const { parts } = operation;
  // A Top keeps nulls.
  const inputs = !hasUsersReducer(operation) && !operation.keepsFirst && inputsOf(bucket, step);
  if (!inputs || !bucket.fits(parts.length * 4)) return undefined;
  if (!parts.every(({ kind }, i) => kind === 'count' || holdsOnlyNumbers(inputs[i]![0])))
    return undefined;
  const results = parts.map((part, i): ((start: number, end: number) => unknown) => {
    if (part.kind === 'count') return (start, end) => end - start;
    const [reducer, column] = [
      reducerOf(part, []),
      new GroupedNumbers(bucket, ...inputs[i]!, listRows()),
    ];
    return (start, end) => resultOf(reducer, column.numbers(start, end));
  });
  const toResult = resultMaker(operation);
  return (key, start, end) =>
    toResult(
      key,
      results.map((result) => result(start, end)),
    );
}
