// The rows of a sort or of a hold, in the order of one list.

import { ENCODED_CELL, NESTED_CELL, bitsOf } from '../batch/batch.js';
import type { Address } from '../wasm/abi.js';
import type { Bucket } from './bucket.js';
import { groupRows, groupingKeys } from './bucket-keys.js';
import { gathering, type ResultRows, type ResultTaker } from './results.js';
import { VALUE } from './route.js';

export interface ListedRows extends ResultRows {
  /** That of one of the loaded rows. */
  placeOf(row: number): number;
}

/** Undefined if the kernels cannot take them. */
export function listedRows(
  bucket: Bucket,
  list: Address,
  taker: ResultTaker,
): ListedRows | undefined {
  const gather = gathering(bucket, taker);
  if (!gather) return undefined;
  const { rows, arena } = bucket;
  let [start, end] = [0, 0];
  const placeOf = (row: number): number => arena.machine.views.i32[(list >> 2) + start + row]!;
  return {
    placeOf,
    load() {
      [start, end] = [end, Math.min(end + taker.capacity, rows.length)];
      gather(end - start, [list + start * 4]);
      return end - start;
    },
    element: (row) => rows.open(placeOf(row)).get(VALUE, rows.row),
  };
}

/** Those of a hold by key, in input order. Undefined unless all are pairs whose keys the kernels know. */
export function keyedRows(bucket: Bucket, taker: ResultTaker): ListedRows | undefined {
  const { machine } = bucket.arena;
  const [tags, form] = bucket.layoutOf(VALUE);
  if (typeof form !== 'object' || !form.includes('key') || !form.includes('value'))
    return undefined;
  const arePairs =
    !(tags & ~bitsOf(NESTED_CELL, ENCODED_CELL)) &&
    bucket.fits() &&
    !bucket.hasEncoded([tags, form], { field: VALUE, steps: [] });
  const keys =
    arePairs && groupingKeys(bucket, { field: VALUE, steps: [[form, form.indexOf('key')]] });
  if (!keys) return undefined;
  const { count, ids } = groupRows(bucket, keys);
  const list = bucket.newList();
  machine.kernels.listNumbers(list, bucket.rows.length);
  const rows = listedRows(bucket, list, taker);
  const [, out] = taker.targets.find(([{ from }]) => from === 'group')!;
  return (
    rows && {
      ...rows,
      groups: count,
      load() {
        const loaded = rows.load();
        const first = (ids >> 2) + (loaded && rows.placeOf(0));
        machine.views.f64.set(machine.views.i32.subarray(first, first + loaded), out >> 3);
        return loaded;
      },
    }
  );
}
