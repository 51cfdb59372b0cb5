// Finishes a group or a combine for one bucket, once its rows have been numbered by key and window. A key
// is made once, and a group's values only when its turn comes, so that they die young.

import { NESTED_CELL, bitsOf } from '../batch/batch.js';
import { partOf } from '../batch/layouts.js';
import type { BatchReader } from '../batch/reader.js';
import {
  hasUsersReducer,
  type CombineOperation,
  type GroupOperation,
  type Step,
} from '../core/graph.js';
import { KeyIndex } from '../core/key-index.js';
import { inOrder, type Pending, type Push } from '../core/pending.js';
import { GLOBAL_WINDOW, closing, type TimeWindow } from '../core/time.js';
import { needsMerging } from '../core/windowing.js';
import type { Environment } from '../exec/environment.js';
import { CombineTable } from '../exec/grouping/combine.js';
import { isWindowed } from '../exec/grouping/groups.js';
import type { Cursor } from '../exec/time/cursor.js';
import type { Bucket } from './bucket.js';
import {
  groupRows,
  groupingKeys,
  listByGroup,
  sortRows,
  windowKeys,
  type Numbering,
} from './bucket-keys.js';
import { GroupedNumbers, holdsOnlyNumbers } from './grouped-numbers.js';
import { KEY, SELECTED, VALUE, isCombinedEarly } from './route.js';

export interface BucketGroups extends Numbering {
  /** Each group's, outside the global window. */
  windows?: TimeWindow[];
}

/** For keys that the kernels do not know. */
function numberInJavaScript(bucket: Bucket): Numbering {
  const index = new KeyIndex();
  const [ids, firsts] = [bucket.newList(), bucket.newList()];
  const { i32 } = bucket.arena.machine.views;
  bucket.rows.eachKey((key, place) => {
    const count = index.keys.length;
    if ((i32[(ids >> 2) + place] = index.idOf(key)) === count) i32[(firsts >> 2) + count] = place;
  });
  return { count: index.keys.length, ids, firsts };
}

/** Undefined if a table must do it. */
export function groupsOf(bucket: Bucket, step: Step): BucketGroups | undefined {
  const isSessions = needsMerging(step.windowing);
  // A user's function can tell adding in input order from merging sessions.
  if (!bucket.fits() || (isSessions && hasUsersReducer(step.operation))) return undefined;
  const keys = groupingKeys(bucket);
  if (!isWindowed(step)) return keys ? groupRows(bucket, keys) : numberInJavaScript(bucket);
  const edges = keys && windowKeys(bucket);
  if (!edges) return undefined;
  const [{ address: ends }, { address: starts }] = edges;
  const { machine } = bucket.arena;
  const groups = groupRows(bucket, isSessions ? keys : [...keys, ...edges]);
  if (isSessions) {
    const order = sortRows(bucket, [...keys, edges[1]]);
    const { ids, firsts } = groups;
    groups.count = machine.kernels.groupSessions(
      bucket.rows.length,
      order,
      starts,
      ends,
      ids,
      firsts,
    );
  }
  const { f64 } = machine.views;
  const windows = Array.from(bucket.readList(groups.firsts, groups.count), (row) => ({
    start: f64[(starts >> 3) + row]!,
    end: f64[(ends >> 3) + row]!,
  }));
  return { ...groups, windows };
}

/** As a table would: earliest window first, and else in the order of their first rows. */
export function emitGroups(
  bucket: Bucket,
  groups: BucketGroups,
  { sideNames }: GroupOperation,
  cursor: Cursor,
  emit: Push,
): Pending {
  const { rows } = bucket;
  const { count, windows } = groups;
  const lists = listByGroup(bucket, groups);
  const [places, ends] = [bucket.readList(lists[0]), bucket.readList(lists[1], count)];
  const order = windows && [...windows.keys()].sort((a, b) => windows[a]!.end - windows[b]!.end);
  const layout = bucket.layoutOf(VALUE);
  const numbers =
    !sideNames &&
    holdsOnlyNumbers(layout) &&
    new GroupedNumbers(bucket, layout, { field: VALUE, steps: [] }, lists[0]);
  let next = 0;
  const valuesOf = (end: number, side: number): unknown[] => {
    if (numbers) return numbers.values(next, end);
    const values: unknown[] = [];
    for (; next < end; next++) {
      const reader: BatchReader = rows.open(places[next]!);
      if (reader.side !== side) break;
      values.push(reader.get(VALUE, rows.row));
    }
    return values;
  };
  cursor.moment = closing(GLOBAL_WINDOW);
  return inOrder(count, (turn) => {
    const id = order ? order[turn]! : turn;
    const end = ends[id]!;
    next = id === 0 ? 0 : ends[id - 1]!;
    if (windows) cursor.moment = closing(windows[id]!);
    const key = rows.keyAt(places[next]!);
    if (!sideNames) return emit({ key, value: valuesOf(end, 0) });
    const sides: unknown[][] = [];
    for (let side = 0; side < sideNames.length; side++) sides.push(valuesOf(end, side));
    return emit({ key, value: sides });
  });
}

/** Gives each group all that was selected for it at once, if every row has just numbers and nulls. */
function addSelectedNumbers(bucket: Bucket, groups: BucketGroups, table: CombineTable): boolean {
  const { rows } = bucket;
  const [tags, form, parts] = bucket.layoutOf(VALUE);
  const areNumbers =
    [...rows.counts.keys()].every(({ side }) => side === SELECTED) &&
    tags === bitsOf(NESTED_CELL) &&
    parts!.every(holdsOnlyNumbers) &&
    bucket.fits(parts!.length * 4);
  if (!areNumbers) return false;
  const [places, endList] = listByGroup(bucket, groups);
  const path = { field: VALUE, steps: [] };
  const columns = parts!.map(
    (part, i) => new GroupedNumbers(bucket, part, partOf(path, form!, i), places),
  );
  const [firsts, ends] = [groups.firsts, endList].map((list) =>
    bucket.readList(list, groups.count),
  );
  for (let id = 0, start = 0; id < groups.count; start = ends![id++]!) {
    const end = ends![id]!;
    table.idOf(rows.keyAt(firsts![id]!), groups.windows?.[id]);
    table.addNumbers(
      id,
      end - start,
      columns.map((column) => column.numbers(start, end)),
    );
  }
  return true;
}

/** `environment` must be one in which a table never spills. */
export async function combineGroups(
  bucket: Bucket,
  groups: BucketGroups,
  step: Step,
  environment: Environment,
  emit: Push,
): Promise<void> {
  const operation = step.operation as CombineOperation;
  const table = new CombineTable(step, operation, environment);
  if (addSelectedNumbers(bucket, groups, table)) return table.drain(emit);
  const { pacer } = environment;
  const add = table.adder();
  const addSelected: typeof add = (id, inputs) => table.addSelected(id, inputs as unknown[]);
  const ids = bucket.readList(groups.ids);
  for (const { reader, piece, segment, first } of bucket.rows.segments) {
    reader.reopen(piece.bytes, segment);
    const hasStates = isCombinedEarly(step) && reader.side === 0;
    const addValue = reader.side === SELECTED ? addSelected : add;
    const pending = inOrder(segment.rows, (row) => {
      const id = ids[first + row]!;
      if (id === table.size) table.idOf(reader.get(KEY, row), groups.windows?.[id]);
      const added = hasStates
        ? table.absorbAt(
            id,
            operation.parts.map((_, part) => reader.get(VALUE + part, row)),
          )
        : addValue(id, reader.get(VALUE, row));
      return added ?? pacer?.tick();
    });
    if (pending) await pending;
  }
  await table.drain(emit);
}
