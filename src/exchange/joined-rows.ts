// The rows of a join, which the kernels pair up from one bucket's groups.

import { NULL_CELL, UNDEFINED_CELL } from '../batch/batch.js';
import type { GroupOperation } from '../core/graph.js';
import type { JoinKeys } from '../core/join-keys.js';
import { LANE_BYTES, type Address } from '../wasm/abi.js';
import type { Bucket } from './bucket.js';
import { groupRows, groupingKeys, listByGroup, type KeyVector } from './bucket-keys.js';
import { gathering, type ResultRows, type ResultTaker } from './results.js';
import { VALUE } from './route.js';

/** The mask of the rows whose key is or holds null. 0 if none can. */
function nullsOf({ arena, rows }: Bucket, keys: readonly KeyVector[]): Address {
  const masks = keys.filter(({ tag }) => tag === NULL_CELL || tag === UNDEFINED_CELL);
  if (masks.length === 0) return 0;
  const bytes = rows.length * LANE_BYTES;
  const out = arena.take(bytes);
  for (const [i, { address }] of masks.entries())
    arena.machine.kernels.or(bytes, out, i === 0 ? address : out, address);
  return out;
}

/** A side's first key, and its first with each tag anywhere, show all the kinds that it has. */
function noteKinds(
  bucket: Bucket,
  keys: readonly KeyVector[],
  leftRows: number,
  seen: JoinKeys,
): void {
  const { rows, arena } = bucket;
  const edges = [0, leftRows, rows.length];
  for (const side of [0, 1]) {
    const [start, end] = [edges[side]!, edges[side + 1]!];
    const firsts = keys
      .filter(({ tag }) => tag !== undefined)
      .map(({ address }) => arena.machine.kernels.findTrue(address, start, end));
    for (const place of [start, ...firsts]) if (place < end) seen.noteKind(side, rows.keyAt(place));
  }
}

function noteNulls(
  bucket: Bucket,
  nulls: Address,
  ids: Address,
  leftRows: number,
  seen: JoinKeys,
): void {
  const { rows } = bucket;
  const { kernels, views } = bucket.arena.machine;
  const groups = new Map<number, { first: number; left: number; right: number }>();
  for (let row = 0; (row = kernels.findTrue(nulls, row, rows.length)) < rows.length; row++) {
    const id = views.i32[(ids >> 2) + row]!;
    if (!groups.has(id)) groups.set(id, { first: row, left: 0, right: 0 });
    groups.get(id)![row < leftRows ? 'left' : 'right']++;
  }
  for (const { first, left, right } of groups.values())
    if (left * right > 1) seen.noteNull(rows.keyAt(first), left, right);
}

/** The left side's rows must come first. Undefined if the kernels cannot take them. */
export function joinedRows(
  bucket: Bucket,
  { joinType, nullKeys }: GroupOperation,
  seen: JoinKeys,
  taker: ResultTaker,
): (ResultRows & { groups: number }) | undefined {
  const keys = groupingKeys(bucket);
  const gather = keys && gathering(bucket, taker);
  if (!gather) return undefined;
  const { rows, arena } = bucket;
  const { machine } = arena;
  const groups = groupRows(bucket, keys);
  const leftRows = rows.segments.find(({ reader }) => reader.side === 1)?.first ?? rows.length;
  const nulls = nullKeys === 'match' ? 0 : nullsOf(bucket, keys);
  noteKinds(bucket, keys, leftRows, seen);
  if (nulls && nullKeys === 'unsaid') noteNulls(bucket, nulls, groups.ids, leftRows, seen);

  const newList = (): Address => arena.take(taker.capacity * 4);
  const lists = [newList(), newList(), newList()] as const;
  machine.kernels.startPairs(
    ...listByGroup(bucket, groups),
    groups.count,
    leftRows,
    rows.length,
    Number(joinType === 'left' || joinType === 'full'),
    Number(joinType === 'right' || joinType === 'full'),
    nullKeys === 'never' ? nulls : 0,
  );
  const valueAt = (place: number): unknown =>
    place === rows.length ? null : rows.open(place).get(VALUE, rows.row);
  return {
    groups: groups.count,
    load() {
      const count = machine.kernels.nextPairs(taker.capacity, ...lists);
      gather(count, lists);
      return count;
    },
    element(row) {
      const [key, left, right] = lists.map((list) => machine.views.i32[(list >> 2) + row]!);
      return { key: rows.keyAt(key!), value: [valueAt(left!), valueAt(right!)] };
    },
  };
}
