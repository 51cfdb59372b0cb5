// Which side of a join may be taken a part at a time, against the whole of the other. Its keys then come interleaved.

import {
  hasUsersReducer,
  reachedFrom,
  type JoinOperation,
  type LogicalOperation,
  type LogicalStep,
  type MayProbe,
} from '../core/graph.js';

/** What they emit does not depend on the order of the keys, but for its own order. */
const ORDERLESS: readonly LogicalOperation['kind'][] = [
  ...(['map', 'filter', 'flatMap', 'keyBy', 'flatten'] as const),
  ...(['write', 'parquet', 'deliver'] as const),
  ...(['combine', 'group', 'join', 'coGroup', 'sort', 'distinct'] as const),
];

function takesAnyOrder({ operation }: LogicalStep): boolean {
  return (
    ORDERLESS.includes(operation.kind) && !(operation.kind === 'combine' && operation.isOrdered)
  );
}

/** Whether the steps after a join could not tell the order of its keys. */
export function takeAnyOrder(join: LogicalStep, consumers: LogicalStep[][]): boolean {
  return reachedFrom(join, consumers).every(takesAnyOrder);
}

/** Whether not even the order of one key's rows could show, which streaming the right side changes. */
function onlyAggregates(following: readonly LogicalStep[]): boolean {
  return following.every(({ operation }) =>
    operation.kind === 'combine'
      ? !hasUsersReducer(operation)
      : ['map', 'filter', 'flatMap', 'keyBy', 'flatten', 'distinct'].includes(operation.kind),
  );
}

/** The sides whose pairs may be looked up one by one. */
export function probingSides(
  join: LogicalStep,
  operation: JoinOperation,
  consumers: LogicalStep[][],
): MayProbe[] {
  if (!takeAnyOrder(join, consumers)) return [];
  const streamed = streamedSides(join, operation, consumers);
  return [0, 1]
    .filter((side) => ['inner', side === 0 ? 'left' : 'right'].includes(operation.type))
    .map((side) => ({ side, needsUniqueKeys: !streamed.includes(side) }));
}

export function streamedSides(
  join: LogicalStep,
  { type }: JoinOperation,
  consumers: LogicalStep[][],
): number[] {
  const following = reachedFrom(join, consumers);
  if (!following.every(takesAnyOrder)) return [];
  // The other side's unmatched pairs are known only when all of this one has come.
  return [0, 1].filter((side) =>
    side === 0
      ? type === 'inner' || type === 'left'
      : (type === 'inner' || type === 'right') && onlyAggregates(following),
  );
}
