// A join's small side, which every task gets whole, and what a sample shows of it.

import {
  BIGINT_CELL,
  DATE_CELL,
  FALSE_CELL,
  MISSING_CELLS,
  NESTED_CELL,
  NUMBER_CELL,
  TEXT_CELL,
  TRUE_CELL,
  bitsOf,
  type ColumnLayout,
} from '../batch/batch.js';
import type { BatchReaders } from '../batch/reader.js';
import type { SmallSide } from '../core/graph.js';
import { Arena } from '../wasm/arena.js';
import { Machine } from '../wasm/machine.js';
import { Bucket } from './bucket.js';
import { groupRows, groupingKeys } from './bucket-keys.js';
import { KEY, VALUE, type Piece } from './route.js';
import { RowList } from './rows.js';
import { layoutIn } from './shape.js';
import { BUCKETS, type ExchangeStore } from './store.js';

/** The kinds of key that the kernels look up, each with its tags. */
const KEY_KINDS = {
  number: bitsOf(NUMBER_CELL),
  string: bitsOf(TEXT_CELL),
  boolean: bitsOf(FALSE_CELL, TRUE_CELL),
  date: bitsOf(DATE_CELL),
  bigint: bitsOf(BIGINT_CELL),
  nested: bitsOf(NESTED_CELL),
};

export type KeyKind = keyof typeof KEY_KINDS;

/** So many rows are enough to tell whether keys repeat. */
const SAMPLED_ROWS = 16_384;
const EXAMPLES = 64;

/** Undefined unless all its cells that are not null are of one kind. */
export function keyKindOf([tags]: ColumnLayout): KeyKind | undefined {
  const present = tags & ~MISSING_CELLS;
  const kinds = Object.keys(KEY_KINDS) as KeyKind[];
  return present === 0 ? undefined : kinds.find((kind) => !(present & ~KEY_KINDS[kind]));
}

function hasOneKind(layout: ColumnLayout): boolean {
  const [, , children] = layout;
  return (
    keyKindOf(layout) !== undefined && children?.length !== 0 && (children ?? []).every(hasOneKind)
  );
}

/** Whether the kernels look such keys up as strings. */
export function isKeptAsText(layout: ColumnLayout): boolean {
  const kind = keyKindOf(layout);
  return kind === 'string' || kind === 'bigint';
}

/** All its rows, in memory that threads share. */
export function piecesToShare(store: ExchangeStore): Piece[] {
  return store.gather(
    'batch',
    0,
    store.length,
    Buffer.from(new SharedArrayBuffer(store.storedBytes)),
  );
}

/**
 * The store must hold just that side. A sample is whole buckets, so it has all the rows of its keys.
 * Undefined if the kernels cannot look up such keys.
 */
export function examineSmallSide(
  store: ExchangeStore,
  readers: BatchReaders,
  wantsAll: boolean,
): { side: SmallSide; examples: unknown[] } | undefined {
  const key = layoutIn(store, KEY);
  if (!hasOneKind(key)) return undefined;
  const share = wantsAll ? 1 : Math.min(1, SAMPLED_ROWS / store.size.rows);
  const buckets = Math.ceil(BUCKETS * share);
  const pieces = store.gather('bucket', 0, buckets, Buffer.allocUnsafeSlow(store.storedBytes));
  const rows = new RowList(pieces, readers);
  const bucket = new Bucket(rows, new Arena(new Machine()));
  const keys = groupingKeys(bucket);
  if (!keys || rows.length === 0) return undefined;
  const rowsPerKey = rows.length / groupRows(bucket, keys).count;
  return {
    side: { key, value: layoutIn(store, VALUE), rowsPerKey, isExact: buckets === BUCKETS },
    examples: Array.from({ length: Math.min(EXAMPLES, rows.length) }, (_, row) => rows.keyAt(row)),
  };
}
