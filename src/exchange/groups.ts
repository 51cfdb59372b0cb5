// Finishes a group or a combine for one bucket, once its rows have been numbered by key and window. A key
// is made once, and a group's values only when its turn comes, so that they die young.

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
import { LANE_BYTES, type Address } from '../wasm/abi.js';
import type { Bucket } from './bucket.js';
import {
  groupRows,
  groupingKeys,
  listByGroup,
  sortRows,
  windowKeys,
  type Numbering,
} from './bucket-keys.js';
import { combiningNumbers, type GroupResult } from './combine-numbers.js';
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

/** The rows of a bucket, group by group. */
class GroupList {
  readonly address: Address;
  readonly places: Int32Array;
  readonly #ends: Int32Array;
  readonly #bucket: Bucket;
  readonly #groups: BucketGroups;

  constructor(bucket: Bucket, groups: BucketGroups) {
    const [places, ends] = listByGroup(bucket, groups);
    this.address = places;
    this.places = bucket.readList(places);
    this.#ends = bucket.readList(ends, groups.count);
    this.#bucket = bucket;
    this.#groups = groups;
  }

  /** As a table would: earliest window first, and else in the order of their first rows. */
  emit(resultOf: GroupResult, cursor: Cursor, emit: Push): Pending {
    const [{ count, windows }, { rows }, ends] = [this.#groups, this.#bucket, this.#ends];
    const order = windows && this.#byEnd(windows);
    cursor.moment = closing(GLOBAL_WINDOW);
    return inOrder(count, (turn) => {
      const id = order ? order[turn]! : turn;
      const start = id === 0 ? 0 : ends[id - 1]!;
      if (windows) cursor.moment = closing(windows[id]!);
      return emit(resultOf(rows.keyAt(this.places[start]!), start, ends[id]!));
    });
  }

  #byEnd(windows: readonly TimeWindow[]): Int32Array {
    const [bucket, { length }] = [this.#bucket, windows];
    const address = bucket.arena.take(length * LANE_BYTES);
    const { f64 } = bucket.arena.machine.views;
    for (let id = 0; id < length; id++) f64[(address >> 3) + id] = windows[id]!.end;
    return bucket.readList(sortRows(bucket, [{ address }], length), length);
  }
}

export function emitGroups(
  bucket: Bucket,
  groups: BucketGroups,
  { sideNames }: GroupOperation,
  cursor: Cursor,
  emit: Push,
): Pending {
  const { rows } = bucket;
  const list = new GroupList(bucket, groups);
  const layout = bucket.layoutOf(VALUE);
  if (!sideNames && holdsOnlyNumbers(layout)) {
    const numbers = new GroupedNumbers(bucket, layout, { field: VALUE, steps: [] }, list.address);
    return list.emit(
      (key, start, end) => ({ key, value: numbers.values(start, end) }),
      cursor,
      emit,
    );
  }
  let next = 0;
  const valuesOf = (end: number, side: number): unknown[] => {
    const values: unknown[] = [];
    for (; next < end; next++) {
      const reader: BatchReader = rows.open(list.places[next]!);
      if (reader.side !== side) break;
      values.push(reader.get(VALUE, rows.row));
    }
    return values;
  };
  const groupOf: GroupResult = (key, start, end) => {
    next = start;
    if (!sideNames) return { key, value: valuesOf(end, 0) };
    const sides: unknown[][] = [];
    for (let side = 0; side < sideNames.length; side++) sides.push(valuesOf(end, side));
    return { key, value: sides };
  };
  return list.emit(groupOf, cursor, emit);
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
  let list: GroupList | undefined;
  const listed = (): GroupList => (list ??= new GroupList(bucket, groups));
  const resultOf = combiningNumbers(bucket, step, () => listed().address);
  if (resultOf) return listed().emit(resultOf, environment.cursor, emit);
  const table = new CombineTable(step, operation, environment);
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
