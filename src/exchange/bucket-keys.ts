// Groups or sorts a bucket's rows in the kernels, if their keys are all of kinds that those know.

import {
  BIGINT_CELL,
  DATE_CELL,
  ENCODED_CELL,
  FALSE_CELL,
  MISSING_CELLS,
  NESTED_CELL,
  NUMBER_CELL,
  TEXT_CELL,
  TRUE_CELL,
  bitsOf,
  hasSeveral,
  type ColumnLayout,
} from '../batch/batch.js';
import { partOf, type ColumnPath } from '../batch/layouts.js';
import type { Direction, Order } from '../core/order.js';
import { LANE_BYTES, type Address } from '../wasm/abi.js';
import type { Bucket } from './bucket.js';
import { KEY, TIME } from './route.js';

export interface KeyVector {
  address: Address;
  isText?: boolean;
  direction?: Direction;
  /** Of a mask: the one tag that it holds. */
  tag?: number;
}

/** Lists of u32: each row's group, and each group's first row. Groups are in the order of those. */
export interface Numbering {
  count: number;
  ids: Address;
  firsts: Address;
}

const NUMERIC = bitsOf(FALSE_CELL, TRUE_CELL, NUMBER_CELL, DATE_CELL);

function joined(parts: (KeyVector[] | undefined)[]): KeyVector[] | undefined {
  return parts.includes(undefined) ? undefined : (parts as KeyVector[][]).flat();
}

function toGroup(bucket: Bucket, layout: ColumnLayout, path: ColumnPath): KeyVector[] | undefined {
  if (bucket.hasEncoded(layout, path)) return undefined;
  const [tags, form, children = []] = layout;
  const own: KeyVector[] = [];
  for (let tag = 0; tag < ENCODED_CELL; tag++)
    if (tags & bitsOf(tag) && (hasSeveral(tags) || tags & MISSING_CELLS))
      own.push({
        address: bucket.vector({ ...path, holds: 'mask', tags: bitsOf(tag), form }),
        tag,
      });
  if (tags & bitsOf(NUMBER_CELL, DATE_CELL))
    own.push({ address: bucket.vector({ ...path, holds: 'numbers' }) });
  if (tags & bitsOf(TEXT_CELL, BIGINT_CELL))
    own.push({ address: bucket.vector({ ...path, holds: 'texts' }), isText: true });
  return joined([
    own,
    ...children.map((child, i) => toGroup(bucket, child, partOf(path, form!, i))),
  ]);
}

/** Whether any two of a column's cells have an order, leaving aside their parts and those that are encoded. */
function isOfOneKind([tags, form]: ColumnLayout): boolean {
  const kinds = [NUMERIC, bitsOf(TEXT_CELL), bitsOf(BIGINT_CELL), bitsOf(NESTED_CELL)];
  return kinds.filter((kind) => tags & kind).length <= 1 && typeof form !== 'object';
}

/** Whether the layout alone shows that any two keys have an order. */
export function haveOrder(layout: ColumnLayout): boolean {
  const [tags, , children = []] = layout;
  return isOfOneKind(layout) && !(tags & bitsOf(ENCODED_CELL)) && children.every(haveOrder);
}

/** Their signed lengths, the digits of those that are not negative, and the digits of those that are. */
function bigintsToSort(bucket: Bucket, path: ColumnPath, direction: Direction): KeyVector[] {
  const { arena, rows } = bucket;
  const texts = bucket.vector({ ...path, holds: 'texts' });
  const vector = (): Address => arena.take(rows.length * LANE_BYTES);
  const [lengths, positives, negatives] = [vector(), vector(), vector()];
  arena.machine.kernels.splitBigints(rows.length, texts, lengths, positives, negatives);
  return [
    { address: lengths, direction },
    { address: positives, isText: true, direction },
    { address: negatives, isText: true, direction: direction === 1 ? -1 : 1 },
  ];
}

function toSort(
  bucket: Bucket,
  layout: ColumnLayout,
  path: ColumnPath,
  order: Order,
): KeyVector[] | undefined {
  const [tags, form, children = []] = layout;
  // JavaScript has the message for keys that have no order.
  if (!isOfOneKind(layout) || bucket.hasEncoded(layout, path)) return undefined;
  const direction = typeof order === 'number' ? order : 1;
  if (tags & NUMERIC) return [{ address: bucket.vector({ ...path, holds: 'numbers' }), direction }];
  if (tags & bitsOf(BIGINT_CELL)) return bigintsToSort(bucket, path, direction);
  // As a number, true is NaN, and so comes last.
  const own: KeyVector[] =
    tags & MISSING_CELLS
      ? [{ address: bucket.vector({ ...path, holds: 'mask', tags: MISSING_CELLS }) }]
      : [];
  if (tags & bitsOf(TEXT_CELL))
    own.push({ address: bucket.vector({ ...path, holds: 'texts' }), isText: true, direction });
  const parts = children.map((child, i) =>
    toSort(bucket, child, partOf(path, form!, i), typeof order === 'number' ? order : order[i]!),
  );
  return joined([own, ...parts]);
}

function vectorsOfKey(
  bucket: Bucket,
  find: (layout: ColumnLayout) => KeyVector[] | undefined,
  layout: ColumnLayout,
): KeyVector[] | undefined {
  const size = ([, , children = []]: ColumnLayout): number =>
    children.reduce((sum, child) => sum + size(child), 4);
  const vectors = bucket.fits(size(layout)) ? find(layout) : undefined;
  return bucket.hasOddText ? undefined : vectors;
}

/** They are all equal on two rows just if the keys are. `path` leads to those. */
export function groupingKeys(
  bucket: Bucket,
  path: ColumnPath = { field: KEY, steps: [] },
): KeyVector[] | undefined {
  const layout = path.steps.reduce(
    (above, [, part]) => above[2]![part]!,
    bucket.layoutOf(path.field),
  );
  return vectorsOfKey(bucket, (own) => toGroup(bucket, own, path), layout);
}

export function sortingKeys(bucket: Bucket, order: Order): KeyVector[] | undefined {
  const path = { field: KEY, steps: [] };
  return vectorsOfKey(bucket, (own) => toSort(bucket, own, path, order), bucket.layoutOf(KEY));
}

/** The end and the start of each row's window. */
export function windowKeys(bucket: Bucket): [end: KeyVector, start: KeyVector] | undefined {
  const [tags, form] = bucket.layoutOf(TIME);
  if (tags !== bitsOf(NESTED_CELL) || typeof form !== 'object' || !bucket.fits()) return undefined;
  const edge = (name: string): KeyVector => ({
    address: bucket.vector({ field: TIME, steps: [[form, form.indexOf(name)]], holds: 'numbers' }),
  });
  return [edge('end'), edge('start')];
}

function tableOf({ arena }: Bucket, keys: readonly KeyVector[]): [columns: Address, count: number] {
  const { COLUMN_OF_TEXT, COLUMN_DESCENDS } = arena.machine.kernels;
  const words = keys.flatMap(({ address, isText, direction }) => [
    address,
    (isText ? COLUMN_OF_TEXT.value : 0) | (direction === -1 ? COLUMN_DESCENDS.value : 0),
  ]);
  return [arena.list(words), keys.length];
}

export function groupRows(bucket: Bucket, keys: readonly KeyVector[]): Numbering {
  const { arena, rows } = bucket;
  const [ids, firsts] = [bucket.newList(), bucket.newList()];
  const slotBits = Math.ceil(Math.log2(rows.length * 1.5 + 2));
  const slots = arena.take(8 * 2 ** slotBits);
  const columns = tableOf(bucket, keys);
  const count = arena.machine.kernels.groupRows(
    rows.length,
    ...columns,
    slots,
    slotBits,
    ids,
    firsts,
  );
  return { count, ids, firsts };
}

/** The list of the first so many rows, as a stable sort leaves them. */
export function sortRows(
  bucket: Bucket,
  keys: readonly KeyVector[],
  length = bucket.rows.length,
): Address {
  const { arena } = bucket;
  const { kernels } = arena.machine;
  const [room, order] = [arena.take(kernels.sortingBytes(length)), bucket.newList()];
  kernels.sortRows(length, ...tableOf(bucket, keys), room, order);
  return order;
}

/** The list of the rows group by group, and that of where each group ends in it. */
export function listByGroup(bucket: Bucket, { count, ids }: Numbering): [Address, Address] {
  const [places, ends] = [bucket.newList(), bucket.newList()];
  bucket.arena.machine.kernels.listByGroup(bucket.rows.length, ids, count, places, ends);
  return [places, ends];
}
