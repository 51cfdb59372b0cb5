// Groups one bucket's rows by their places. A key's values are made only when its turn comes, and so die young.

import type { BatchReader } from '../batch/reader.js';
import type { GroupOperation } from '../core/graph.js';
import { KeyIndex } from '../core/key-index.js';
import { inOrder, type Pending, type Push } from '../core/pending.js';
import { VALUE } from './route.js';
import type { RowList } from './rows.js';

/** For each group in turn, the places of its rows, and where each group ends among them. */
function placesByGroup(ids: Int32Array, groups: number): [places: Int32Array, ends: Int32Array] {
  const next = new Int32Array(groups + 1);
  for (let place = 0; place < ids.length; place++) next[ids[place]! + 1]!++;
  for (let id = 0; id < groups; id++) next[id + 1]! += next[id]!;
  const places = new Int32Array(ids.length);
  for (let place = 0; place < ids.length; place++) places[next[ids[place]!]!++] = place;
  return [places, next];
}

/** In the order of the keys' first rows, as a table would. */
export function emitGroups(rows: RowList, { sideNames }: GroupOperation, emit: Push): Pending {
  const index = new KeyIndex();
  const ids = new Int32Array(rows.length);
  rows.eachKey((key, place) => void (ids[place] = index.idOf(key)));
  const { keys } = index;
  const [places, ends] = placesByGroup(ids, keys.length);
  let next = 0;
  const valuesOf = (end: number, side: number): unknown[] => {
    const values: unknown[] = [];
    for (; next < end; next++) {
      const reader: BatchReader = rows.open(places[next]!);
      if (reader.side !== side) break;
      values.push(reader.get(VALUE, rows.row));
    }
    return values;
  };
  return inOrder(keys.length, (id) => {
    const end = ends[id]!;
    if (!sideNames) return emit({ key: keys[id], value: valuesOf(end, 0) });
    const sides: unknown[][] = [];
    for (let side = 0; side < sideNames.length; side++) sides.push(valuesOf(end, side));
    return emit({ key: keys[id], value: sides });
  });
}
