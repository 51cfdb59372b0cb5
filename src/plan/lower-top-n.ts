// Rule: a sort of which only the first elements are taken is a combine that keeps those.

import { builtFunction } from '../core/built-function.js';
import type {
  LogicalGraph,
  LogicalStep,
  SortOperation,
  Step,
  UserFunction,
} from '../core/graph.js';
import { needing } from '../core/needs.js';
import type { Settings } from '../core/options.js';
import { ascending, descending, naturalOrder, type Order } from '../core/order.js';
import { addToTopN, mergeTopN, valuesOfTopN } from '../core/top-n.js';
import type { Replacement } from './replace-steps.js';

/** Up to twice as many elements are kept in memory. */
const MOST_TAKEN = 100_000;

/** With the `typeof`, the planner sees that a column never passes. */
const ARRAY_KEY = `(pair) =>
  typeof (pair.key ?? 0) === 'object' && Array.isArray(pair.key) ? [{ key: pair.key, value: null }] : null`;

/**
 * The direct runner is the plain reference. An accumulator cannot spill, as `memoryLimit` may
 * require, and under `retries` it would be copied for each element.
 */
export function allowsTopN(
  graph: LogicalGraph,
  { runner, memoryLimit, retries }: Settings,
): boolean {
  return (
    runner !== 'direct' &&
    memoryLimit === undefined &&
    !retries &&
    !graph.some(({ coder }) => coder)
  );
}

/** How many of a sort's elements are wanted, if they are few. */
export function countTaken(
  { unbounded, windowing }: LogicalStep,
  consumers: readonly LogicalStep[],
): number | undefined {
  if (unbounded || windowing.windows.kind !== 'global' || consumers.length !== 1) return undefined;
  const { operation } = consumers[0]!;
  return operation.kind === 'take' && operation.count <= MOST_TAKEN ? operation.count : undefined;
}

/** The functions of a CombineFn, in their order, and then the order of pairs. */
function methodsOf(order: Order, count: number): UserFunction[] {
  const isWhole = typeof order === 'number';
  const compare = isWhole
    ? order === 1
      ? 'ascending'
      : 'descending'
    : `naturalOrder([${order.join()}])`;
  const constants = {
    addToTopN,
    mergeTopN,
    valuesOfTopN,
    ascending,
    descending,
    naturalOrder,
    count,
  };
  return [
    '() => ({ pairs: [], worst: null, unordered: null })',
    `(top, pair) => addToTopN(top, pair, count, ${compare})`,
    `(parts) => mergeTopN(parts, count, ${compare})`,
    `(top) => ({ first: valuesOfTopN(top, count, ${compare}) })`,
    `(a, b) => ${compare}(a.key, b.key)`,
  ].map((method) => builtFunction(method, constants));
}

export function lowerTopN(
  { name, inputs }: LogicalStep,
  { order }: SortOperation,
  count: number,
  steps: Replacement,
): Step {
  // [1, 5] and [1, 'a'] have no order, but either has one with [0, 0]. Only a sort of all the keys
  // that are arrays finds such a pair. It carries no elements, and runs before the combine emits.
  const arrayKeys = steps.add(`${name}/Array keys`, inputs, { kind: 'flatMap' }, [
    builtFunction(ARRAY_KEY),
  ]);
  const check = steps.add(name, [arrayKeys.id], { kind: 'group', order, onlyChecks: true });
  const top = steps.add(
    name,
    inputs,
    {
      kind: 'combine',
      key: 'none',
      parts: [{ kind: 'custom', methods: 0 }],
      emitWhenEmpty: false,
      isOrdered: true,
      keepsFirst: { count, order: 4 },
      isTopN: true,
    },
    methodsOf(order, count),
  );
  // With the check as an input, it is skipped as a sort is when no later step wants more.
  return steps.add(`${name}/First ${count}`, [check.id, top.id], { kind: 'flatMap' }, [
    {
      ...builtFunction('(result) => (Array.isArray(result) ? null : result.first)'),
      needs: (items) => needing('first', items),
    },
  ]);
}
