// The rows that a join makes of one key's values.

import type { JoinOperation } from './graph.js';
import { hasNull } from './join-keys.js';
import type { KV } from './kv.js';

/** An array, or values that are read from a spill file. */
type Values = Iterable<unknown> & { length: number };

type Row = KV<unknown, [left: unknown, right: unknown]>;

/** More rows than this are made one at a time, which is slower but takes no memory. */
const MOST_LISTED = 1024;

const MISSING_SIDE = [null];

function* eachPair(key: unknown, lefts: Values, rights: Values): Generator<Row> {
  for (const left of lefts) for (const right of rights) yield { key, value: [left, right] };
}

function product(key: unknown, lefts: Values, rights: Values): Iterable<Row> {
  if (lefts.length * rights.length > MOST_LISTED || !Array.isArray(lefts) || !Array.isArray(rights))
    return eachPair(key, lefts, rights);
  const rows: Row[] = [];
  for (let i = 0; i < lefts.length; i++)
    for (let k = 0; k < rights.length; k++) rows.push({ key, value: [lefts[i], rights[k]] });
  return rows;
}

function* concat(first: Iterable<Row>, second: Iterable<Row>): Generator<Row> {
  yield* first;
  yield* second;
}

/** Null if there are none. */
export function joinedPairs(
  { key, value }: KV<unknown, [Values, Values]>,
  type: JoinOperation['type'],
  nullKeys: JoinOperation['nullKeys'],
): Iterable<Row> | null {
  const lefts = value[0];
  const rights = value[1];
  if (lefts.length > 0 && rights.length > 0 && !(nullKeys === 'never' && hasNull(key)))
    return product(key, lefts, rights);
  const keepsLefts = lefts.length > 0 && (type === 'left' || type === 'full');
  const keepsRights = rights.length > 0 && (type === 'right' || type === 'full');
  const ofLefts = keepsLefts ? product(key, lefts, MISSING_SIDE) : null;
  const ofRights = keepsRights ? product(key, MISSING_SIDE, rights) : null;
  return ofLefts && ofRights ? concat(ofLefts, ofRights) : (ofLefts ?? ofRights);
}
